import json
import subprocess
import sys

import psutil
import pytest

from cluster.local_node import LocalNode
from tests.support import assert_refused, environment, sweep
from tests.sweep.launching.support import Pace, assert_same_results, gone, stored_runs, wait_for


def status(out):
    return json.loads(sweep("status", out, "--json").stdout)


def background_of(pace):
    """Every process of the detached launch that is doing the paced runs."""
    host = next(each for each in wait_for(pace.workers)[0].parents() if "sweep.launching.detached" in each.cmdline())
    return [host, *psutil.Process(host.pid).children(recursive=True)]


@pytest.fixture
def other_rays():
    """They have no cores, so a job that joined one of them by mistake would never finish."""
    with LocalNode(0) as one, LocalNode(0) as other:
        one.wait_until_up()
        other.wait_until_up()
        yield


@pytest.mark.usefixtures("other_rays")
def test_a_detached_launch_is_stopped_and_resumed_and_leaves_no_process(reference, steady, tmp_path):
    out, pace = tmp_path / "out", Pace(tmp_path, 2)
    arguments = ["launch", steady, "--out", out, "--cpus", 2, "--detach"]
    done = sweep(*arguments, **pace.variables)
    assert done.returncode == 0 and f"Results are written straight to {out}" in done.stdout, done.stdout + done.stderr
    background = background_of(pace)
    wait_for(lambda: len(stored_runs(out)))
    running = status(out)
    assert running["state"] == "running" and running["runs"] > 0 and running["job"]["id"] in done.stdout
    assert_refused(sweep(*arguments), "another launch is running")

    assert "Stopped the launch" in sweep("stop", out).stdout
    assert status(out)["state"] == "interrupted"
    wait_for(lambda: gone(background))
    assert "Finished runs are saved" in (out / "launch.log").read_text()

    assert sweep(*arguments, **pace.variables).returncode == 0
    background = background_of(pace)
    pace.set(0)
    wait_for(lambda: gone(background))
    assert status(out)["state"] == "finished"
    assert "Best solution" in (out / "launch.log").read_text()
    assert_same_results(out, reference)


def test_what_the_job_refuses_is_the_launchs_error_and_leaves_no_job(steady, tmp_path):
    (tmp_path / "numba-0.1.0.dist-info").mkdir()
    (tmp_path / "numba-0.1.0.dist-info" / "METADATA").write_text("Name: numba\nVersion: 0.1.0\n")
    as_old_numba = f"import sys, sweep.cli; sys.path.insert(0, {str(tmp_path)!r}); sweep.cli.main()"
    command = [sys.executable, "-c", as_old_numba, "launch", steady, "--out", tmp_path / "out", "--detach"]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, check=False)
    assert_refused(done, "version mismatch: numba is 0.1", "the cluster's head")
    assert not (tmp_path / "out" / "job.json").exists()
