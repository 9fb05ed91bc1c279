"""A user's function as the algorithm on a user-defined problem."""

import json
import re
from pathlib import Path

import pytest

import solvers
from solvers import InputError
from tests.solvers.test_own import write
from tests.studies.driving import study_from
from tests.support import sweep

MODULE = """import time
import numba
import numpy as np
import solvers

def misplaced(data, order):
    return (data * np.abs(order - np.arange(len(order)))).sum()

P = solvers.Problem(
    load=lambda size: np.arange(1, 1 + int(size)),
    genome=lambda data: solvers.Permutation(len(data)),
    cost={"misplaced": misplaced, "one": lambda data, order: 1},
    target=1,
)

@numba.njit
def swap_down(data, cost, order, i, j):
    before = cost(data, order)
    order[i], order[j] = order[j], order[i]
    if cost(data, order) > before:
        order[i], order[j] = order[j], order[i]
    return cost(data, order)

def descend(instance, seed, budget, problem, most=1000000):
    began, draw, n = time.process_time(), np.random.default_rng(seed), problem.genome.n
    order, made = np.arange(n)[::-1].copy(), 0
    while made < most and time.process_time() - began < (budget.seconds or 1e9):
        made += 1
        if swap_down(problem.data, problem.cost, order, *draw.integers(0, n, 2)) <= problem.target:
            break
    total = int(problem.data.sum())
    problem.data[:] = 0
    return {"solution": order, "evaluations": made, "total": total}
"""


def test_it_gets_the_data_the_cost_and_the_target_and_is_not_charged_for_compiling(tmp_path, monkeypatch):
    write(tmp_path, {"mine.py": MODULE})
    monkeypatch.chdir(tmp_path)
    for seed in range(2):  # Compiling takes several times this budget.
        result = solvers.solve("mine:P", 5, "mine:descend", seconds=0.05, seed=seed)
        assert (result.solved, result.solution, result.metrics["total"]) == (True, [0, 1, 2, 3, 4], 15)
        assert result.cpu_seconds < 0.05
    with pytest.raises(InputError, match="most"):
        solvers.solve("mine:P", 5, "mine:descend", {"most": "many"})
    with pytest.raises(InputError, match="needs a value for problem"):
        solvers.solve("queens", 5, "mine:descend")

    text = 'problem = { kind = "mine:P", instance = 5 }\nbudget.evaluations = 9\n'
    study = study_from(tmp_path, text + 'arms.a = { algorithm = "mine:descend", most = [1, 2] }')
    (arm,), (problem,) = type(study).from_json(study.to_json()).arms, study.problems
    assert arm.task(problem, problem.instances[0], {"most": 2}, 0).run().evaluations == 2

    words = "solve mine:P --instance 5 --algorithm mine:descend --set most=3 --evaluations 9 --json"
    shown = json.loads(sweep(*words.split(), cwd=tmp_path).stdout)
    assert shown["evaluations"] == 3 and shown["cpu_seconds"] < 0.05


def test_a_function_runs_under_solve_on_a_puzzle_and_its_failure_is_one_message(tmp_path):
    assert solvers.solve("queens", 4, lambda instance, seed, budget, last: [1, 3, 0, last], {"last": "2"}).solved
    write(tmp_path, {"mine.py": "def f(instance, seed, budget, by=1):\n    return [1, 3, 0, 2 // by]\n"})
    words = ["solve", "queens", "--instance", "4", "--algorithm", "mine:f"]
    assert "solved" in sweep(*words, cwd=tmp_path).stdout
    failed = sweep(*words, "--set", "by=0", cwd=tmp_path)
    assert failed.returncode == 1 and "ZeroDivisionError" in failed.stderr and "Traceback" not in failed.stderr


def test_the_manuals_example_runs_as_printed(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[3] / "docs/problems.md").read_text()
    example = re.search(r"## Your own algorithm.*?```python\n(.*?)```", manual, re.DOTALL)[1]
    write(tmp_path, {"problem.py": MODULE, "printed.py": example})
    monkeypatch.chdir(tmp_path)
    assert solvers.solve("problem:P", 5, "printed:mine", evaluations=2000).solution == [0, 1, 2, 3, 4]


PREPARING = """import time
import numba.core.event

calls = []

def f(instance, seed, budget, work):
    calls.append(seed)
    if calls.count(seed) == 1:
        began = time.process_time()
        while time.process_time() - began < float(work):
            pass
        with numba.core.event.trigger_event("numba:compiler_lock"):  # as Numba does while it compiles
            time.sleep(budget.seconds)
    return {"solution": [0, 1, 2, 3], "calls": calls.count(seed)}
"""


def test_what_a_call_does_beside_compiling_is_always_charged(tmp_path, monkeypatch):
    write(tmp_path, {"preparing.py": PREPARING})
    monkeypatch.chdir(tmp_path)
    for seed, (work, calls, note) in enumerate([(0.03, 2, "was repeated"), (0.15, 1, "early"), (0.5, 1, "overruns")]):
        result = solvers.solve("queens", 4, "preparing:f", {"work": work}, seconds=0.3, seed=seed)
        assert result.metrics["calls"] == calls and result.cpu_seconds >= work and note in result.notes[0]
