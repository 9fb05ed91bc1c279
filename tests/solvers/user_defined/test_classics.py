"""Tabu search on attributes, iterated greedy and the local search of children, against plain Python."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import solvers
from solvers import api, registry
from solvers.kernel.progress import Progress
from solvers.kernel.run import Meter, Run
from solvers.problems.user_defined import tabu
from solvers.problems.user_defined.checks import moved
from tests.solvers.user_defined import parts
from tests.solvers.user_defined.problems import INTEGERS, KINDS, ORDERING, change, load, plain_cost
from tests.solvers.workbench import Workbench

SIZE = 7
FROM_ZERO = replace(INTEGERS, genome=solvers.Integers(SIZE, 0, 3))


def whole_cost(data, genes):
    return (data[0] * genes * genes.reshape(-1, 1)).sum()


WHOLE = replace(
    FROM_ZERO, load=lambda size: ((1e6 * load(size)[0]).astype(int),), cost=whole_cost, changes={"set": change}
)


def links(order):
    return {frozenset(pair) for pair in zip(order, np.roll(order, 1), strict=True)}


def tabu_steps(problem, **given):
    """The genome before the first step, and after each."""
    instance = registry.load_solvable(problem, str(SIZE), Path())
    bench = Workbench(instance, algorithm="tabu", tenure_random=0, tenure_per_gene=0, **given)
    meter, state = Meter(real_costs=True, target=-np.inf), bench.state
    progress = Progress(meter.counters, state.genome.copy(), state.genome[:0].copy(), meter.trace)
    memory = tabu.new_memory(Run(instance, bench.params, state, bench.rng, progress, meter))
    while True:
        yield state.genome.copy()
        tabu._search(state, bench.rng, progress, meter.evaluations + 1, memory)


@pytest.mark.parametrize("aspiration", [False, True])
@pytest.mark.parametrize(
    ("problem", "move", "values"),
    [
        (FROM_ZERO, "set", range(4)),
        (WHOLE, "set", range(4)),
        (INTEGERS, "set", range(-2, 4)),
        (KINDS["bits"], "flip", range(2)),
        (ORDERING, "swap", range(SIZE)),
    ],
)
def test_each_step_is_the_best_move_that_is_not_tabu(problem, move, values, aspiration):
    data, tenure, free_at = problem.load(SIZE), 4, {}
    steps, lowest = tabu_steps(problem, move=move, tenure=tenure, aspiration=aspiration), np.inf
    for step, (before, after) in enumerate(itertools.islice(itertools.pairwise(steps), 150)):
        lowest, allowed = min(lowest, problem.cost(data, before)), []
        for each in (moved(before, move, i, j) for i in range(SIZE) for j in values):
            is_free = [free_at.get((i, each[i]), 0) <= step for i in np.flatnonzero(each != before)]
            if is_free and (any(is_free) or (aspiration and problem.cost(data, each) < lowest - 1e-9)):
                allowed.append(problem.cost(data, each))
        assert problem.cost(data, after) == pytest.approx(min(allowed))
        free_at |= {(i, before[i]): step + 1 + tenure for i in np.flatnonzero(after != before)}


@pytest.mark.parametrize("move", ["reverse", "insert"])
def test_a_link_that_a_move_broke_stays_broken_for_the_tenure(move):
    genomes = list(itertools.islice(tabu_steps(ORDERING, move=move, tenure=1, aspiration=False), 200))
    broken = [links(before) - links(after) for before, after in itertools.pairwise(genomes)]
    assert sum(map(len, broken)) > 100
    assert not any(gone & links(later) for gone, later in zip(broken, genomes[2:], strict=False))


def is_local_optimum(kind, size, solution):
    move, values = ("insert", range(size)) if kind == "permutation" else ("set", range(-2, 4))
    others = (moved(np.array(solution), move, i, j) for i in range(size) for j in values)
    return min(plain_cost(kind, size, each) for each in others) > plain_cost(kind, size, solution) - 1e-9


@pytest.mark.parametrize(
    ("kind", "problem"),
    [
        ("permutation", ORDERING),
        ("permutation", replace(ORDERING, changes=None)),
        ("permutation", replace(ORDERING, insertion=parts.best_insertion)),
        ("integers", INTEGERS),
    ],
)
def test_iterated_greedy_ends_an_iteration_at_a_local_optimum_and_gains_from_more(kind, problem):
    instance = registry.load_solvable(problem, "25", Path())
    first, later = (
        [api.plan(instance, "iterated-greedy", {"iterations": count}, 10**7, None, seed).run() for seed in range(4)]
        for count in (1, 100)
    )
    assert all(each.stop_reason == "iterations" and is_local_optimum(kind, 25, each.solution) for each in first)
    assert sum(each.cost for each in later) < sum(each.cost for each in first)


def test_a_child_climbs_to_a_local_optimum():
    instance, settings = registry.load_solvable(ORDERING, "25", Path()), {"population": 4, "generations": 2}
    for climbing in ({}, {"local_patience": 20}):
        result = api.plan(instance, "genetic", settings | climbing, 10**7, None, 0).run()
        assert result.stop_reason == "iterations"
        assert is_local_optimum("permutation", 25, result.solution) == bool(climbing)


def test_a_mutant_has_the_same_cost_by_its_change_as_in_full():
    by_change, in_full = (
        solvers.solve(each, SIZE, "genetic", evaluations=300) for each in (WHOLE, replace(WHOLE, changes=None))
    )
    assert [point["cost"] for point in by_change.trace] == [point["cost"] for point in in_full.trace]
