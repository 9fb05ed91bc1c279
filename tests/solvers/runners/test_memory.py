"""A run's peak memory, and its limit."""

import shutil
import subprocess
from dataclasses import replace

import pytest

from tests.solvers.runners.support import command, function_task, report_of, shell
from tests.solvers.test_own import task_of

HOARD = "held = b'x' * ({} * 2**20)"
HOARDERS = {
    "function": lambda mib: ("function", HOARD.format(mib)),
    "function's child": lambda mib: (
        "function",
        f"subprocess.run([sys.executable, '-c', {HOARD.format(mib) + '; import time; time.sleep(0.5)'!r}])",
    ),
    "program": lambda mib: ("program", f'"$1" -c "{HOARD.format(mib)}"'),
    "two children": lambda mib: (
        "program",
        2 * f'"$1" -c "{HOARD.format(mib // 2)}; import time; time.sleep(2)" & ' + "wait",
    ),
}


@pytest.mark.parametrize("name", HOARDERS)
@pytest.mark.parametrize(("mib", "goal"), [(100, "par10"), (300, "par10"), (300, "cost")])
def test_a_run_past_its_memory_is_unsolved_and_says_so(tmp_path, name, mib, goal):
    kind, code = HOARDERS[name](mib)
    keys = ("budget.seconds=60", "budget.memory=200 MB", f"search.minimize={goal}")
    if kind == "function":
        task = function_task(tmp_path, f"{code}\nreturn 0", *keys, top="import subprocess, sys")
    else:
        task = task_of(tmp_path, shell(f"{code}; echo 0", "", "{python}"), {}, *keys)
    report = report_of(task)
    if mib == 100:
        assert report.result.solved and 100 <= report.result.peak_memory / 2**20 < 200
    elif goal == "cost":
        assert report.failure_reason == "memory" and "limit of 200 MB" in report.error
    else:
        assert (report.result.solved, report.result.stop_reason) == (False, "memory")
        assert report.result.peak_memory > 200 * 2**20


def test_pages_that_forked_children_share_count_once(tmp_path):
    body = f"{HOARD.format(120)}\nwith multiprocessing.get_context('fork').Pool(3) as pool:\n"
    body += "    pool.map(time.sleep, [0.5] * 3)\nreturn 0"
    assert function_task(tmp_path, body, "budget.memory=250 MB", top="import multiprocessing").run().solved


def test_memory_that_one_run_keeps_is_not_held_against_the_next(tmp_path):
    body = "KEPT.append(b'x' * 100 * 2**20)\nreturn 0"
    task = function_task(tmp_path, body, "budget.memory=200 MB", top="KEPT = []")
    assert all(task.run().solved for _ in range(3))


def test_each_run_of_a_function_has_its_own_peak(tmp_path):
    task = function_task(tmp_path, "held = [str(n) for n in range(seed)]\nreturn 0")
    large, small = (replace(task, seed=seed).run().peak_memory for seed in (2_000_000, 1))
    assert large > small + 80 * 2**20


@pytest.mark.skipif(not shutil.which("time"), reason="it needs GNU time")
@pytest.mark.parametrize("mib", [2, 60])
def test_a_programs_peak_memory_is_that_of_gnu_time(tmp_path, mib):
    arguments = ["dd", "if=/dev/zero", "of=/dev/null", f"bs={mib}M", "count=1", "status=none"]
    theirs = 1024 * int(subprocess.run(["time", "-f", "%M", *arguments], capture_output=True).stderr)
    text = command(*arguments, output="solved_codes = 0")
    ours = task_of(tmp_path, text, {}, "budget.seconds=60", "search.minimize=par10").run().peak_memory
    assert ours == pytest.approx(theirs, rel=0.05, abs=2**19)


def test_starting_a_program_does_not_double_the_memory(tmp_path):
    body = f"{HOARD.format(100)}\nfor _ in range(100): subprocess.run('true')\nreturn 0"
    task = function_task(tmp_path, body, "budget.memory=200 MB", top="import subprocess")
    assert all(task.run().solved for _ in range(3))
