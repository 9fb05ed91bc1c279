"""Every algorithm on every kind of problem, with instances, settings, starts and budgets drawn at random.

`SWEEP_TEST_SEED` draws other cases, and `SWEEP_TEST_CASES` sets how many each algorithm gets on each kind of problem.
"""

import functools
import json
import math
import os
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from random import Random

import numpy as np
import pytest

import solvers
from solvers import InputError, registry
from solvers.api import plan
from solvers.problems.user_defined import checks
from solvers.settings import declared
from solvers.values.parameters import Range
from solvers.values.progress import Cap
from tests.solvers.user_defined import problems
from tests.solvers.user_defined.parts import PARTS, with_parts

SEED = os.environ.get("SWEEP_TEST_SEED", "0")
CASES = int(os.environ.get("SWEEP_TEST_CASES", "40"))
CASES_PER_KERNEL = 40
"""A puzzle's move, `local_search` and its weights of 0 decide which kernel is compiled, so they change only
after so many cases."""
CAP = Cap.at("seconds", 0.1)
"""Ends the longest runs, and those whose settings make an evaluation very slow."""
RIGHT_REFUSALS = "at least one weight|limit (is|of) 4 GiB|every piece is a clue"
STOPPED_BY = {"patience": ("patience", "rejections"), "iterations": ("iterations", "generations")}

KITS = [
    "board 1x1\npieces monominoes",
    "board 1x6\npieces dominoes x3",
    "board 4x4\npieces dominoes x8",
    "board 5x8\npieces tetrominoes x2",
    "board 3x4\npieces trominoes x2",
    "board\n.####\n##.##\n#####\n#####\n\npiece ell x2\n###\n#..\n\npieces P U",
    "board\n###.###\n###.###\n\npieces trominoes dominoes monominoes\npieces trominoes",
]


def puzzle_spec(kind, draw, folder):
    if kind == "edge-matching":
        rows, cols = draw.choice([(draw.randint(1, 7), draw.randint(1, 9)), (4, 4), (5, 6), (8, 7), (16, 16)])
        clues = min(draw.choice([0, 0, 0, 1, 5, draw.randint(0, rows * cols), rows * cols - 2]), rows * cols)
        return f"generated:{rows}x{cols}:seed={draw.randrange(5)}:clues={max(clues, 0)}"
    if kind == "knights-tour":
        rows, cols = draw.choice([(draw.randint(1, 12), draw.randint(1, 12)), (3, draw.randint(4, 30))])
        start = f":start={draw.randrange(rows)},{draw.randrange(cols)}"
        return f"{rows}x{cols}" + draw.choice(["", ":closed"]) + draw.choice(["", start])
    if kind == "queens":
        return str(draw.choice([draw.randint(1, 12), draw.randint(13, 200)]))
    kit = folder / f"kit-{(number := draw.randrange(len(KITS)))}.txt"
    kit.write_text(KITS[number])
    return draw.choice([str(kit), draw.choice(["3x20", "15x4", "5x12", "6x10", "8x8:hole=2x2"])])


def first_gene(data, genes):
    return data[1] * genes[0]


def first_gene_by_insert(data, order, i, j):
    return data[1] * ((order[1] if i == 0 else order[i] if j == 0 else order[0]) - order[0])


def first_gene_by_flip(data, bits, i):
    return data[1] * (1 - 2 * bits[0]) * (i == 0)


def first_gene_by_set(data, genes, i, value):
    return data[1] * (value - genes[0]) * (i == 0)


FIRST_GENE_BY = {"insert": first_gene_by_insert, "flip": first_gene_by_flip, "set": first_gene_by_set}


def numbers(size, scale, whole):
    """Whole weights give many ties, and costs of exactly 0."""
    weights = problems.load(size)[0]
    return (weights.round() if whole else weights) * scale, scale


def true_costs(kind, data, genome):
    weights, genes = data[0], np.array(genome)
    main = np.tril(weights[genes][:, genes], -1).sum() if kind == "permutation" else genes @ weights @ genes + data[1]
    return {"main": main, "first": data[1] * genome[0]}


@functools.cache
def user_defined(kind, size, scale, whole, changes, several, target, parts=frozenset()):
    """The instance, and a function that gives a genome's cost without any code of ours."""
    data, problem = numbers(size, scale, whole), problems.KINDS[kind]
    ((move, change),) = problem.changes.items()
    if several:
        by_cost = {"main": change} | ({"first": FIRST_GENE_BY[move]} if changes == "all" else {})
        problem = replace(problem, cost={"main": problem.cost, "first": first_gene}, changes={move: by_cost})
    problem = replace(problem, load=lambda _: data, changes=problem.changes if changes else None, target=target)
    problem = with_parts(problem, kind, parts)

    def truth(genome):
        low, high = {"permutation": (0, size - 1), "bits": (0, 1), "integers": (-2, 3)}[kind]
        assert len(genome) == size and low <= min(genome) <= max(genome) <= high
        assert kind != "permutation" or len(set(genome)) == size
        costs = true_costs(kind, data, genome)
        return pytest.approx(costs["main"] + costs["first"] * several, abs=1e-9 * scale)

    return registry.load_solvable(problem, str(size), Path()), truth, -math.inf if target is None else target


def drawn_problem(kind, draw, folder):
    """An instance, its true cost function, and the cost at which it is solved."""
    if kind not in registry.PUZZLES:
        size, scale = draw.choice([1, 2, 3, 7, 24]), draw.choice([1.0, 1.0, 1e-12, 3e9])
        target = draw.choice([None, None, (0.01 - size / 2) * scale, 0.01 * scale])
        changes = draw.choice([None, "some", "all"])
        parts = frozenset(part for part in PARTS if draw.random() < 0.5) if draw.random() < 0.7 else frozenset()
        return user_defined(kind, size, scale, draw.random() < 0.4, changes, draw.random() < 0.5, target, parts)
    puzzle = registry.puzzle(kind)
    while puzzle.obstacle(instance := puzzle.load(puzzle_spec(kind, draw, folder), Path())):
        pass
    return instance, lambda solution: puzzle.verify(instance, json.loads(json.dumps(solution))).cost, 0


def drawn_value(parameter, draw):
    """Often one that a search would try, and otherwise any that is allowed, the ends included."""
    if parameter.type is bool or parameter.choices:
        return draw.choice(parameter.choices or (False, True, parameter.default))
    low, high = parameter.low, min(parameter.high, 10**18 if parameter.type is int else 1e300)
    search = parameter.search or (parameter.default,)
    usual = draw.uniform(search.low, search.high) if isinstance(search, Range) else draw.choice(search)
    near = low + min(high - low, 1000) * draw.choice([draw.random(), 10 ** draw.uniform(-4, 0)])
    anywhere = low + (high - low) ** draw.random() * draw.random()
    value = draw.choices([parameter.default, usual, near, anywhere, low, high], [4, 5, 4, 1, 1, 1])[0]
    return parameter.type(min(max(value, low), high))


def drawn_settings(parameters, draw, kernel):
    settings = {}
    zeros = kernel if "w_blocks" in parameters or "w_islands" in parameters else draw
    for name, parameter in parameters.items():
        if name == "start_from":
            settings[name] = draw.choice(parameters["start_share"].when[1]) if draw.random() < 0.25 else ""
        elif name in ("move", "local_search"):
            settings[name] = drawn_value(parameter, kernel)
        elif name.startswith("w_"):
            settings[name] = drawn_value(parameter, draw) or draw.random() if zeros.random() < 0.5 else 0.0
        elif parameter.applies(settings) and (name not in sum(STOPPED_BY.values(), ()) or draw.random() < 0.2):
            settings[name] = drawn_value(parameter, draw)
    weights = [name for name in settings if name.startswith("w_")]
    if weights and ((zeros is kernel and kernel.random() < 0.4) or not any(map(settings.get, weights))):
        settings |= dict.fromkeys(weights, 0.0) | {weights[0]: 1.0}  # The first term alone has kernels of its own.
    for name, parameter in parameters.items():
        if name in settings and parameter.at_most in settings:
            settings[name], settings[parameter.at_most] = sorted([settings[name], settings[parameter.at_most]])
    return settings


def drawn_start(instance, draw):
    """A good solution, or a first one of other settings, which may be one that the run's own can't hold."""
    if draw.random() < 0.5:
        return plan(instance, "annealing", {}, 2000, None, draw.randrange(99)).run().solution
    parameters = declared(instance.problem, "genetic", instance.shape)
    names = [name for name in ("start", "placement", "growth") if name in parameters]
    settings = {name: drawn_value(parameters[name], draw) for name in names}
    settings |= {"edge-matching": {"move": "pair"}, "queens": {"move": "row"}}.get(instance.problem, {})
    return plan(instance, "hill-climbing", settings, 1, None, draw.randrange(99)).run().solution


def check(result, budget, truth, target):
    assert result.cost == truth(result.solution)
    assert result.solved == (result.cost <= target) == (result.stop_reason == "solved")
    assert 1 <= result.evaluations <= (budget.evaluations or math.inf)
    assert result.stop_reason != "evaluations" or result.evaluations == budget.evaluations
    assert result.stop_reason != "seconds" or result.cpu_seconds >= budget.seconds
    assert result.stop_reason != "not-yet"
    assert result.stop_reason not in STOPPED_BY or any(map(result.params.get, STOPPED_BY[result.stop_reason]))
    last = result.trace[-1]
    assert last["cost"] == result.cost and last["evaluations"] <= result.evaluations
    assert last["seconds"] <= result.cpu_seconds + 1e-6
    for before, after in pairwise(result.trace):
        assert before["cost"] > after["cost"]
        assert before["evaluations"] <= after["evaluations"] and before["seconds"] <= after["seconds"]
    for member in result.front or ():
        assert sum(member["costs"].values()) == truth(member["solution"])


def timeless(result):
    return result.solution, result.evaluations, result.stop_reason, [point["cost"] for point in result.trace]


def run_case(kind, algorithm, seed, number, folder):
    """Whether the case ran, rather than being rightly refused."""
    draw = Random(f"{seed} {kind} {algorithm} case {number}")
    kernel = Random(f"{seed} {kind} {algorithm} kernel {number // CASES_PER_KERNEL}")
    instance, truth, target = drawn_problem(kind, draw, folder)
    parameters = declared(instance.problem, algorithm, instance.shape)
    settings = drawn_settings(parameters, draw, kernel if kind in registry.PUZZLES else draw)
    evaluations, seconds = round(10 ** draw.choice([draw.uniform(0, 3), 4, 5, 6])), None
    if draw.random() < 0.1:
        evaluations, seconds = draw.choice([None, evaluations]), draw.choice([1e-6, 0.01])
    start = None
    try:
        try:
            if settings.get("start_from") == "" and draw.random() < 0.25:
                settings["start_from"] = json.dumps(start := drawn_start(instance, draw))
            task = replace(plan(instance, algorithm, settings, evaluations, seconds, number), cap=CAP)
        except InputError as error:
            assert re.search(RIGHT_REFUSALS, str(error)), error
            return False
        result = task.run()
        check(result, task.budget, truth, target)
        assert start is None or result.cost <= registry.problem(instance.problem).verify(instance, start).cost
        if seconds is None and result.cpu_seconds < CAP.limit / 5:
            again = replace(task, cap=None).run()
            assert timeless(again) == timeless(result)
    except Exception as error:
        error.add_note(f"case {number} of seed {seed}: {instance.name}, {evaluations=}, {seconds=}, {settings}")
        raise
    return True


PAIRS = [
    (kind, algorithm)
    for kind in (*registry.PUZZLES, *problems.KINDS)
    for algorithm in registry.algorithms_for(kind if kind in registry.PUZZLES else "module:PROBLEM")
]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("kind", "algorithm"), PAIRS)
def test_any_settings_give_a_verified_result_within_the_budget(kind, algorithm, tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "TRIAL_SECONDS", 0)  # Nearly every case is a new problem.
    ran = [run_case(kind, algorithm, SEED, number, tmp_path) for number in range(CASES)]
    assert sum(ran) >= CASES // 2


@pytest.mark.parametrize("restart_after", [0.03, 1.0, 1000.0])
def test_a_sweep_holds_no_swap_across_a_restart(restart_after):
    """It restarts in the middle of a sweep, or at a local optimum. Either way it must climb again."""
    settings = {"move": "sweep", "start": "random", "restart": "random", "restart_after": restart_after}
    instance = registry.load_solvable("edge-matching", "generated:6x6", Path())
    costs = []
    for seed in range(10):
        once, often = (
            solvers.solve("edge-matching", instance.name, "hill-climbing", settings, evaluations=count, seed=seed)
            for count in (4000, 100_000)
        )
        assert often.cost == registry.puzzle("edge-matching").verify(instance, often.solution).cost
        costs.append((once.cost, often.cost))
    assert sum(often < once for once, often in costs) >= 5


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_temperature_that_overflows_in_the_units_of_tiny_costs_is_still_a_number():
    instance, truth, target = user_defined("integers", 7, 1e-12, False, "all", False, None)
    task = plan(instance, "annealing", {"calibration": "pilot", "t_start": 1e300}, 10_000, None, 0)
    check(task.run(), task.budget, truth, target)
