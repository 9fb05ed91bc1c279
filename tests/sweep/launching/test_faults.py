"""Real processes, killed and interrupted."""

import json
import os
import random
import signal
import subprocess
import sys
import time

import optuna
import pytest
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

import sweep as package
from sweep.store.reader import parts
from tests.support import PRIVATE_MOUNTS, assert_refused, environment, needs_mounts, sweep
from tests.sweep.launching.support import (
    PACED,
    QUICK,
    Pace,
    assert_same_results,
    contents,
    gone,
    launched,
    stored_runs,
    wait_for,
    write_study,
)

FAULTY = """
import ctypes, os, time

def solve(instance, seed, budget, fault="none"):
    if fault == "raises":
        raise ValueError("no [b]luck")
    if fault == "exits":
        os._exit(3)
    if fault == "segfaults":
        ctypes.string_at(0)
    if fault == "hangs":
        time.sleep(1e6)
    return 5

def sometimes(instance, seed, budget, x=0):
    if x == 150:
        os.abort()
    return x
"""

FAULTY_STUDY = """
[problem]
kind = "custom"

[budget]
evaluations = 10

[search]
sampler = "grid"
repeats = 1
validation = 2
window = 300

[arms.mixed]
algorithm = "faulty:solve"
time_limit = 8
fault = ["raises", "exits", "segfaults", "hangs", "none"]

[arms.batched]
algorithm = "faulty:sometimes"
x = { low = 0, high = 299 }

[arms.hopeless]
algorithm = "faulty:solve"
fault = "raises"
"""

ENDLESS_KERNEL = """
[problem]
kind = "edge-matching"
instance = "generated:16x16"

[budget]
evaluations = 1000

[search]
repeats = 1
validation = 0

[arms.brief]
algorithm = "annealing"

[arms.endless]
algorithm = "annealing"
budget = { seconds = 100_000 }
"""


def test_sigkills_while_a_launch_starts_do_no_harm(reference, steady, tmp_path):
    """The soak test kills it at other times."""
    out, pace, moments = tmp_path / "out", Pace(tmp_path, 0.4), random.Random(7)
    counts = []
    for kill in range(4):
        with launched(steady, out, *QUICK, **pace.variables) as launch:
            if kill == 1:
                launch.until(lambda: len(stored_runs(out)))
            else:
                launch.says("Results:")
                time.sleep(moments.uniform(0, 1.5))
            family = launch.family()
            launch.process.kill()
            assert launch.ends() == -signal.SIGKILL
        wait_for(lambda family=family: gone(family), 60)
        counts.append(len(stored_runs(out)))
    assert counts == sorted(counts) and 0 < counts[-1] < len(stored_runs(reference))
    assert json.loads(sweep("status", out, "--json").stdout)["state"] == "interrupted"
    earlier = stored_runs(out).set_index("run_id")["cpu_seconds"]

    assert sweep("launch", steady, "--out", out, *QUICK).returncode == 0
    assert_same_results(out, reference)
    assert stored_runs(out).set_index("run_id")["cpu_seconds"][earlier.index].equals(earlier)  # none was redone


@pytest.mark.parametrize("harm", ["torn line, stale lock and running trial", "deleted journal and trials"])
def test_the_journal_needs_no_repair(finished, reference, steady, harm):
    journal = finished / "optuna.journal"

    def load():
        return optuna.load_study(study_name="sa", storage=JournalStorage(JournalFileBackend(str(journal))))

    before = [(trial.state, trial.value, trial.params) for trial in load().trials]
    if harm.startswith("deleted"):
        for path in (journal, *parts(finished / "trials")):
            path.unlink()
    else:
        load().ask()
        journal.write_bytes(journal.read_bytes() + b'{"op_code": 4, "wor')
        (finished / "optuna.journal.lock").symlink_to(journal)
        (finished / "runs" / ".part-000000.parquet.tmp").write_bytes(b"PAR1 half a merge")
    assert sweep("launch", steady, "--out", finished).returncode == 0
    assert [(trial.state, trial.value, trial.params) for trial in load().trials] == before
    assert_same_results(finished, reference)


def test_a_killed_worker_costs_no_run_and_a_second_launch_is_refused(reference, steady, tmp_path):
    out, pace = tmp_path / "out", Pace(tmp_path, "inf")
    with launched(steady, out, *QUICK, **pace.variables) as launch:
        worker = launch.until(pace.workers)[0]
        assert_refused(sweep("launch", steady, "--out", out), "another launch is running")
        assert json.loads(sweep("status", out, "--json").stdout)["state"] == "running"
        worker.kill()
        launch.says("A worker was lost")
        family = launch.family()
        pace.set(0)
        assert launch.ends() == 0
    assert gone(family)
    assert_same_results(out, reference)


@pytest.mark.parametrize("how", ["Ctrl-C", "SIGTERM", "stop"])
def test_a_launch_stops_inside_a_kernel_and_says_how_to_resume(tmp_path, how):
    study, out = write_study(tmp_path, ENDLESS_KERNEL), tmp_path / "my out"
    with launched(study, out, *QUICK) as launch:
        launch.until(lambda: len(stored_runs(out)))
        family = launch.family()
        if how == "Ctrl-C":
            os.killpg(launch.process.pid, signal.SIGINT)
        elif how == "SIGTERM":
            launch.process.terminate()
        else:
            assert "Stopped the launch" in sweep("stop", out).stdout
        assert launch.process.wait(60) == 130
    assert gone(family)
    assert f"-m sweep launch {study} --out '{out}' --cpus 2" in launch.output.partition("To resume")[2]
    assert "Traceback" not in launch.output
    assert list(stored_runs(out)["arm"]) == ["brief"]
    assert "interrupted" in sweep("status", out).stdout


def test_runs_that_raise_crash_or_hang_fail_alone_and_a_hopeless_arm_sets_the_exit_code(tmp_path):
    (tmp_path / "faulty.py").write_text(FAULTY)
    done = sweep("launch", write_study(tmp_path, FAULTY_STUDY), "--out", tmp_path / "out", *QUICK)
    assert done.returncode == 1, done.stdout + done.stderr
    assert "Arm hopeless was stopped early" in done.stdout and "ValueError: no [b]luck" in done.stdout

    results = package.load(tmp_path / "out")
    runs, trials = results.runs, results.trials
    failed = runs[runs["status"] == "failed"]
    assert failed["cost"].isna().all() and failed["solution"].isna().all() and not failed["solved"].any()
    causes = {json.loads(run.params)["fault"]: run.error for run in failed[failed["arm"] == "mixed"].itertuples()}
    assert {fault: error.splitlines()[0] for fault, error in causes.items()} == {
        "raises": "ValueError: no [b]luck",
        "exits": "crashed: its process exited with code 3",
        "segfaults": f"crashed: its process died of signal 11 ({signal.strsignal(11)})",
        "hangs": "hung: no result after the time limit of 8 s",
    }
    assert all("faulty.py" in causes[fault] for fault in ("raises", "segfaults", "hangs"))
    assert list(failed[failed["arm"] == "batched"]["params"]) == ['{"x": 150}']
    assert trials[trials["arm"] == "batched"]["state"].value_counts().to_dict() == {"complete": 299, "failed": 1}
    assert set(runs[(runs["arm"] == "mixed") & (runs["phase"] == "validation")]["params"]) == {'{"fault": "none"}'}


def test_losing_ray_is_an_error_and_no_runs_fault(tmp_path):
    out, pace = tmp_path / "out", Pace(tmp_path, "inf")
    with launched(write_study(tmp_path, PACED), out, *QUICK, **pace.variables) as launch:
        launch.until(pace.workers)
        family = launch.family()
        next(process for process in family if process.name() == "gcs_server").kill()
        assert launch.ends() == 1
    assert "error: Ray" in launch.output and "To resume" in launch.output and "Traceback" not in launch.output
    assert gone(family) and stored_runs(out).empty


@needs_mounts
def test_a_full_disk_is_a_clear_error_and_the_study_resumes(reference, steady, tmp_path):
    small, out = tmp_path / "small", tmp_path / "out"
    small.mkdir()
    script = 'mount -t tmpfs -o size=100k none small && "$@"; code=$?; cp -r small/out out; exit $code'
    command = [sys.executable, "-m", "sweep", "launch", steady, "--out", small / "out", *map(str, QUICK)]
    variables = environment(**Pace(tmp_path, 0.05).variables)
    done = subprocess.run(
        [*PRIVATE_MOUNTS, "sh", "-c", script, "-", *command],
        cwd=tmp_path,
        env=variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "No space left on device" in done.stderr, done.stdout + done.stderr
    assert "Traceback" not in done.stderr and "To resume" in done.stderr
    assert 0 < len(stored_runs(out)) < len(stored_runs(reference))
    assert sweep("launch", steady, "--out", out, *QUICK).returncode == 0
    assert_same_results(out, reference)


def test_a_damaged_part_is_refused_and_moving_it_away_redoes_its_runs(finished, reference, steady):
    (part,) = parts(finished / "runs")
    part.write_bytes(part.read_bytes()[:-100])
    before = contents(finished)
    assert_refused(sweep("launch", steady, "--out", finished), str(part), "damaged", "move it out")
    assert contents(finished) == before
    part.unlink()
    assert sweep("launch", steady, "--out", finished, *QUICK).returncode == 0
    assert_same_results(finished, reference)
