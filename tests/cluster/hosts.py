"""Hosts for tests: namespaces with their own network, name, processes and mounts, and with no route out.

Where namespaces aren't allowed, a host is just this machine's loopback.
"""

import functools
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

from cluster.environment import LOOPBACK
from tests.support import ROOT
from tests.sweep.launching.support import wait_for

UNSHARE = ["unshare", "--net", "--uts", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]
PACKAGES = ("sweep", "studies", "cluster", "solvers")

# `ray start` refuses a second node under the setting that keeps Ray on loopback, so this one is told otherwise.
RAY_ON_LOOPBACK = f"""#!{sys.executable}
from ray._private import ray_constants, services
from ray.scripts.scripts import main
ray_constants.ENABLE_RAY_CLUSTER = True
services.get_node_ip_address = lambda address=None: "127.0.0.1"
main()
"""


@functools.cache
def namespaces_allowed():
    if os.environ.get("SWEEP_TEST_ON_LOOPBACK") or not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        return False
    probe = "ip link add near type veth peer name far && ip link add lan type bridge"
    return subprocess.run([*UNSHARE, "sh", "-c", probe], capture_output=True).returncode == 0


def bare_environment(home, **extra):
    """A new user's: nothing in it quiets Ray or finds this checkout. The kernel cache is kept, to save time."""
    cache = os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    # These choose the arithmetic, which must be that of the launches that results are compared with.
    extra = {name: value for name, value in os.environ.items() if name.startswith(("OPENBLAS_", "NPY_"))} | extra
    return {"PATH": path, "HOME": str(home), "XDG_CACHE_HOME": cache, "LANG": "C.UTF-8", "COLUMNS": "160", **extra}


class Host:
    def __init__(self, name, ip):
        self.name, self.ip, self.prefix = name, "127.0.0.1", []
        self.started = []
        self._holder = None
        if namespaces_allowed():
            # The shell reaps orphans, and ends with the test's process, which takes the whole host with it.
            script = f"hostname {name} && ip link set lo up && echo && read line"
            self._holder = subprocess.Popen(
                [*UNSHARE, "sh", "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
            )
            assert self._holder.stdout.readline()
            self.pid = psutil.Process(self._holder.pid).children()[0].pid
            self.ip, self.prefix = ip, ["nsenter", f"--target={self.pid}", "--net", "--uts", "--mount", "--pid", "--"]

    def shell(self, script):
        return subprocess.run([*self.prefix, "sh", "-ec", script], check=True, capture_output=True, text=True).stdout

    def hide(self, *folders):
        """Take away the disk that it shares with the test."""
        for folder in folders if self._holder else ():
            subprocess.run([*self.prefix, "mount", "-t", "tmpfs", "none", folder], check=True)

    def start(self, command, log, env):
        with log.open("w") as file:
            process = subprocess.Popen([*self.prefix, *command], env=env, cwd="/", stdout=file, stderr=file)
        self.started.append(process)
        return process

    def packets_for_outside(self):
        """How often anything here has tried an address that it has no route to, over IPv4 or IPv6."""
        names, values = (line.split() for line in self.shell("grep ^Ip: /proc/net/snmp").splitlines())
        over_ipv6 = self.shell("grep -s Ip6OutNoRoutes /proc/net/snmp6 || echo 0").split()[-1]
        return int(values[names.index("OutNoRoutes")]) + int(over_ipv6)

    def kill(self):
        """SIGKILL for everything that was started here."""
        for process in self.started:
            with suppress(psutil.NoSuchProcess):
                for member in [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)][
                    ::-1
                ]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
            process.wait()
        self.started.clear()

    def close(self):
        self.kill()
        if self._holder:
            self._holder.communicate()


class Cluster:
    """A head without cores, and whichever workers are added, each started as the manual says."""

    def __init__(self, folder, private, **variables):
        """Workers see neither the checkout nor the `private` folder, and nor does the head."""
        self.folder, self._private = folder, private
        self.hosts = []
        self._script = shutil.copy(ROOT / "cluster" / "templates" / "start-node.sh", folder)
        self._scratch = Path(tempfile.mkdtemp(prefix="ray-", dir="/tmp"))
        self.token = secrets.token_hex(32)
        (folder / ".ray").mkdir(mode=0o700)
        (folder / ".ray" / "auth_token").touch(mode=0o600)
        (folder / ".ray" / "auth_token").write_text(self.token)
        self._variables = bare_environment(folder, **variables)
        if not namespaces_allowed():
            (folder / "ray").write_text(RAY_ON_LOOPBACK)
            (folder / "ray").chmod(0o755)
            self._variables |= LOOPBACK | {"PATH": f"{folder}{os.pathsep}{self._variables['PATH']}"}
        self.user_environment = self._variables | {"PYTHONPATH": str(ROOT)}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for host in self.hosts:
            host.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def add_host(self, name):
        number = len(self.hosts) + 1
        host = Host(name, f"10.77.0.{number}")
        self.hosts.append(host)
        if not host.prefix:
            return host
        if number == 1:
            host.shell(f"ip link add lan type bridge; ip address add {host.ip}/24 dev lan; ip link set lan up")
        else:
            link = (
                f"ip link add v{number} type veth peer name lan netns {host.pid}; ip link set v{number} master lan up"
            )
            subprocess.run(["nsenter", f"--target={self.hosts[0].pid}", "--net", "sh", "-ec", link], check=True)
            host.shell(f"ip address add {host.ip}/24 dev lan; ip link set lan up")
        return host

    def start_head(self):
        head = self.add_host("head")
        self.dashboard = f"http://{head.ip}:{(port := free_port())}"
        options = ["--head", "--port=0", f"--ray-client-server-port={free_port()}", f"--dashboard-host={head.ip}"]
        self.address = self._start_node(head, "--num-cpus=0", *options, f"--dashboard-port={port}")
        return head

    def start_worker(self, name, **variables):
        worker = self.add_host(name)
        if not worker.prefix:
            worker.ip = f"127.0.0.{len(self.hosts)}"
        self._start_node(worker, "--num-cpus=1", f"--address={self.address}", **variables)
        return worker

    def _start_node(self, host, *options, **variables):
        host.hide(self._private, *(ROOT / package for package in PACKAGES))
        scratch, log = self._scratch / str(len(self.hosts)), self.folder / f"{host.name}.log"
        command = ["sh", self._script, *options, f"--node-ip-address={host.ip}", f"--temp-dir={scratch}"]
        command += ["--object-store-memory=100000000", "--min-worker-port=0", "--max-worker-port=0"]
        node = host.start([*command, "--dashboard-agent-listen-port=0"], log, self._variables | variables)
        wait_for(lambda: node.poll() is not None or "block forever" in log.read_text())
        assert node.poll() is None, log.read_text()
        return (scratch / "ray_current_cluster").read_text()

    def run(self, host, *arguments, **variables):
        """`python` with these arguments, as a user on that host."""
        command = [*host.prefix, sys.executable, *map(str, arguments)]
        return subprocess.run(
            command, env=self.user_environment | variables, capture_output=True, text=True, timeout=900
        )


def free_port():
    """Below those that the system hands out, so that no other socket gets it before it is used."""
    while True:
        with suppress(OSError), socket.create_server(("127.0.0.1", 20000 + secrets.randbelow(12000))) as server:
            return server.getsockname()[1]
