"""Ordinary solvers that are easy to measure or read wrongly."""

import json
import os
import pickle
import signal
import subprocess
import sys
from dataclasses import replace

import psutil
import pytest

from solvers.processes.environment import SNAPSHOT, snapshot
from solvers.runners.observation import SolverError
from solvers.values.progress import Cap
from tests.solvers.runners.support import BURN, SPIN, command, function_task, report_of, shell
from tests.solvers.test_own import CUSTOM, task_of
from tests.support import PRIVATE_MOUNTS, environment, needs_mounts

PAR10 = ("budget.seconds=0.2", "search.minimize=par10")
WALL = "budget.clock=wall"
KNOWN = ("problem.instances=[a]", "problem.best_known={a=7}")

POOL = "import multiprocessing\nPOOL = multiprocessing.get_context('fork').Pool(1)"

ANYTIME = """
import signal, sys, time
def finish(*_):
    time.sleep(0.05); print("best 5", end="", flush=True); sys.exit(0)
signal.signal(signal.SIGTERM, finish)
print("best 100", flush=True)
while True: pass
"""


def test_a_pool_that_was_started_at_import_counts_in_every_run(tmp_path):
    task = function_task(tmp_path, "POOL.apply(burn, (0.1,))\nreturn 0", "budget.seconds=60", top=POOL)
    assert all(0.1 <= task.run().cpu_seconds < 0.19 for _ in range(3))


def test_what_an_interrupted_run_gave_its_pool_is_not_charged_to_the_next(tmp_path):
    body = "POOL.apply(burn, (30 if seed else 0.01,))\nreturn {'solved': True}"
    task = function_task(tmp_path, body, *PAR10, top=POOL)
    assert [replace(task, seed=seed).run().stop_reason for seed in (1, 0)] == ["cutoff", "solved"]


@pytest.mark.parametrize(
    "body",
    [
        "from joblib import Parallel, delayed\nreturn sum(Parallel(n_jobs=2)(delayed(abs)(i) for i in (1, 2)))",
        *(
            f"with multiprocessing.get_context({method!r}).Pool(1) as pool:\n    return sum(pool.map(abs, (1, 2)))"
            for method in ("forkserver", "spawn", "fork")
        ),
    ],
    ids=["joblib", "forkserver", "spawn", "fork"],
)
def test_a_function_may_start_a_pool_in_every_run(tmp_path, body):
    task = function_task(tmp_path, body, top="import multiprocessing")
    assert [task.run().cost for _ in range(3)] == [3, 3, 3]


def test_a_function_keeps_its_process_and_reads_an_empty_input(tmp_path):
    body = "subprocess.run(['sh', '-c', 'read answer; true'], check=True)\nreturn os.getpid() + len(sys.stdin.read())"
    task = function_task(tmp_path, body, top="import os, subprocess, sys")
    assert task.run().cost == task.run().cost != os.getpid()


def test_a_function_that_is_stuck_in_compiled_code_is_ended_at_its_cutoff(tmp_path):
    task = function_task(tmp_path, "return sum(range(10**15)) if seed else 0", *PAR10)
    assert [replace(task, seed=seed).run().stop_reason for seed in (1, 0)] == ["cutoff", "solved"]


def test_a_function_may_answer_with_classes_of_its_own(tmp_path):
    top = "import collections, decimal, enum\nclass Kind(enum.IntEnum): ONE = 1\nP = collections.namedtuple('P', 'x y')"
    body = (
        "return collections.OrderedDict(cost=decimal.Decimal('2.5'), solution=[P(1, Kind.ONE)], "
        "trace=(P(n, 9 - n) for n in (1, 2)), model=lambda: 0)"
    )
    result = function_task(tmp_path, body, top=top).run()
    assert (result.cost, result.solution, [point["cost"] for point in result.trace]) == (2.5, [[1, 1]], [8, 7, 2.5])
    assert result.notes[0].endswith("so not model")


@pytest.mark.parametrize(
    "script",
    [
        'exec "$1" solver.py',
        '"$1" solver.py; true',
        '"$1" solver.py | tee log | cat',
        '"$1" solver.py > log; cat log',
        'echo | "$1" solver.py',
        '"$1" solver.py | sort',
        """exec bash -c 'trap "rm log" EXIT; "$0" solver.py > log; cat log' "$1" """,
    ],
)
def test_an_anytime_solver_has_the_same_last_answer_inside_any_script(tmp_path, script):
    text = shell(script, r"trace = 'best (\d+)'", "{python}") + 'files = ["solver.py"]'
    result = task_of(tmp_path, text, {"solver.py": ANYTIME}, "budget.seconds=0.3").run()
    assert (result.cost, result.stop_reason) == (5, "cutoff")


@pytest.mark.parametrize(
    ("output", "goal", "score", "trace"),
    [
        (r"trace = 'best (\d+)'", "search.maximize=score", 90, [-10, -50, -90, -90]),
        (r"trace = 'best (?P<score>\d+)'", "search.maximize=score", 90, [-10, -50, -90, -90]),
        (r"trace = 'best (\d+)', score = 'best (\d+)'", "search.minimize=cost", 90, [-10, -50, -90, -90]),
        (r"trace = 'best (\d+)'", "search.minimize=cost", -10, [10, 10]),
    ],
)
def test_a_trace_has_the_sign_of_the_goal(tmp_path, output, goal, score, trace):
    result = task_of(tmp_path, shell("echo best 10; echo best 50; echo best 90", output), {}, goal).run()
    assert (result.score, [point["cost"] for point in result.trace]) == (score, trace)


@pytest.mark.parametrize("printed", ["1,250", "1,25", "1.25"])
def test_a_time_may_have_a_decimal_comma(tmp_path, printed):
    text = shell(f"echo solved in {printed} s", r"solved = 'solved', seconds = 'in (\S+) s'")
    assert task_of(tmp_path, text, {}, "budget.seconds=5", "search.minimize=par10").run().cpu_seconds == 1.25


@pytest.mark.parametrize("pattern", [r"cost = 'best (\S+)'", r"trace = 'best (\S+)'", r"trace = 'best (?P<cost>\S+)'"])
@pytest.mark.parametrize(
    ("printed", "decimal", "cost", "doubt"),
    [
        ("1,250", None, 1250, True),
        ("1,250", ".", 1250, False),
        ("1,250", ",", 1.25, False),
        ("1.250,5", ",", 1250.5, False),
        ("1,234,567;", None, 1234567, False),
        ("12,5", None, None, True),
        ("12.5", ",", None, True),
    ],
)
def test_a_comma_in_a_cost_is_never_a_silent_guess(tmp_path, pattern, printed, decimal, cost, doubt):
    output = pattern + f", decimal = '{decimal}'" * bool(decimal)
    report = report_of(task_of(tmp_path, shell(f"echo 'best {printed}'", output), {}))
    assert (report.result and report.result.cost) == cost
    assert ("output.decimal" in (report.error or " ".join(report.result.notes))) == doubt


@pytest.mark.parametrize(
    ("script", "cost", "seconds"),
    [
        ("echo 1234; echo 2 > /dev/stdout", 1234, 2),
        ("exec > >(tee -a runs.log)\necho 5 1", 5, 1),
        ("exec > >(sleep 0.1; cat)\nsleep 600 &\necho 5 1", 5, 1),
        ("timeout --preserve-status -s INT 0.2 sh -c 'trap \"echo 5 1\" INT; sleep 20'; true", 5, 1),
    ],
)
def test_a_wrapper_has_the_streams_and_signals_of_a_shell(tmp_path, script, cost, seconds):
    text = command("./runner.sh") + 'wrapper.protocol = "irace"'
    result = task_of(tmp_path, text, {"runner.sh": f"#!/bin/bash\n{script}"}).run()
    assert (result.cost, result.cpu_seconds) == (cost, seconds)


def in_new_process(task, *before, prologue="", **variables):
    """A supervisor takes after the process that starts it."""
    code = (
        f"import json, pickle, signal; from cluster.runs import Order, attempt\n{prologue}\n"
        f"report = attempt(Order(pickle.loads({pickle.dumps(task)}), 300), '')\n"
        "print(json.dumps([report.result and vars(report.result), report.error, report.failure_reason, report.log]))"
    )
    done = subprocess.run([*before, sys.executable, "-c", code], env=environment(**variables), capture_output=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_no_signal_is_blocked_or_ignored_whatever_the_worker_does(tmp_path):
    task = task_of(tmp_path, command("grep", "^Sig[BI]", "/proc/self/status"), {})
    prologue = f"signal.pthread_sigmask(signal.SIG_BLOCK, [2, 17]); signal.signal({signal.SIGHUP:d}, signal.SIG_IGN)"
    *_, log = in_new_process(task, prologue=prologue)
    ordinary = 2**31 - 1  # The C library keeps the next two for itself.
    assert [int(word, 16) & ordinary for word in log[2].split()[1::2]] == [0, 0]


@pytest.mark.parametrize("own_limit", [None, "3"])
def test_a_solver_gets_the_shells_environment_and_a_limit_on_threads(tmp_path, monkeypatch, own_limit):
    for name in ("OMP_NUM_THREADS", "KMP_DUPLICATE_LIB_OK"):
        monkeypatch.delenv(name, raising=False)
    for name, value in {"ODD": "a\nb=\udcff", "PYTHONPATH": "/mine", "OMP_NUM_THREADS": own_limit}.items():
        monkeypatch.setenv(name, value) if value else None
    expected = {"OMP_NUM_THREADS": "2"} | dict(os.environ)
    for name, value in (snapshot() | {"HOME": "/rays", "PYTHONPATH": "/ours", "RAY_MORE": "1"}).items():
        monkeypatch.setenv(name, value)
    result = report_of(
        function_task(tmp_path, "return dict(cost=0, solution=dict(os.environ))", top="import os"), cores=2
    )
    seen = json.loads(result.result.solution)
    assert SNAPSHOT not in seen and seen | {"PWD": ""} | {"LC_CTYPE": ""} == expected | {"PWD": "", "LC_CTYPE": ""}


@needs_mounts
@pytest.mark.parametrize(
    ("script", "cost"),
    [("echo cost 900; yes searching | head -n 99999; echo cost 100", 100), ("yes cost 900 > out; head -n 1 out", None)],
)
def test_a_full_temporary_disk_gives_no_wrong_cost(tmp_path, script, cost):
    (small := tmp_path / "small").mkdir()
    task = task_of(tmp_path, shell(script, r"cost = 'cost (\d+)'"), {})
    mounted = [*PRIVATE_MOUNTS, "sh", "-c", f'mount -t tmpfs -o size=200k none {small} && exec "$@"', "-"]
    result, error, reason, _ = in_new_process(task, *mounted, TMPDIR=str(small))
    assert result["cost"] == cost if cost else (reason, str(small) in error) == ("aborted", True)


@needs_mounts
@pytest.mark.parametrize("limit", [(), ("budget.memory=1 GB",)])
def test_without_proc_a_cutoff_still_fires_with_a_warning_and_a_memory_limit_is_refused(tmp_path, limit):
    task = task_of(tmp_path, shell(SPIN, "solved_codes = 0"), {}, *PAR10, *limit)
    hidden = [*PRIVATE_MOUNTS, "sh", "-c", 'mount -t tmpfs none /proc && exec "$@"', "-"]
    result, error, reason, _ = in_new_process(task, *hidden)
    if limit:
        assert reason == "aborted" and "/proc" in error
    else:
        assert result["stop_reason"] == "cutoff" and "/proc" in result["notes"][0]


def test_the_time_to_a_target_is_that_of_the_trace(tmp_path):
    body = "burn(budget.seconds)\nreturn dict(cost=7, trace=[(0.001, 9), (0.002, 7)])"
    report = report_of(function_task(tmp_path, body, *PAR10, *KNOWN))
    assert (report.result.solved, report.result.cpu_seconds) == (True, 0.002) and report.usage.cpu_seconds >= 0.2


@pytest.mark.parametrize("answer", ["cost=7, trace=[7, 7]", "cost=8, trace=[(0.001, 7)]", "cost=7, trace=[(0.201, 7)]"])
def test_a_trace_without_times_or_without_its_answer_solves_nothing(tmp_path, answer):
    assert not function_task(tmp_path, f"burn(0.205)\nreturn dict({answer})", *PAR10, *KNOWN).run().solved


@pytest.mark.parametrize("cap", [None, Cap.at("seconds", 0.3)])
def test_a_program_that_prints_the_target_has_solved_it_though_it_goes_on(tmp_path, cap):
    text = shell(f"echo o 9; echo o 7; {SPIN}", r"trace = '^o (\d+)'")
    result = replace(task_of(tmp_path, text, {}, *PAR10, *KNOWN, "budget.seconds=0.5"), cap=cap).run()
    assert (result.solved, result.stop_reason) == (True, "solved") and result.cpu_seconds < 0.3


@pytest.mark.parametrize(("evaluations", "trace", "counted"), [(100, "[(40, 7)]", 40), (101, "None", None)])
def test_evaluations_have_the_same_target_and_cutoff(tmp_path, evaluations, trace, counted):
    body = f"return dict(cost=7, evaluations={evaluations}, trace={trace})"
    result = function_task(tmp_path, body, "search.minimize=evaluations-to-solution", *KNOWN).run()
    assert (result.solved, result.evaluations) == (bool(counted), counted or evaluations)


@pytest.mark.parametrize("last", ["[1, -2, 3]", "NaN", '{"cost": "none"}', '"done"'])
def test_a_solved_run_may_end_with_any_line(tmp_path, last):
    text = shell('echo SAT; echo "$1"; exit 10', "solved_codes = 10", last)
    assert task_of(tmp_path, text, {}, "budget.seconds=60", "search.minimize=par10").run().solved


def test_an_answer_is_found_before_any_amount_of_output(tmp_path):
    text = shell("echo cost 8; yes v 1 2 3 4 5 6 | head -c 40000000; echo; echo end", r"cost = 'cost (\S+)'")
    report = report_of(task_of(tmp_path, text, {}))
    assert report.result.cost == 8 and report.log.size < 70_000
    assert report.log.stdout.startswith("cost 8") and report.log.stdout.endswith("end\n")


def test_a_program_with_its_own_time_is_not_ended_at_the_cutoff_that_we_measure(tmp_path):
    text = command(
        "{python}", "-c", f"{BURN}\nburn(0.4); print('OK 0.1')", output=r"solved = 'OK', seconds = 'OK (.*)'"
    )
    result = task_of(tmp_path, text, {}, *PAR10, WALL).run()
    assert (result.solved, result.wall_seconds) == (True, 0.1) and result.cpu_seconds >= 0.4


@pytest.mark.parametrize("kind", ["function", "program"])
@pytest.mark.parametrize(("clock", "solved"), [("cpu", True), ("wall", False)])
def test_waiting_counts_only_on_the_wall_clock(tmp_path, kind, clock, solved):
    keys = (*PAR10, f"budget.clock={clock}")
    if kind == "function":
        result = function_task(tmp_path, "time.sleep(0.5)\nreturn 0", *keys).run()
    else:
        result = task_of(tmp_path, shell("sleep 0.5; echo 0"), {}, *keys).run()
    assert result.solved == solved and result.wall_seconds >= (0.5 if solved else 0.2) and result.cpu_seconds < 0.2


@pytest.mark.parametrize(
    ("clock", "cores", "words"), [("cpu", 1, "budget.clock"), ("wall", 1, "cores = N"), ("wall", 2, "")]
)
def test_a_run_that_keeps_more_cores_busy_than_are_counted_gets_a_note(tmp_path, clock, cores, words):
    text = shell(f"timeout 1 sh -c '{SPIN}' & timeout 1 sh -c '{SPIN}'; echo 1")
    notes = report_of(
        task_of(tmp_path, text, {}, "budget.seconds=60", f"budget.clock={clock}"), cores=cores
    ).result.notes
    notes = [note for note in notes if "cores of their own" not in note]
    assert words in notes[0] if words else not notes


def test_a_stopped_program_is_killed_and_run_again(tmp_path):
    script = 'echo >> "$1"; [ "$(wc -l < "$1")" -gt 1 ] || kill -STOP $$; echo 5'
    assert task_of(tmp_path, shell(script, "", str(tmp_path / "calls")), {}).run().cost == 5


def test_a_hung_function_shows_where_and_leaves_no_process(tmp_path):
    task = function_task(tmp_path, "print(os.getpid())\ntime.sleep(600)", top="import os")
    report = report_of(task, time_limit=8)
    assert report.error.startswith("hung") and "mine.py" in report.error
    assert not psutil.pid_exists(int(report.log.stdout))


def test_a_program_that_is_not_there_cannot_be_started(tmp_path):
    task = task_of(tmp_path, CUSTOM + 'command = ["true"]', {})
    with pytest.raises(SolverError, match="cannot be started: No such file"):
        replace(task, runner=replace(task.runner, command=("no-such-program",))).run()


def test_a_controller_answers_for_workers_that_cannot(tmp_path):
    code = (
        "import signal, subprocess, sys\nsignal.signal(15, lambda *_: sys.exit(print('best 5')))\n"
        f"print('best 9', flush=True)\nsubprocess.run(['sh', '-c', {SPIN!r}], check=True)"
    )
    text = command("{python}", "-S", "-c", code, output=r"trace = 'best (\d+)'")
    assert task_of(tmp_path, text, {}, "budget.seconds=0.6").run().cost == 5


def test_half_a_line_of_a_killed_program_is_no_answer(tmp_path):
    text = shell(f"echo o 120; printf 'o 1'; {SPIN}", r"trace = 'o (\d+)'")
    assert task_of(tmp_path, text, {}, "budget.seconds=0.1").run().cost == 120


@pytest.mark.parametrize("printing", [r"printf 'o 9\ro 7\r'", r"printf '\no 9\no 7'", "echo o 9; echo o 7 >&2"])
def test_a_progress_line_has_its_own_time_on_either_stream(tmp_path, printing):
    text = shell(f"{printing}; timeout 1 sh -c '{SPIN}'; echo", r"trace = 'o (\d+)'")
    report = report_of(task_of(tmp_path, text, {}, *PAR10, *KNOWN, "budget.seconds=60"))
    assert report.result.solved and report.result.cpu_seconds < report.usage.cpu_seconds / 2


def test_a_reported_time_of_zero_gives_way_to_the_measured_one(tmp_path):
    text = shell("echo done in 0.00", r"solved = 'done', seconds = 'in (\S+)'")
    result = task_of(tmp_path, text, {}, *PAR10).run()
    assert result.cpu_seconds > 1e-5 and "is 0" in result.notes[0]


@pytest.mark.parametrize(("best_known", "solved"), [(100, None), (-100, False), (-40, True)])
def test_a_score_is_never_set_against_a_best_known_cost_of_the_other_sign(tmp_path, best_known, solved):
    text = shell("echo profit 40", r"score = 'profit (\d+)'")
    report = report_of(task_of(tmp_path, text, {}, *PAR10, KNOWN[0], f"problem.best_known={{a={best_known}}}"))
    assert report.result.solved == solved if report.result else solved is None and "negative scores" in report.error


def test_a_trace_is_put_in_order_and_held_to_its_run(tmp_path):
    body = "return dict(cost=7, evaluations=60, trace=[(800, 3), (50, 7), (10, 9)])"
    result = function_task(tmp_path, body, "search.minimize=evaluations-to-solution", *KNOWN).run()
    assert result.evaluations == 50 and [point["cost"] for point in result.trace] == [9, 7, 7]


@pytest.mark.parametrize("kind", ["function", "program"])
def test_children_that_nobody_waits_for_count_too(tmp_path, kind):
    body = (
        "signal.signal(signal.SIGCHLD, signal.SIG_IGN)\nfor _ in range(4):\n    if not os.fork():\n"
        "        burn(0.1); os._exit(0)\n    try: os.wait()\n    except ChildProcessError: pass\n"
    )
    if kind == "function":
        task = function_task(tmp_path, f"{body}return 1", top="import os, signal")
    else:
        task = task_of(tmp_path, command("{python}", "-c", f"{BURN}\nimport os, signal\n{body}print(1)"), {})
    assert 0.25 < task.run().cpu_seconds < 0.7
