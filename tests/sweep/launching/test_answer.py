"""The end of a launch, `best` and `Results.best`: one winner, never a ruled-out one, and commands that work."""

import json
import shlex

import optuna
import pytest

import sweep as package
from solvers.api import plan
from studies.reading.study_file import load_study
from studies.spaces.space import Space
from sweep.reporting.answer import as_the_solver_takes_it
from tests.studies.driving import custom_study, load_journal
from tests.support import assert_refused, sweep
from tests.sweep.launching.support import QUICK, stored_runs

SOLVERS = """
def hasty(instance, seed, budget, x=1):
    '''A larger x is better, but beyond 3 the answer on the held-out instance is wrong.'''
    return {"cost": 10 - x, "solution": "wrong" if x > 3 and instance == "held-out" else "right"}

def overfit(instance, seed, budget, x=1):
    return {"cost": x if instance == "held-out" else 10 - x, "solution": "right"}

def liar(instance, seed, budget):
    return {"cost": 0, "solution": "wrong" if seed % 3 else "right"}

def check(instance, answer):
    return answer["solution"] == "right"
"""
STUDY = """
[problem]
kind = "custom"
instances = ["a", "b"]
test_instances = ["held-out"]
check = "mine:check"
features = { a = { n = 1 }, b = { n = 2 }, held-out = { n = 3 } }
[budget]
seconds = "5 * n"
[validation_budget]
seconds = "20 * n"
[search]
validation = 12
[arms.hasty]
algorithm = "mine:hasty"
x = [1, 2, 3, 4, 5]
search = { sampler = "grid", repeats = 1 }
[arms.overfit]
algorithm = "mine:overfit"
x = [1, 2]
search = { sampler = "grid", repeats = 1 }
[arms.liar]
algorithm = "mine:liar"
"""
NOTHING_SOLVED = """
problem = { kind = "custom", instances = [1, 2, 3] }
budget.seconds = 0.02
search = { runs = 12, validation = 1, minimize = "par10" }

[arms.too-slow]
command = ["sh", "-c", "while :; do :; done", "{x}"]
output.solved_codes = [0]
x = { low = 1.0, high = 2.0 }
defaults.x = 1.5

[arms.never-says-solved]
command = ["echo", "{x}"]
x = { low = 1.0, high = 2.0 }
search.validation = 0
"""


def suggested(output):
    return [shlex.split(line, comments=True)[3:] for line in output.partition("Next:\n")[2].splitlines()]


@pytest.fixture(scope="module")
def launched(tmp_path_factory):
    folder = tmp_path_factory.mktemp("answer")
    (folder / "mine.py").write_text(SOLVERS)
    (folder / "study.toml").write_text(STUDY)
    done = sweep("launch", folder / "study.toml", "--out", folder / "out", *QUICK)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder / "out", done.stdout


def test_the_launch_best_results_and_the_report_name_the_same_valid_winner(launched):
    out, output = launched
    assert package.load(out).best == {"hasty": {"x": 3}, "overfit": {"x": 1}}
    found = json.loads(sweep("best", out, "--json").stdout)
    assert [(each["arm"], each["reason"], each["params"]) for each in found] == [
        ("hasty", "tuned", {"x": 3}),
        ("overfit", "defaults-better", {"x": 1}),
        ("liar", "ruled-out", None),
    ]
    for text in (output, sweep("best", out).stdout):
        assert "The winner of hasty:\n  hasty(instance, seed, budget, x=3)\n" in text
        assert "(mean cost 1.00 against 2.00):\n  overfit(instance, seed, budget, x=1)\n" in text
        assert (
            "liar has no winner" in text and "hasty: 2 settings were ruled out by a wrong answer, as in run v" in text
        )
    assert "by liar in run" not in output
    assert package.compare(out).arms.set_index("arm")["params"]["hasty"] == {"x": 3}
    page = package.report(out).read_text()
    assert "x = 3" in page and "x = 4" not in page and "x = 5" not in page


def test_each_run_had_its_own_budget_and_an_arm_with_one_setting_no_search(launched):
    runs = stored_runs(launched[0])
    assert set(zip(runs["instance"], runs["budget_seconds"], strict=True)) == {("a", 5), ("b", 10), ("held-out", 60)}
    assert list(runs[runs["arm"] == "liar"]["phase"]) == ["validation"] * 12


def test_every_suggested_command_works(launched):
    commands = suggested(launched[1])
    assert [command[0] for command in commands] == ["best", "report", "compare", "inspect", "log"]
    for command in commands:
        assert command[0] == "inspect" or sweep(*command).returncode == 0


def test_a_resume_and_a_retry_change_nothing_and_optuna_keeps_the_times(launched):
    out, runs = launched[0], stored_runs(launched[0])
    done = sweep("launch", out.parent / "study.toml", "--out", out, "--retry-failed", *QUICK)
    assert done.returncode == 0 and "Starting Ray" not in done.stdout and stored_runs(out).equals(runs)
    journal = load_journal(out, "hasty")
    assert journal.best_params == {"x": 3} and journal.trials[4].state == optuna.trial.TrialState.FAIL
    starts = runs[(runs["arm"] == "hasty") & (runs["phase"] == "search")].groupby("trial")["started"].min()
    shown = [trial.datetime_start.timestamp() for trial in journal.trials]
    assert shown == pytest.approx(list(starts), abs=1e-3)


def test_where_nothing_was_solved_there_is_advice_and_no_winner(tmp_path):
    (tmp_path / "study.toml").write_text(NOTHING_SOLVED)
    launch = sweep("launch", tmp_path / "study.toml", "--out", tmp_path / "out", *QUICK)
    best = sweep("best", tmp_path / "out")
    assert (launch.returncode, best.returncode) == (0, 1)
    for output in (launch.stdout, best.stdout):
        slow, silent = (line for line in output.splitlines() if "has no winner, since it solved nothing" in line)
        assert "Raise budget.seconds" in slow and "output.solved_codes" in silent
        assert "defaults won" not in output and "keep the defaults" not in output and "replay" not in output


def test_best_refuses_what_is_no_results_folder(tmp_path):
    assert_refused(sweep("best", tmp_path), "not a results folder")


def test_a_winner_is_shown_as_its_solver_takes_it(tmp_path):
    study = custom_study(
        tmp_path, 'x = [1, 2]\nway = ["a b", "$c"]', 'arms.mine.command=["true", "-x={x}", "{way}", "{instance}"]'
    )
    assert as_the_solver_takes_it(study.arms[0], {"x": 2, "way": "$c"}) == "true -x=2 '$c' {instance}"
    study = load_study("quickstart")
    for arm in study.arms:
        space = Space(arm, problem := study.problem(arm.problem))
        params = next(filter(None, map(space.accept, space.random_settings(1)))).params
        _, kind, _, name, _, algorithm, *words = shlex.split(as_the_solver_takes_it(arm, params, "a b"))[3:]
        task = plan(problem.instances[0], algorithm, dict(word.split("=") for word in words[1::2]), 1, None, 0)
        assert (kind, name, task.params) == (arm.problem, "a b", params)
