"""A run that reaches its cap stops there, whatever kind of solver does it."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

from solvers import api, registry
from solvers.values.progress import Cap
from solvers.values.records import Budget
from tests.solvers.test_own import CUSTOM, FUNCTION, program, task_of


def test_a_capped_kernel_makes_the_start_of_the_full_run():
    task = api.plan(registry.load_solvable("edge-matching", "generated:8x8", Path()), "annealing", {}, 10**5, None, 3)
    full, capped = task.run(), replace(task, cap=Cap.at("evaluations", 5000)).run()
    assert (capped.stop_reason, capped.evaluations) == ("capped", 5000)
    early = [[(p["evaluations"], p["cost"]) for p in each.trace if p["evaluations"] < 4096] for each in (full, capped)]
    assert early[0] == early[1] and len(early[0]) > 5
    assert replace(task, budget=Budget(seconds=600), cap=Cap.at("seconds", 0.05)).run().stop_reason == "capped"


@pytest.mark.parametrize(
    "arm", [FUNCTION, program("while True: pass"), 'command = ["sh", "-c", "(while :; do :; done) & wait"]']
)
def test_a_solver_that_never_answers_is_ended_at_its_cap(tmp_path, arm):
    files = {"mine.py": "def solve(*_):\n    while True:\n        try: pass\n        except Exception: pass"}
    task = task_of(tmp_path, CUSTOM + arm, files, "budget.seconds=600", "search.minimize=par10")
    result = replace(task, cap=Cap.at("seconds", 0.2)).run()
    assert (result.stop_reason, result.solved) == ("capped", False)
    assert math.isnan(result.cost) and 0.15 < result.cpu_seconds < 600


@pytest.mark.parametrize(
    ("spent", "cost", "reason"), [("budget.evaluations", 1, "capped"), (3, 1, "returned"), (39, 0, "solved")]
)
def test_a_solver_gets_its_cap_as_its_budget(tmp_path, spent, cost, reason):
    files = {"mine.py": f"def solve(text, seed, budget): return dict(cost={cost}, evaluations={spent})"}
    task = task_of(tmp_path, CUSTOM + FUNCTION, files, "search.minimize=evaluations-to-solution")
    result = replace(task, cap=Cap.at("evaluations", 40)).run()
    assert result.stop_reason == reason and result.evaluations <= 40
