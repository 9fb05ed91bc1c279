import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvers
from solvers import InputError
from solvers.kernel.compiling import entry
from solvers.problems.puzzles.queens import encodings
from solvers.problems.puzzles.queens.kernels import ranks
from solvers.problems.puzzles.ranked_set import ranked_set
from tests.solvers.workbench import Workbench, load

MOVES = ["conflict", "swap", "row"]
settings = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 10**6),
        "start": st.sampled_from(["greedy", "random"]),
        "fitness": st.sampled_from(["attacks", "normalised"]),
        "w_rows": st.sampled_from([1.0, 0.0, 0.3]),
        "w_rising": st.sampled_from([1.0, 0.0, 0.7]),
    }
)


@pytest.mark.parametrize("move", MOVES)
@given(n=st.integers(1, 20), given=settings)
def test_differences_add_up_to_the_weighted_attacks(move, n, given):
    bench = Workbench(load("queens", n), move=move, **given)
    for _ in bench.walk(30):
        rows = bench.solution
        weight_of_slope = {0: given["w_rows"], -1: given["w_rising"], 1: 1.0}
        attacks = sum(weight_of_slope.get((rows[b] - rows[a]) / (b - a), 0) for a, b in combinations(range(n), 2))
        expected = attacks if given["fitness"] == "attacks" else 100 - encodings.fitness(n, attacks)
        assert bench.state.now.energy == pytest.approx(expected, abs=1e-8)
        assert move == "row" or sorted(rows) == list(range(n))


@pytest.mark.parametrize("move", MOVES)
def test_children_are_valid_and_take_after_both_parents(move):
    bench, inherited = Workbench(load("queens", 30), move=move, start="random"), np.zeros(2)
    for first, second, child in bench.breed(30):
        assert move == "row" or sorted(child) == list(range(30))
        inherited += np.mean(child == first), np.mean(child == second)
    assert min(inherited) / 30 > 0.25


@pytest.mark.parametrize(("move", "n", "size"), [("row", 6, 30), ("swap", 6, 15), ("swap", 7, 21)])
def test_every_neighbour_is_listed_once(move, n, size):
    found = Workbench(load("queens", n), move=move, start="random").neighbours()
    assert len(found) == len(set(found)) == size


def test_aimed_swaps_always_move_an_attacked_queen():
    bench = Workbench(load("queens", 8))
    bench.hold_solution(rows := [2, 5, 3, 0, 7, 4, 1, 6])
    attacked = {c for a, b in combinations(range(8), 2) if abs(rows[a] - rows[b]) == b - a for c in (a, b)}
    moved = {frozenset(np.flatnonzero(np.array(found) != rows).tolist()) for found in bench.neighbours()}
    assert 0 < len(attacked) < 7
    assert moved == {frozenset(pair) for pair in combinations(range(8), 2) if attacked.intersection(pair)}


def test_a_start_with_repeated_rows_becomes_a_permutation():
    bench = Workbench(load("queens", 5))
    bench.hold_solution([3, 3, 0, 0, 4])
    assert bench.solution == [3, 1, 0, 2, 4]


@entry
def _add_to_rank(rows, digits, free, amount, column):
    ranks.to_digits(digits, rows, free)
    ranks.add(digits, amount, column)
    ranks.to_rows(rows, digits, free)


@given(st.integers(1, 40).flatmap(lambda n: st.permutations(range(n))), st.integers(-(10**18), 10**18), st.data())
def test_rank_arithmetic_is_exact(permutation, amount, data):
    n, rows = len(permutation), np.array(permutation, np.int32)
    column = data.draw(st.integers(0, n - 1))
    _add_to_rank(rows, np.zeros_like(rows), ranked_set(n), amount, column)
    expected = encodings.to_rank(encodings.to_code(permutation)) + amount * math.factorial(n - 1 - column)
    assert encodings.to_rank(encodings.to_code(rows.tolist())) == expected % math.factorial(n)


@pytest.mark.parametrize("given", [{}, {"radius": 1000}, {"population": 2}, {"population": 1, "offspring": 1}])
def test_population_tabu_solves_eight_queens(given):
    given = {"start": "random", "radius": 40320 * (given.get("population", 9) < 3), **given}
    runs = [solvers.solve("queens", 8, "population-tabu", given, evaluations=100_000, seed=seed) for seed in range(10)]
    assert sum(run.solved for run in runs) >= 7


def test_population_tabu_counts_steps_and_keeps_to_its_radius():
    given = {"start": "random", "population": 1, "offspring": 3, "radius": 5}
    first = solvers.solve("queens", 30, "population-tabu", given, evaluations=1)
    run = solvers.solve("queens", 30, "population-tabu", given | {"iterations": 10}, evaluations=1000)
    assert (run.stop_reason, run.evaluations) == ("iterations", 31)
    before, after = (encodings.to_rank(encodings.to_code(result.solution)) for result in (first, run))
    assert 0 < abs(after - before) <= 50


@pytest.mark.parametrize("n", [1, 4, 5, 6, 8, 256, 100_000])
def test_default_annealing_solves(n):
    assert solvers.solve("queens", n, evaluations=10**6).solved


def test_a_weight_on_rows_alone_is_refused_where_rows_never_clash():
    with pytest.raises(InputError, match="w_rising, w_falling: at least one"):
        solvers.solve("queens", 8, params={"w_rising": 0, "w_falling": 0})
