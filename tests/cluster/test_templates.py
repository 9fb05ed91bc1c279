"""The templates and the commands of docs/clusters.md."""

import json
import os
import re
import shlex
import subprocess
import sys

import ray
import typer.main
import yaml

from sweep.cli import build_app
from tests.support import ROOT

TEMPLATES = ROOT / "cluster" / "templates"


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


def test_solvers_on_a_head_get_the_home_of_the_shell_that_started_it(tmp_path):
    """What stands in for `ray` prints the environment that a solver below it would get."""
    code = "import json, solvers.processes.environment as e; print(json.dumps(e.solver_environment(1)))"
    (tmp_path / "ray").write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "{code}"')
    (tmp_path / "ray").chmod(0o755)
    shell = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "HOME": str(tmp_path), "PYTHONPATH": str(ROOT), "ODD": "a\nb"}
    seen = json.loads(subprocess.check_output(["sh", TEMPLATES / "start-node.sh", "--head"], env=shell))
    assert shell.items() <= seen.items() and not [name for name in seen if name.startswith(("RAY_", "XDG_", "SWEEP_"))]
