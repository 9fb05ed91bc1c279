"""The templates and the commands of docs/clusters.md."""

import re
import shlex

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
