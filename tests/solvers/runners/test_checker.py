"""`problem.check`, as a function and as a command."""

import math

import pytest

from tests.solvers.runners.support import SPIN, function_task, report_of, shell
from tests.solvers.test_own import task_of

PAR10 = ("budget.seconds=60", "search.minimize=par10")
INSTANCE = {"n.txt": "10"}


def checked(tmp_path, answer, check, *keys):
    files = INSTANCE | {"verify.py": f"import numpy as np\ndef check(instance, answer):\n    {check}"}
    code = f"def solve(*_): return {answer}"
    text = 'problem = { kind = "custom", instance = "n.txt", check = "verify:check" }\nbudget.evaluations = 9\n'
    return report_of(task_of(tmp_path, text + 'arms.own.algorithm = "mine:solve"', files | {"mine.py": code}, *keys))


@pytest.mark.parametrize(
    ("answer", "check", "cost"),
    [
        ("dict(cost=3, solution=(4, 6))", "return sum(answer['solution']) == int(instance.read_text())", 3),
        ("dict(cost=3, model={1: True})", "return np.bool_(answer['model'][1])", 3),
        ("dict(cost=3)", "return np.float32(8)", 8),
        ("[4, 5]", "return sum(answer)", 9),
        ("dict(cost=3)", "return 0", 0),
    ],
)
def test_a_checker_confirms_an_answer_or_gives_its_true_cost(tmp_path, answer, check, cost):
    result = checked(tmp_path, answer, check).result
    assert (result.cost, result.score, result.trace[-1]["cost"]) == (cost, -cost, cost)


def test_the_true_cost_replaces_all_that_the_solver_claims(tmp_path):
    result = checked(tmp_path, "dict(cost=0, solved=True, trace=[(1, 0)])", "return 8").result
    assert (result.cost, result.solved, len(result.trace)) == (8, False, 1) and "8 for 0" in result.notes[0]


def test_under_maximize_the_number_is_the_score(tmp_path):
    assert checked(tmp_path, "3", "return 8", "search.maximize=score").result.score == 8


@pytest.mark.parametrize(
    ("check", "reason", "words"),
    [
        ("return False", "wrong", "wrong answer: the checker verify:check refuses it"),
        ("assert answer == 1, 'not one'", "wrong", "not one"),
        ("return answer['x']", "error", "the checker verify:check failed: TypeError"),
        ("return None", "error", "true, false or the true cost"),
        ("return np.nan", "error", "true, false or the true cost"),
    ],
)
def test_a_wrong_answer_is_told_from_a_broken_checker(tmp_path, check, reason, words):
    report = checked(tmp_path, "3", check)
    assert (report.result, report.failure_reason) == (None, reason) and words in report.error


@pytest.mark.parametrize(
    ("script", "output", "keys", "outcome"),
    [
        ("echo SAT 10", "solved = 'SAT'", PAR10, "solved"),
        ("echo SAT 11", "solved = 'SAT'", PAR10, "wrong"),
        ("echo gave up", "solved = 'SAT'", PAR10, "returned"),
        (f"echo SAT 1; {SPIN}", "solved = 'SAT'", (*PAR10, "budget.seconds=0.1"), "cutoff"),
        ("echo cost 3 for 11", r"cost = 'cost (\d+)'", (), "wrong"),
        ("echo gave up", r"cost = 'cost (\d+)'", (), "error"),
        (f"echo o 3; {SPIN}", r"trace = 'o (\d+)'", ("budget.seconds=0.1",), "error"),
        (f"trap 'echo v 10; exit' TERM; echo o 3; {SPIN}", r"trace = 'o (\d+)'", ("budget.seconds=0.1",), "cutoff"),
    ],
)
def test_a_command_checks_what_a_program_claims(tmp_path, script, output, keys, outcome):
    problem = 'problem.instance = "n.txt"\nproblem.check = ["./verify.sh", "{instance}", "{output}"]\n[arms'
    files = INSTANCE | {"verify.sh": '#!/bin/sh\ngrep -qw "$(cat "$1")" "$2"'}
    report = report_of(task_of(tmp_path, shell(script, output).replace("[arms", problem), files, *keys))
    assert (report.result.stop_reason if report.result else report.failure_reason) == outcome


def test_a_command_may_print_the_cost_of_a_bare_solution(tmp_path):
    check = """problem.check=["sh", "-c", "echo fine; wc -w < \\"$0\\"", "{output}"]"""
    assert task_of(tmp_path, shell("echo a b c"), {}, check).run().cost == 3


def test_a_checkers_time_is_not_the_solvers(tmp_path):
    check = f"""problem.check=["sh", "-c", "timeout 0.5 sh -c '{SPIN}'; true", "{{instance}}", "{{output}}"]"""
    result = function_task(tmp_path, "return dict(solved=True)", *PAR10, check).run()
    assert result.solved and result.cpu_seconds < 0.1 and math.isnan(result.cost)


def test_a_cost_that_differs_by_rounding_keeps_the_time_to_its_target(tmp_path):
    answer = "dict(cost=375.3, evaluations=9, trace=[(1, 400), (2, 375.3)])"
    keys = ("search.minimize=evaluations-to-solution", 'problem.best_known={"n.txt"=380}')
    result = checked(tmp_path, answer, "return 375.27979", *keys).result
    assert (result.cost, result.solved, result.evaluations, result.notes) == (375.27979, True, 2, ())


def test_the_cost_of_an_unsolved_run_is_stored_only_if_it_is_right(tmp_path):
    result = checked(tmp_path, "dict(solved=False, cost=1)", "return False", *PAR10).result
    assert not result.solved and math.isnan(result.cost)
