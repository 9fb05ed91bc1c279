"""The Slurm template, submitted to a real Slurm."""

import math
import time

import pytest

from tests.cluster.hosts import Cluster
from tests.cluster.slurm import NODES, Slurm, slurm_can_run
from tests.sweep.launching.support import (
    STEADY,
    Pace,
    assert_same_results,
    stored_runs,
    undisturbed,
    wait_for,
    write_study,
)

pytestmark = pytest.mark.skipif(not slurm_can_run(), reason="it needs Slurm, munge, root and namespaces")


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slurm")
    with Cluster(folder, folder) as cluster:
        yield Slurm(cluster, tmp_path_factory.getbasetemp())


def test_a_job_saves_at_its_time_limit_and_the_same_line_finishes_the_study(slurm, tmp_path, tmp_path_factory):
    out, log, pace = tmp_path / "out", tmp_path / "slurm.out", Pace(tmp_path, 2)
    line = (log, write_study(tmp_path, STEADY), "--out", out)
    began, job = time.monotonic(), slurm.submit(*line, **pace.variables)
    wait_for(lambda: stored_runs(out)["node"].nunique() == 2 or slurm.has_ended(job))
    # Limits are whole minutes. This is the first that leaves Slurm the time to send its warning.
    slurm.run("scontrol", "update", f"JobId={job}", f"TimeLimit={math.ceil((time.monotonic() - began + 45) / 60)}")
    wait_for(lambda: slurm.has_ended(job))
    assert "Finished runs are saved" in log.read_text(), log.read_text()
    assert slurm.job(job)["ExitCode"] == "130:0" and not slurm.leftovers()
    assert {node.split()[0] for node in stored_runs(out)["node"]} == set(NODES)
    earlier = stored_runs(out).set_index("run_id")["cpu_seconds"]

    job = slurm.submit(*line)
    wait_for(lambda: slurm.has_ended(job))
    assert slurm.job(job)["JobState"] == "COMPLETED", log.read_text()
    assert not slurm.leftovers()
    assert_same_results(out, undisturbed(tmp_path_factory.getbasetemp())[0])
    assert stored_runs(out).set_index("run_id")["cpu_seconds"][earlier.index].equals(earlier)


def test_a_cancelled_job_leaves_nothing_on_its_nodes(slurm, tmp_path):
    log, pace = tmp_path / "slurm.out", Pace(tmp_path, "inf")
    job = slurm.submit(log, write_study(tmp_path, STEADY), "--out", tmp_path / "out", **pace.variables)
    wait_for(lambda: all(map(pace.used_on, NODES)) or slurm.has_ended(job))
    assert slurm.leftovers()
    slurm.run("scancel", job)
    wait_for(lambda: slurm.has_ended(job))
    assert not slurm.leftovers(), log.read_text()
    assert "failed" not in set(stored_runs(tmp_path / "out").get("status", ()))


def test_a_failing_srun_ends_the_job(slurm, tmp_path):
    log = tmp_path / "slurm.out"
    job = slurm.submit(log, write_study(tmp_path, STEADY), "--out", tmp_path / "out", SLURM_GRES="gpu:1")
    wait_for(lambda: slurm.has_ended(job))
    assert slurm.job(job)["ExitCode"] == "1:0" and not slurm.leftovers()
    assert "srun: error" in log.read_text() and "srun has ended" in log.read_text()
