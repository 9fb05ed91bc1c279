"""What a solver's process gets from a real launch, and what the launch keeps of it."""

import json
import os
import re
from itertools import combinations

import pytest

from cluster.cores import available_cpus, reserved
from solvers.values.records import Log
from sweep.store import logs
from tests.support import assert_refused, environment, sweep
from tests.sweep.launching.support import QUICK, stored_runs, write_study

REPORTER = """
import json, os, sys, time
began = time.time()
time.sleep(0.2)
print("\\x1b]0;title\\x07working on", sys.argv[1], file=sys.stderr)
if sys.argv[1] == "3":
    sys.exit(4)
seen = dict(environment=dict(os.environ), nice=os.nice(0), cores=sorted(os.sched_getaffinity(0)))
print(json.dumps(dict(cost=int(sys.argv[1]), solution=seen | dict(began=began, ended=time.time()))))
"""

STUDY = """
problem.kind = "custom"
budget = { seconds = 60, clock = "wall" }
search = { sampler = "grid", repeats = 2, validation = 2 }
arms.mine = { command = ["{python}", "reporter.py", "{x}"], x = [1, 2, 3] }
"""

needs_two_cores = pytest.mark.skipif(available_cpus() < 2, reason="it needs two cores")


@pytest.fixture(scope="module")
def launch(tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    (folder / "reporter.py").write_text(REPORTER)
    done = sweep("launch", write_study(folder, STUDY), "--out", folder / "out", *QUICK, PYTHONPATH=_PATH, MINE="a b")
    assert done.returncode == 0, done.stdout + done.stderr
    runs = stored_runs(folder / "out")
    return folder / "out", done.stdout, runs, [json.loads(each) for each in runs["solution"].dropna()]


_PATH = f"/mine:{environment()['PYTHONPATH']}"


@needs_two_cores
def test_a_program_has_the_environment_and_priority_of_the_shell(launch):
    def lasting(variables):
        return {k: v for k, v in variables.items() if k not in ("PWD", "LC_CTYPE", "PYTEST_CURRENT_TEST")}

    expected = {"OMP_NUM_THREADS": "1"} | environment(PYTHONPATH=_PATH, MINE="a b")
    assert all(lasting(seen["environment"]) == lasting(expected) for seen in launch[3])
    assert {seen["nice"] for seen in launch[3]} == {os.nice(0)}


@needs_two_cores
def test_runs_on_the_wall_clock_have_cores_of_their_own_or_the_launch_says_so(launch):
    _, printed, runs, seen = launch
    pinned = [each for each in seen if len(each["cores"]) == 1]
    assert len(pinned) == len(seen) or "no cores of their own" in printed
    for a, b in combinations(pinned, 2):
        assert a["cores"] != b["cores"] or a["ended"] < b["began"] or b["ended"] < a["began"]
    assert (runs["wall_seconds"] >= 0.2).all() and (runs["peak_memory"] > 2**20).all()


@needs_two_cores
def test_a_core_is_reserved_once():
    with reserved(1) as first, reserved(1) as second, reserved(available_cpus()) as third:
        assert not set(first.cores) & set(second.cores) and (third.lack or not first.cores + second.cores)


@needs_two_cores
def test_log_shows_the_command_and_both_streams(launch):
    out, printed, runs, _ = launch
    shown = sweep("log", out, re.search(r"sweep log \S+ (\S+)", printed)[1]).stdout
    assert "reporter.py 3\nExit code: 4" in shown and "working on 3" in shown and "\x1b" not in shown
    validated = sweep("log", out, runs[runs["phase"] == "validation"]["run_id"].iloc[0]).stdout
    assert 'Output:\n{"cost": 1' in validated
    assert_refused(sweep("log", out, "nothing"), "no run 'nothing'")


def test_more_workers_than_cores_are_refused_on_the_wall_clock(tmp_path):
    (tmp_path / "reporter.py").write_text(REPORTER)
    assert_refused(sweep("launch", write_study(tmp_path, STUDY), "--cpus", available_cpus() + 1, cwd=tmp_path), "wall")


def test_a_folder_keeps_so_much_of_its_search_logs_and_all_required_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(logs, "SEARCH_LOG_BYTES", 25)
    for launch_number in range(2):
        writer = logs.LogWriter(tmp_path)
        for number in range(4):
            writer.add(f"{launch_number}-{number}", Log("c", 0, "x" * 9, ""), required=number == 3)
        writer.flush()
    kept = [name for name in ("0-0", "0-1", "0-2", "0-3", "1-0", "1-3") if logs.read_log(tmp_path, name)]
    assert kept == ["0-0", "0-1", "0-3", "1-3"]
