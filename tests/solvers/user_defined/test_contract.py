"""What every algorithm owes on every kind of genome."""

import functools
import itertools
from pathlib import Path

import numpy as np
import pytest

from solvers import api, registry
from solvers.kernel import run
from solvers.problems.user_defined.checks import moved
from solvers.settings import declared
from tests.solvers.test_contract import timeless
from tests.solvers.user_defined.problems import KINDS, plain_cost
from tests.solvers.workbench import Workbench

ALGORITHMS = ["annealing", "hill-climbing", "genetic", "moea", "tabu", "beam", "iterated-greedy"]
VALUES = {"bits": range(2), "integers": range(-2, 4)}
matrix = pytest.mark.parametrize(("kind", "algorithm"), list(itertools.product(KINDS, ALGORITHMS)))


@functools.cache
def instance_of(kind, size):
    return registry.load_solvable(KINDS[kind], str(size), Path())


def solve(kind, algorithm, params=None, size=20, evaluations=None, seconds=None, seed=0):
    return api.plan(instance_of(kind, size), algorithm, params or {}, evaluations, seconds, seed).run()


def every_genome(kind, size):
    return (
        itertools.permutations(range(size)) if kind == "permutation" else itertools.product(VALUES[kind], repeat=size)
    )


def is_legal(kind, genome):
    return sorted(genome) == list(range(len(genome))) if kind == "permutation" else set(genome) <= set(VALUES[kind])


@matrix
def test_a_run_keeps_its_budget_with_every_choice_and_stores_the_full_cost(kind, algorithm):
    parameters = declared(instance_of(kind, 20).problem, algorithm, instance_of(kind, 20).shape)
    choices = [{name: choice} for name, parameter in parameters.items() for choice in parameter.choices]
    for params, evaluations in itertools.product(choices, (1, 2, 57, 3001)):
        result = solve(kind, algorithm, params, evaluations=evaluations, seed=evaluations)
        assert is_legal(kind, result.solution) and result.cost == pytest.approx(plain_cost(kind, 20, result.solution))
        assert result.stop_reason == "exhausted" or (result.stop_reason, result.evaluations) == (
            "evaluations",
            evaluations,
        )
        costs = [point["cost"] for point in result.trace]
        assert costs == sorted(set(costs), reverse=True) and costs[-1] == result.cost and not result.solved


@matrix
def test_a_seed_repeats_a_run_wherever_its_slices_end(kind, algorithm, monkeypatch):
    first, other = (solve(kind, algorithm, evaluations=3000, seed=seed) for seed in (7, 8))
    monkeypatch.setattr(run, "SLICE_SECONDS", 1e-9)
    assert timeless(solve(kind, algorithm, evaluations=3000, seed=7)) == timeless(first) != timeless(other)
    assert solve(kind, algorithm, seconds=0.02).stop_reason in ("seconds", "exhausted")


@matrix
@pytest.mark.parametrize("size", [1, 2, 5])
def test_it_finds_the_optimum_of_a_small_instance(kind, algorithm, size):
    optimum = min(plain_cost(kind, size, genome) for genome in every_genome(kind, size))
    found = min(solve(kind, algorithm, size=size, evaluations=3000, seed=seed).cost for seed in range(4))
    assert found == pytest.approx(optimum)


@matrix
def test_it_beats_as_many_random_guesses_and_keeps_what_it_starts_from(kind, algorithm):
    draw = np.random.default_rng(0)
    guesses = (draw.permutation(30) if kind == "permutation" else draw.choice(VALUES[kind], 30) for _ in range(5000))
    found = instance_of(kind, 30)
    best_guess = min(registry.problem(found.problem).verify(found, each.tolist()).cost for each in guesses)
    result = solve(kind, algorithm, size=30, evaluations=5000)
    assert result.cost < best_guess
    assert solve(kind, algorithm, {"start_from": str(result.solution)}, 30, evaluations=50).cost <= result.cost


@pytest.mark.parametrize(
    ("kind", "move"),
    [
        *(("permutation", move) for move in ("swap", "insert", "reverse", "mixed")),
        ("bits", "flip"),
        ("integers", "set"),
    ],
)
def test_the_listed_moves_are_those_of_the_manual(kind, move):
    bench = Workbench(instance_of(kind, 6), move=move)
    genome, expected = bench.state.genome.copy(), set()
    for name in ("swap", "insert", "reverse") if move == "mixed" else [move]:
        for i, j in itertools.product(range(6), VALUES.get(kind, range(6))):
            if not (name == "reverse" and (i, j) == (0, 5)):
                expected.add(tuple(moved(genome, name, i, j).tolist()))
    assert set(bench.neighbours()) == expected - {tuple(genome.tolist())}
    for _ in bench.walk():
        assert is_legal(kind, bench.solution)


@pytest.mark.parametrize(
    ("kind", "crossover"),
    [
        *(("permutation", name) for name in ("order", "partially-mapped", "cycle", "uniform")),
        *(("integers", name) for name in ("uniform", "one-point", "two-point")),
    ],
)
def test_a_child_is_what_its_crossover_defines(kind, crossover):
    def by_stretch(first, second, low, high):
        kept = first[low:high]
        if crossover == "order":
            rest = [gene for gene in second[high:] + second[:high] if gene not in kept]
            return rest[len(first) - high :] + kept + rest[: len(first) - high]
        child = second[:low] + kept + second[high:]
        for place in [*range(low), *range(high, len(first))] if crossover == "partially-mapped" else ():
            while child[place] in kept:
                child[place] = second[first.index(child[place])]
        return child

    mixtures = 0
    for parents in Workbench(instance_of(kind, 9), crossover=crossover).breed(40):
        first, second, child = (genome.tolist() for genome in parents)
        assert is_legal(kind, child)
        mixtures += child not in (first, second)
        if crossover == "cycle" or (kind, crossover) == ("integers", "uniform"):
            assert all(gene in pair for gene, pair in zip(child, zip(first, second, strict=True), strict=True))
        elif crossover == "uniform":
            others = [gene for gene, own in zip(child, first, strict=True) if gene != own]
            assert others == sorted(others, key=second.index)
        else:
            stretches = [
                each for each in itertools.combinations(range(10), 2) if crossover != "one-point" or not each[0]
            ]
            assert child in [by_stretch(first, second, *stretch) for stretch in stretches]
    assert mixtures > 10
