"""One real cluster, whose nodes have neither the checkout nor the user's disk."""

import json
import random
import re
import shutil
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.cluster.hosts import Cluster, namespaces_allowed
from tests.support import ROOT, assert_refused
from tests.sweep.launching.support import (
    PACED,
    STEADY,
    Pace,
    assert_same_results,
    launched,
    stored_runs,
    undisturbed,
    wait_for,
    write_study,
)


class Site:
    """A cluster, and a user whose laptop is no node of it."""

    def __init__(self, cluster, desk, pace):
        self.cluster, self.desk, self.pace = cluster, desk, pace
        self.head = cluster.start_head()
        self.laptop = cluster.add_host("laptop")
        self.workers = []

    def add_worker(self, name, **variables):
        self.workers.append(self.cluster.start_worker(name, **variables))
        return self.workers[-1]

    def sweep(self, *arguments, **variables):
        return self.cluster.run(self.laptop, "-m", "sweep", *arguments, **variables)


def skip_the_rest_without_namespaces():
    if not namespaces_allowed():
        pytest.skip("its first part passed, and the rest needs hosts with their own network and disk")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder, desk = tmp_path_factory.mktemp("cluster"), tmp_path_factory.mktemp("desk")
    pace = Pace(folder, 0)
    with Cluster(folder, desk, **pace.variables) as cluster:
        yield Site(cluster, desk, pace)


def test_a_study_survives_a_killed_node_uses_a_new_one_and_equals_a_one_core_launch(site, tmp_path_factory):
    reference, _ = undisturbed(tmp_path_factory.getbasetemp())
    cluster, out = site.cluster, site.desk / "out"
    site.pace.set(1)
    study, place = write_study(site.desk, STEADY), {"prefix": site.laptop.prefix, "env": cluster.user_environment}
    with launched(study, out, "--address", cluster.address, **place) as launch:

        def has_results_from(worker):
            return any(f"({worker.ip})" in node for node in stored_runs(out)["node"])

        launch.says("waiting for a node with cores")
        autoscalers_view = ["-m", "ray.scripts.scripts", "status", "--address", cluster.address]
        launch.until(
            lambda: re.search(r"'CPU': 1.0}: \d\d\+ pending", cluster.run(site.head, *autoscalers_view).stdout)
        )
        first, second = site.add_worker("first"), site.add_worker("second")
        launch.until(lambda: has_results_from(first) and has_results_from(second))
        first.kill()
        third = site.add_worker("third")
        launch.until(lambda: has_results_from(third))
        site.pace.set(0)
        assert launch.ends() == 0, launch.output
    assert "A worker was lost" in launch.output
    assert stored_runs(out)["node"].nunique() == 3
    assert_same_results(out, reference)
    assert cluster.token not in launch.output
    skip_the_rest_without_namespaces()
    assert set(stored_runs(out)["node"]) == {f"{host.name} ({host.ip})" for host in (first, second, third)}


def test_the_head_has_the_file_that_keeps_it_from_asking_metadata_addresses(site):
    family = psutil.Process(site.head.started[0].pid).children(recursive=True)
    dashboard = next(process for process in family if any(word.endswith("dashboard.py") for word in process.cmdline()))
    home = Path(dashboard.environ()["HOME"])
    assert home != site.cluster.folder and (home / "ray_bootstrap_config.yaml").read_text() == "{}\n"


def test_a_detached_job_is_watched_stopped_resumed_and_downloaded(site):
    if not site.workers:
        site.add_worker("only")
    cluster, out = site.cluster, site.desk / "detached"
    arguments = ["launch", write_study(site.desk, PACED), "--out", out, "--detach", "--address"]

    def status():
        return json.loads(site.sweep("status", out, "--json").stdout)

    site.pace.set("inf")
    done = site.sweep(*arguments, cluster.dashboard)
    assert done.returncode == 0, done.stdout + done.stderr
    assert status()["state"] == "running"
    assert_refused(site.sweep(*arguments, cluster.dashboard), "another launch is running")
    assert "Stopped the launch" in site.sweep("stop", out).stdout
    assert status()["state"] == "interrupted"

    site.pace.set(0)
    assert site.sweep(*arguments, cluster.address).returncode == 0
    wait_for(lambda: status()["state"] == "finished")
    skip_the_rest_without_namespaces()
    kept = cluster.folder / "sweep-results" / "detached"
    assert f"rsync -a head:{kept}/ {out}/" in done.stdout
    assert stored_runs(out).empty
    shutil.copytree(kept, out, dirs_exist_ok=True)
    assert status()["runs"] == len(stored_runs(out)) > 0


FILES = """
problem = { kind = "custom", instances = "files" }
budget.evaluations = 1
search = { repeats = 6, validation = 0 }
arms.sum.command = ["sh", "-c", 'cksum < "$0" | cut -d " " -f 1', "{instance}"]
"""


@pytest.mark.parametrize("detached", [False, True])
def test_a_node_without_the_disk_gets_each_file_once(site, detached):
    if not site.workers:
        site.add_worker("only")
    folder, sizes = site.desk / f"set-{detached}", [9 * 2**20, *[2**20] * 7]
    (folder / "files").mkdir(parents=True)
    for number, size in enumerate(sizes):
        (folder / "files" / f"{number}.bin").write_bytes(random.Random(f"{detached}{number}").randbytes(size))
    (folder / "study.toml").write_text(FILES)

    def received():
        lines = (host.shell("grep lan: /proc/net/dev") for host in site.workers if host.prefix and host.started)
        return [int(line.split()[1]) for line in lines]

    before, out = received(), folder / f"files-{detached}"
    done = site.sweep(
        "launch", folder / "study.toml", "--out", out, "--address", site.cluster.address, *["--detach"] * detached
    )
    assert done.returncode == 0, done.stdout + done.stderr
    wait_for(lambda: json.loads(site.sweep("status", out, "--json").stdout)["state"] == "finished")
    runs = stored_runs(site.cluster.folder / "sweep-results" / out.name if detached and namespaces_allowed() else out)
    sums = {name: int(subprocess.check_output(["cksum", folder / name]).split()[0]) for name in set(runs["instance"])}
    assert len(runs) == 6 * len(sizes) and (runs["cost"] == runs["instance"].map(sums)).all()
    skip_the_rest_without_namespaces()
    assert all(now - then < 1.5 * sum(sizes) for now, then in zip(received(), before, strict=True))


def test_a_problem_of_ones_own_travels_with_its_file(site):
    if not site.workers:
        site.add_worker("only")
    shutil.copy(ROOT / "examples" / "knapsack" / "knapsack.py", site.desk)
    (site.desk / "items.txt").write_text("4 10  10 5  40 4  30 6  50 3")
    study = 'problem = { kind = "knapsack:KNAPSACK", instance = "items.txt" }\nbudget.evaluations = 500\n'
    (site.desk / "own.toml").write_text(study + 'arms.climb.algorithm = "hill-climbing"')
    done = site.sweep("launch", site.desk / "own.toml", "--out", site.desk / "own", "--address", site.cluster.address)
    assert done.returncode == 0 and set(stored_runs(site.desk / "own")["cost"]) == {-90}, done.stdout + done.stderr


def test_a_wrong_token_is_refused_at_once(site):
    study = write_study(site.desk, PACED)
    for options in (["--address", site.cluster.address], ["--detach", "--address", site.cluster.dashboard]):
        done = site.sweep("launch", study, "--out", site.desk / "refused", *options, RAY_AUTH_TOKEN="0" * 64)
        assert_refused(done, "token")


def test_another_ray_or_numba_release_is_named(site, tmp_path):
    arguments = [
        "launch",
        write_study(site.desk, PACED),
        "--out",
        site.desk / "other",
        "--address",
        site.cluster.address,
    ]
    as_old_ray = "import ray, sweep.cli; ray.__version__ = '2.0.0'; sweep.cli.main()"
    assert_refused(site.cluster.run(site.laptop, "-c", as_old_ray, *arguments), "Version mismatch", "2.0.0")

    if not site.workers:
        site.add_worker("only")
    (tmp_path / "numba-0.1.0.dist-info").mkdir()
    (tmp_path / "numba-0.1.0.dist-info" / "METADATA").write_text("Name: numba\nVersion: 0.1.0\n")
    as_old_numba = f"import sys, sweep.cli; sys.path.insert(0, {str(tmp_path)!r}); sweep.cli.main()"
    assert_refused(site.cluster.run(site.laptop, "-c", as_old_numba, *arguments), "version mismatch: numba is 0.1")
    assert stored_runs(site.desk / "other").empty
