"""The templates and the commands of docs/clusters.md."""

import os
import re
import shlex
import signal
from contextlib import closing

import psutil
import pytest
import ray
import typer.main
import yaml

from sweep.cli import build_app
from tests.cluster.hosts import Host, bare_environment, namespaces_allowed
from tests.support import ROOT
from tests.sweep.launching.support import PACED, PATIENCE, Pace, gone, stored_runs, wait_for, write_study

TEMPLATES = ROOT / "cluster" / "templates"

# In place of Slurm's: runs the step's one task here.
SRUN = """#!/bin/sh
while [ "${1#--}" != "$1" ]; do shift; done
exec "$@"
"""


def parse(line):
    name, *arguments = shlex.split(line, comments=True)[3:]
    return typer.main.get_command(build_app()).commands[name].make_context(name, arguments).params


def test_the_manuals_commands_parse():
    lines = re.findall(r"^python -m sweep .*", (ROOT / "docs" / "clusters.md").read_text(), re.MULTILINE)
    assert len(lines) > 5
    for line in lines:
        assert parse(line)


def test_the_rayjob_keeps_its_results_on_the_volume_and_its_token_on():
    claim, job = yaml.safe_load_all((TEMPLATES / "rayjob.yaml").read_text())
    cluster = job["spec"]["rayClusterSpec"]
    head = cluster["headGroupSpec"]["template"]["spec"]
    (volume,) = (each for each in head["volumes"] if "persistentVolumeClaim" in each)
    (mount,) = (each for each in head["containers"][0]["volumeMounts"] if each["name"] == volume["name"])
    assert volume["persistentVolumeClaim"]["claimName"] == claim["metadata"]["name"]
    assert str(parse(job["spec"]["entrypoint"])["out"]).startswith(f"{mount['mountPath']}/")
    assert cluster["authOptions"] == {"mode": "token"}
    assert cluster["rayVersion"].split(".")[:2] == ray.__version__.split(".")[:2]


def test_the_dockerfile_copies_every_package():
    lines = re.findall(r"^COPY (.+) \S+$", (TEMPLATES / "Dockerfile").read_text(), re.MULTILINE)
    copied = {name for line in lines for name in line.split()}
    packages = {path.parent.name for path in ROOT.glob("*/py.typed")}
    assert packages < copied and all((ROOT / name).exists() for name in copied)


@pytest.mark.skipif(not namespaces_allowed(), reason="the script listens on the node's own address")
def test_the_slurm_script_saves_when_time_runs_out_and_leaves_no_process(tmp_path):
    (tmp_path / "srun").write_text(SRUN)
    (tmp_path / "srun").chmod(0o755)
    out, log, pace = tmp_path / "out", tmp_path / "slurm.out", Pace(tmp_path, 1)
    slurm = {"SLURMD_NODENAME": "10.77.0.1", "SLURM_CPUS_PER_TASK": "1"}
    variables = bare_environment(tmp_path, PYTHONPATH=str(ROOT), **slurm, **pace.variables)
    variables["PATH"] = f"{tmp_path}{os.pathsep}{variables['PATH']}"
    with closing(Host("node", "10.77.0.1")) as host:
        host.shell("ip link add lan type bridge; ip address add 10.77.0.1/24 dev lan; ip link set lan up")
        job = host.start(
            ["bash", TEMPLATES / "slurm.sbatch", write_study(tmp_path, PACED), "--out", out], log, variables
        )
        wait_for(lambda: len(stored_runs(out)) or job.poll() is not None)
        assert job.poll() is None, log.read_text()
        family = psutil.Process(job.pid).children(recursive=True)
        family[0].send_signal(signal.SIGTERM)
        assert job.wait(PATIENCE) == 130
        wait_for(lambda: gone(family))
    assert "Finished runs are saved" in log.read_text()
    assert set(stored_runs(out)["node"]) == {"node (10.77.0.1)"}
