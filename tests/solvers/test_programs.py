"""Programs without a wrapper: what they print, what they get, and how they end."""

import gzip
import json
import math

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cluster.runs import Order, attempt
from solvers import InputError
from solvers.runners.observation import SolverError
from solvers.runners.output import parse_number
from solvers.user_code.workspace import COPIED_UP_TO_BYTES
from solvers.values.files import HELD_UP_TO_BYTES
from tests.solvers.test_own import CUSTOM, FUNCTION, task_of, write
from tests.studies.driving import study_from
from tests.sweep.launching.support import gone

TIMED = ("budget.seconds=0.1", "search.minimize=par10")
SPIN = "while :; do :; done"


def shell(script, output="", *arguments):
    table = f"output = {{ {output} }}\n" if output else ""
    return f"{CUSTOM}command = {json.dumps(['sh', '-c', script, 'sh', *arguments])}\n{table}"


def burning(seconds):
    return f"import time\nend = time.process_time() + {seconds}\nwhile time.process_time() < end: pass\n"


@pytest.mark.parametrize(
    ("printed", "cost"),
    [
        (".5", 0.5),
        ("+1.25E+01", 12.5),
        (r"50%%\r100%%\r12.5\n", 12.5),
        (r"  -1.5D-01 \r\n\r\n", -0.15),
        ("007.", 7),
        ("[1] 3", 3),
        (r"\033[1;32m4\033[0m", 4),
    ],
)
def test_numbers_are_read_as_programs_print_them(tmp_path, printed, cost):
    assert task_of(tmp_path, shell(f"printf -- '{printed}'"), {}).run().cost == cost


@given(st.floats(allow_nan=False), st.sampled_from(["{!r}", "{:+.17E}", " {:.17g} "]))
def test_every_number_survives_printing(number, form):
    assert parse_number(form.format(number), "cost") == number


def test_patterns_pick_their_last_match_from_either_stream(tmp_path):
    script = "echo best 9; echo 'best 1,234,567, at last'; echo 'time: .25s nodes: 40' >&2; echo OPTIMAL"
    output = r"cost = 'best (\S+)', seconds = 'time: (\S+)s', nodes = 'nodes: (\d+)', solved = '^OPTIMAL$'"
    result = task_of(tmp_path, shell(script, output), {}).run()
    assert (result.cost, result.cpu_seconds, result.metrics, result.solved) == (1234567, 0.25, {"nodes": 40}, True)


@pytest.mark.parametrize(("code", "solved"), [(10, True), (20, True), (0, False), (30, False)])
def test_an_exit_code_is_all_that_a_goal_in_time_needs(tmp_path, code, solved):
    text = shell(f"exit {code}", "solved_codes = [10, 20], unsolved_codes = 30")
    result = task_of(tmp_path, text, {}, "budget.seconds=60", "search.minimize=par10").run()
    assert result.solved == solved and math.isnan(result.cost)


@pytest.mark.parametrize(
    ("script", "output", "words"),
    [
        ("echo half way; echo no licence >&2; exit 3", "solved_codes = 10", ["exit code: 3", "half way", "no licence"]),
        ("echo Cost 5", r"cost = 'cost (\d+)'", ["output.cost matches nothing", "Cost 5"]),
        ("echo cost none", r"cost = 'cost (\S+)'", ["picked 'none'"]),
        ("echo 5", r"seconds = 'time (\S+)'", ["output.seconds matches nothing"]),
        ("echo 12,5", "", ["a number or JSON", "12,5"]),
    ],
)
def test_a_failure_shows_the_command_and_the_last_output(tmp_path, script, output, words):
    error = attempt(Order(task_of(tmp_path, shell(script, output, "--seed={seed}"), {}), 60), "node").error
    assert all(word in error for word in [*words, "command: sh -c", "--seed=7"]) and "Traceback" not in error


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ("solved_code = [10]", "did you mean 'solved_codes'"),
        ("solved_codes = [300]", "from 0 to 255"),
        ("solved_codes = 1, unsolved_codes = 1", "among both"),
        ("cost = 'cost ('", "output.cost: not a regular expression"),
        (r"cost = 'cost \d+'", "in brackets"),
        (r"trace = '(\d+) (\d+)'", "name its groups"),
        ("nodes = 3", "expected a pattern"),
    ],
)
def test_a_wrong_output_table_is_refused(tmp_path, output, words):
    with pytest.raises(InputError, match=words):
        study_from(tmp_path, shell("true", output))


@pytest.mark.parametrize("entry", ["3", "[1, 2]", "{ low = 1, high = 4 }", "{ values = [1, 2] }"])
def test_a_parameter_may_still_be_called_output(tmp_path, entry):
    (arm,) = study_from(tmp_path, shell("true", "", "{output}") + f"output = {entry}").arms
    assert "output" in arm.parameters and arm.own.solver.output is None


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("#!/bin/sh\r\necho 3\r\n", "Windows line ends"),
        ("\ufeff#!/bin/sh\necho 3", "byte order mark"),
        ("echo 3", "no #! line"),
        ("#!/usr/bin/env pyhton\n", "'pyhton' is not on this machine"),
    ],
)
def test_a_script_that_cannot_start_is_refused(tmp_path, script, words):
    with pytest.raises(InputError, match=words):
        task_of(tmp_path, CUSTOM + 'command = ["./run.sh"]', {"run.sh": script})


@pytest.mark.parametrize("size", [10, COPIED_UP_TO_BYTES + 1])
def test_a_program_gets_the_file_under_its_name_with_its_bytes(tmp_path, size):
    raw = (gzip.compress(b"min: 2 x;\r\n") + bytes(size))[:size]
    (tmp_path / "expected").write_bytes(raw)
    text = shell(
        f'test "$(basename "$1")" = "my model.lp.gz" && cmp "$1" {tmp_path}/expected && echo 1', "", "{instance}"
    )
    assert (
        task_of(tmp_path, text, {"set/my model.lp.gz": raw}, "problem.instances=[" + f"{tmp_path}/my étude/set]")
        .run()
        .cost
        == 1
    )


def test_a_program_that_spoils_its_instance_spoils_no_other_run(tmp_path):
    text = shell('echo x >> "$1"; wc -l < "$1"', "", "{instance}").replace("[arms", 'problem.instance = "a.txt"\n[arms')
    task = task_of(tmp_path, text, {"a.txt": "1\n"})
    assert [task.run().cost, task.run().cost] == [2, 2]


def test_a_large_program_travels_by_its_digest(tmp_path):
    script = "#!/bin/sh\necho 4; exit\n" + "#" * HELD_UP_TO_BYTES
    task = task_of(tmp_path, CUSTOM + 'command = ["./big.sh"]', {"big.sh": script})
    assert [file.bytes for file in task.file_refs] == [len(script)] and [task.run().cost, task.run().cost] == [4, 4]


@pytest.mark.parametrize("script", [SPIN, f"setsid sh -c '{SPIN}' & sleep 600", f"(sh -c '{SPIN}' &); sleep 600"])
def test_a_program_is_ended_at_its_cutoff_with_its_childrens_time(tmp_path, script):
    result = task_of(tmp_path, shell(script, "solved_codes = 0"), {}, *TIMED).run()
    assert (result.solved, result.stop_reason) == (False, "cutoff") and 0.1 <= result.cpu_seconds < 5


@pytest.mark.parametrize(
    "body",
    [
        burning(0.36) + "return 0",
        burning(0.105) + "return 0",
        f"import subprocess\nsubprocess.run(['sh', '-c', '{SPIN}'])",
    ],
)
def test_a_function_past_its_cutoff_is_unsolved(tmp_path, body):
    code = "def solve(*_):\n    " + body.replace("\n", "\n    ")
    result = task_of(tmp_path, CUSTOM + FUNCTION, {"mine.py": code}, *TIMED).run()
    assert (result.solved, result.stop_reason) == (False, "cutoff")


def test_an_import_inside_a_function_costs_no_run(tmp_path):
    files = {"mine.py": "def solve(*_):\n    import slow\n    return 0", "slow.py": burning(0.3)}
    task = task_of(tmp_path, CUSTOM + FUNCTION, files, *TIMED)
    assert [task.run().solved, task.run().solved] == [True, True]


def test_a_reported_time_past_the_cutoff_is_unsolved(tmp_path):
    text = shell("echo time 0.36; exit 10", r"solved_codes = 10, seconds = 'time (\S+)'")
    result = task_of(tmp_path, text, {}, *TIMED).run()
    assert (result.solved, result.cpu_seconds) == (False, 0.36)


def test_where_cost_is_the_goal_a_slightly_late_answer_stands(tmp_path):
    text = CUSTOM + f"command = {json.dumps(['{python}', '-c', burning(0.3) + 'print(3)'])}"
    result = task_of(tmp_path, text, {}, "budget.seconds=0.05").run()
    assert (result.cost, result.stop_reason) == (3, "returned") and "overruns its budget" in result.notes[0]


def test_where_cost_is_the_goal_a_program_that_never_answers_fails(tmp_path):
    with pytest.raises(SolverError, match="no answer within its budget"):
        task_of(tmp_path, shell(SPIN), {}, "budget.seconds=0.01").run()


def test_an_anytime_program_is_asked_to_end_and_keeps_its_best(tmp_path):
    text = shell(f"trap 'echo o 5; exit' TERM; echo o 9; echo o 7; {SPIN}", r"trace = '^o (\d+)'")
    result = task_of(tmp_path, text, {}, "budget.seconds=0.2").run()
    assert (result.cost, result.stop_reason) == (5, "cutoff")
    assert [point["cost"] for point in result.trace] == [9, 7, 5, 5]
    assert result.trace[0]["seconds"] < result.trace[2]["seconds"]


@pytest.mark.parametrize("kind", ["program", "function", "hung"])
def test_every_descendant_ends_with_its_run(tmp_path, kind):
    note = tmp_path / "pid"
    script = f"(setsid sh -c 'echo $$ > {note}; exec sleep 600' &); until test -s {note}; do sleep 0.01; done; "
    code = f"import os\ndef solve(*_):\n    return os.system({script + 'true'!r})"
    text = CUSTOM + FUNCTION if kind == "function" else shell(script + ("echo 1" if kind == "program" else "sleep 600"))
    report = attempt(Order(task_of(tmp_path, text, {"mine.py": code}), 3 if kind == "hung" else 60), "node")
    assert (report.result is None) == (kind == "hung")
    pid = int(note.read_text())
    assert not psutil.pid_exists(pid) or gone([psutil.Process(pid)])


def test_json_progress_lines_are_a_trace(tmp_path):
    lines = [{"evaluations": 1, "cost": 9}, {"status": "busy"}, {"evaluations": 5, "cost": 4}, {"cost": 4, "nodes": 2}]
    write(tmp_path, {"log": "\n".join(map(json.dumps, lines))})
    result = task_of(tmp_path, shell(f"cat {tmp_path}/log"), {}).run()
    assert [(point["evaluations"], point["cost"]) for point in result.trace] == [(1, 9), (5, 4), (100, 4)]
    assert result.metrics == {"nodes": 2}


@pytest.mark.parametrize(("times", "cost"), [(1, 5), (2, None)])
def test_a_program_that_is_killed_gets_a_second_chance(tmp_path, times, cost):
    script = f'echo >> "$1"; [ "$(wc -l < "$1")" -gt {times} ] || kill -TERM $$; echo 5'
    report = attempt(Order(task_of(tmp_path, shell(script, "", str(tmp_path / "calls")), {}), 60), "node")
    assert (report.result and report.result.cost) == cost and (cost or "signal 15" in report.error)
