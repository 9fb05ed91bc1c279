"""Trouble that is the machine's, and must fail no run: memory, frozen workers, the kernel cache, a stalled tunnel."""

import json
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from ray._common.utils import get_system_memory
from ray._private.utils import get_used_memory

from tests.support import assert_refused, sweep
from tests.sweep.launching.support import (
    PACED,
    QUICK,
    Pace,
    assert_same_results,
    gone,
    launched,
    stored_runs,
    wait_for,
    write_study,
)

GIB = 2**30

HOARDER = "import sys; held = b'x' * int(sys.argv[1]); print(flush=True); sys.stdin.read()"

LEAKY = """
import time

def solve(instance, seed, budget, leak=False):
    held = []
    while leak:
        held.append(b"x" * 2**24)
        time.sleep(0.01)
    return 1
"""

SIDE_BY_SIDE = """
import os, time

def solve(instance, seed, budget, x=0):
    began = time.time()
    time.sleep(0.3)
    return {"cost": x, "began": began, "ended": time.time(), "threads": int(os.environ["OMP_NUM_THREADS"])}
"""

GRID = """
[problem]
kind = "custom"
[budget]
evaluations = 1
[search]
sampler = "grid"
repeats = 1
validation = 0
[arms.mine]
algorithm = "own:solve"
"""

TWO_KERNELS = """
[problem]
kind = "queens"
instance = 30
[budget]
evaluations = 200
[search]
sampler = "grid"
repeats = 3
validation = 0
[arms.first]
algorithm = "hill-climbing"
[arms.second]
algorithm = "annealing"
"""


def threshold_above_use(room, beyond=0):
    """The variable with which Ray kills workers once so many more bytes are in use. Other tests come and go."""
    if (share := (get_used_memory() + room) / get_system_memory()) + beyond / get_system_memory() > 0.75:
        pytest.skip("the machine hasn't the memory to spare")
    return {"RAY_memory_usage_threshold": f"{share:.4f}"}


def test_a_shortage_of_memory_is_waited_out(reference, steady, tmp_path):
    out, pace = tmp_path / "out", Pace(tmp_path, 1)
    with launched(steady, out, *QUICK, **pace.variables, **threshold_above_use(4 * GIB, 4 * GIB)) as launch:
        launch.until(pace.workers)
        command = [sys.executable, "-c", HOARDER, str(8 * GIB)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE):
            launch.says("Memory is short")
            time.sleep(10)
        pace.set(0)
        assert launch.ends() == 0
    assert_same_results(out, reference)


def test_a_lasting_shortage_ends_the_launch_and_its_runs_stay_to_be_done(tmp_path):
    (tmp_path / "impatient.py").write_text(
        "import cluster.throttle as t; t.PATIENCE_SECONDS = t._LONGEST_PAUSE_SECONDS = 0.5\n"
        "import sweep.cli; sweep.cli.main()"
    )
    study, out = write_study(tmp_path, PACED), tmp_path / "out"
    variables = Pace(tmp_path, "inf").variables | {"RAY_memory_usage_threshold": "0.01"}
    with launched(study, out, *QUICK, program=[tmp_path / "impatient.py"], **variables) as launch:
        assert launch.ends() == 1
    assert "memory has been short" in launch.output and "To resume" in launch.output
    assert "Traceback" not in launch.output and stored_runs(out).empty


def test_a_run_that_itself_takes_all_memory_fails_alone(tmp_path):
    (tmp_path / "own.py").write_text(LEAKY)
    study = write_study(tmp_path, GRID + "leak = [false, true]")
    done = sweep("launch", study, "--out", tmp_path / "out", *QUICK, **threshold_above_use(get_used_memory() + 5 * GIB))
    assert done.returncode == 0, done.stdout + done.stderr
    errors = stored_runs(tmp_path / "out").set_index("params")["error"].dropna()
    assert list(errors.index) == ['{"leak": true}'] and errors.iloc[0].startswith("out of memory")


def test_declared_resources_keep_runs_apart_and_give_them_threads(tmp_path):
    (tmp_path / "own.py").write_text(SIDE_BY_SIDE)
    study, out = write_study(tmp_path, GRID + "x = [1, 2, 3]\nresources = { cores = 2 }"), tmp_path / "out"
    assert_refused(sweep("launch", study, "--out", out, "--cpus", 1), "arms.mine.resources", "2 cores")
    huge = ("--set", "arms.mine.resources.memory=900 TB")
    assert_refused(sweep("launch", study, "--out", out, *QUICK, *huge), "arms.mine.resources", "largest node")
    assert sweep("launch", study, "--out", out, *QUICK).returncode == 0
    runs = sorted(map(json.loads, stored_runs(out)["metrics"]), key=lambda run: run["began"])
    assert [run["threads"] for run in runs] == [2, 2, 2]
    assert runs[0]["ended"] <= runs[1]["began"] and runs[1]["ended"] <= runs[2]["began"]


def test_a_frozen_worker_is_killed_and_its_runs_are_done_again(reference, steady, tmp_path):
    out, pace = tmp_path / "out", Pace(tmp_path, "inf")
    with launched(steady, out, *QUICK, **pace.variables) as launch:
        worker = launch.until(pace.workers)[0]
        worker.suspend()
        pace.set(0)
        wait_for(lambda: gone([worker]))
        assert launch.ends() == 0
    assert "A worker was frozen" in launch.output
    assert_same_results(out, reference)


def test_the_kernel_cache_may_be_deleted_during_a_launch(tmp_path):
    out, cache = tmp_path / "out", tmp_path / "cache"
    study = write_study(tmp_path, TWO_KERNELS)
    with launched(study, out, "--cpus", 1, "--no-dashboard", XDG_CACHE_HOME=str(cache)) as launch:
        launch.until(lambda: any(cache.rglob("*.kernel")))
        while launch.process.poll() is None:
            shutil.rmtree(cache, ignore_errors=True)
            time.sleep(0.1)
    assert launch.process.returncode == 0, launch.output
    assert list(stored_runs(out)["status"]) == ["ok"] * 6
    assert "Algorithms compile on first use" in launch.output


def test_a_stalled_job_server_hangs_no_command(tmp_path, steady):
    with socket.create_server(("127.0.0.1", 0)) as stalled:  # It takes connections, as a tunnel does, and no more.
        address = f"http://127.0.0.1:{stalled.getsockname()[1]}"
        record = {"job": {"dashboard": address, "id": "sweep-1"}, "elsewhere": "head:/results"}
        (tmp_path / "job.json").write_text(json.dumps(record))
        detach = ("launch", steady, "--out", tmp_path / "new", "--detach", "--address", address)
        with ThreadPoolExecutor() as threads:
            done = list(threads.map(lambda line: sweep(*line), [("status", tmp_path), ("stop", tmp_path), detach]))
    assert [each.returncode for each in done] == [0, 1, 1]
    for each in done:
        assert "no answer within" in each.stdout + each.stderr and "Traceback" not in each.stderr
