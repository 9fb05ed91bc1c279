"""A real Slurm for tests: a controller and two nodes, each a host with its own network and its own /tmp."""

import os
import secrets
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from tests.cluster.hosts import Cluster, bare_environment, namespaces_allowed
from tests.support import ROOT
from tests.sweep.launching.support import wait_for

NODES = ("node1", "node2")

CONFIGURATION = """
ClusterName=test
SlurmctldHost=login(10.77.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir=/tmp/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
MpiDefault=none
MailProg=/bin/true
MessageTimeout=60
ReturnToService=2
NodeName=node[1-2] NodeAddr=10.77.0.[2-3] CPUs=1 RealMemory=4096
PartitionName=all Nodes=ALL Default=YES
"""


def slurm_can_run():
    return namespaces_allowed() and os.geteuid() == 0 and all(map(shutil.which, ("slurmctld", "slurmd", "munged")))


class Slurm:
    def __init__(self, cluster: Cluster, shared, **variables):
        """Every host sees the folder `shared`, the checkout, Python and the kernel cache."""
        self._folder = folder = cluster.folder
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")  # This one asks nothing of systemd.
        (folder / "munge.key").touch(mode=0o600)
        (folder / "munge.key").write_bytes(secrets.token_bytes(128))
        addresses = [f"10.77.0.{number} {name}\n" for number, name in enumerate(("login", *NODES), 1)]
        (folder / "hosts").write_text("".join(["127.0.0.1 localhost\n", *addresses]))
        self._variables = bare_environment(folder, SLURM_CONF=str(folder / "slurm.conf"), PYTHONPATH=str(ROOT))
        self._variables |= variables
        self.login, *self.nodes = (cluster.add_host(name) for name in ("login", *NODES))
        for host in cluster.hosts:
            host.shell(f"mount --bind {folder}/hosts /etc/hosts")
        for host in self.nodes:
            _own_tmp(host, [shared, ROOT, Path(sys.prefix), Path(self._variables["XDG_CACHE_HOME"])])

        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        self._start(self.login, "munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        wait_for((folder / "munge.socket").exists, 60)
        self._start(self.login, "slurmctld", "-D")
        for host in self.nodes:
            self._start(host, "slurmd", "-D")
        wait_for(lambda: self.run("sinfo", "-h", "-o", "%D %T", check=False) == "2 idle", 120)

    def _start(self, host, *command):
        host.start(command, self._folder / f"{host.name}-{command[0]}.log", self._variables)

    def run(self, *command, check=True, **variables):
        command = [*self.login.prefix, *map(str, command)]
        done = subprocess.run(command, env=self._variables | variables, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0 or not check, done.stderr
        return done.stdout.strip()

    def submit(self, log, *arguments, **variables):
        template = ROOT / "cluster" / "templates" / "slurm.sbatch"
        options = ["--parsable", "--cpus-per-task=1", f"--output={log}", f"--chdir={log.parent}"]
        return self.run("sbatch", *options, template, *arguments, **variables)

    def job(self, number):
        words = self.run("scontrol", "--oneliner", "show", "job", number).split()
        return dict(word.split("=", 1) for word in words if "=" in word)

    def has_ended(self, number):
        return self.job(number)["JobState"] not in ("PENDING", "RUNNING", "COMPLETING")

    def leftovers(self):
        """The nodes' files in /tmp and their processes, as far as those are Ray's or ours."""
        script = "ls /tmp | grep -E '^(sweep|ray)' | grep -vxF -f /tmp/.before"
        script += "; ps -eo args | grep -E '^[^[]*r[a]y(let|::| )'"  # The dead have their names in brackets.
        return [line for host in self.nodes for line in host.shell(f"set +e; {script}; true").splitlines()]


def _own_tmp(host, kept):
    kept = [shlex.quote(str(path)) for path in kept if path.is_relative_to("/tmp") and path.exists()]
    script = [f"exec {number}<{path}" for number, path in enumerate(kept, 3)] + ["mount -t tmpfs none /tmp"]
    for number, path in enumerate(kept, 3):
        script += [f"mkdir -p {path}", f"mount --no-canonicalize --bind /proc/self/fd/{number} {path}"]
    host.shell("; ".join([*script, "ls /tmp >/tmp/.before"]))
