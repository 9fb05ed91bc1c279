from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvers
from solvers.kernel.operations import NO_MOVE
from solvers.problems.puzzles.knights_tour.verifier import is_leap
from tests.solvers.workbench import Workbench, load

boards = st.sampled_from(["1x1", "3x4", "7x3", "5x5:start=2,2", "5x6:closed", "8x8:closed:start=3,4"])
settings = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 10**6),
        "growth": st.sampled_from(["random", "warnsdorff"]),
        "reverse_share": st.sampled_from([0.5, 0.0, 1.0]),
        "keep_share": st.sampled_from([0.0, 0.7, 1.0]),
        "close_last": st.booleans(),
        **{f"w_{term}": st.sampled_from([0.0, 0.3, 1.0]) for term in ("closure", "remote", "stranded")},
    }
)


def plain_energy(course, path, given):
    squares = {(row, col) for row in range(course["rows"]) for col in range(course["cols"])}
    missed, (end_row, end_col) = squares - set(map(tuple, path)), path[-1]
    nearby = [(path[0][0] + down, path[0][1] + across) for down in range(-2, 3) for across in range(-2, 3)]
    distance = min(abs(row - end_row) + abs(col - end_col) for row, col in nearby if is_leap((row, col), path[0]))
    if missed and given["close_last"]:
        distance = course["rows"] + course["cols"] - 2
    remote = sum(8 - sum(is_leap(square, other) for other in squares) for square in missed)
    stranded = sum(not any(is_leap(square, other) for other in missed) for square in missed)
    closure = given["w_closure"] * distance * course["closed"]
    return len(missed) + closure + given["w_remote"] * remote + given["w_stranded"] * stranded


@given(boards, settings)
def test_differences_add_up_to_the_terms_as_defined(spec, given):
    bench = Workbench(load("knights-tour", spec), **given)
    for _ in bench.walk(30):
        expected = plain_energy(bench.puzzle.describe(bench.instance), bench.solution, given)
        assert bench.state.now.energy == pytest.approx(expected)


@given(boards, settings, st.integers(2, 5), st.sampled_from(["best", "mean"]))
def test_a_vector_has_the_energy_of_its_best_path_or_the_mean(spec, given, paths, aggregate):
    instance = load("knights-tour", spec)
    bench, single = Workbench(instance, paths=paths, aggregate=aggregate, **given), Workbench(instance, **given)
    for _ in bench.walk(20):
        energies = []
        for path in bench.state.squares:
            single.hold(path)
            energies.append(single.state.now.energy)
        assert bench.state.now.energy == pytest.approx(min(energies) if aggregate == "best" else sum(energies) / paths)


@given(boards, settings, st.integers(1, 3))
def test_children_and_mutants_are_legal_paths(spec, given, paths):
    bench = Workbench(load("knights-tour", spec), paths=paths, **given)
    assert all(child[0] == first[0] for first, _, child in bench.breed(3))


def test_children_use_both_parents_leaps():
    def leaps(genome):
        return {frozenset(pair) for pair in pairwise(genome[genome > 0].tolist())}

    only_first = only_second = new = 0
    for first, second, child in Workbench(load("knights-tour", "10x10")).breed(30):
        only_first += len(leaps(child) & leaps(first) - leaps(second))
        only_second += len(leaps(child) & leaps(second) - leaps(first))
        new += len(leaps(child) - leaps(first) - leaps(second))
    assert min(only_first, only_second) > new


def test_regrowth_keeps_its_share():
    bench, changed = Workbench(load("knights-tour", "8x8"), growth="random", reverse_share=0, keep_share=0.7), 0
    for _ in range(200):
        before = bench.solution
        changed += bench.move() != NO_MOVE
        kept = int(0.7 * len(before))
        assert bench.solution[:kept] == before[:kept]
    assert changed > 100


def test_a_given_path_is_held_as_it_is():
    bench = Workbench(load("knights-tour", "8x8"), paths=3)
    bench.hold_solution([[7, 7], [5, 6]])
    assert bench.solution == [[7, 7], [5, 6]]


@pytest.mark.parametrize(
    "spec",
    [
        "1x1",
        "3x4",
        "4x9",
        "5x6:start=2,1",
        "3x10:closed",
        "3x200:closed",
        "6x5:closed",
        "8x8:closed",
        "9x9:start=3,5",
        "50x50:closed",
        "300x300",
    ],
)
def test_default_annealing_solves(spec):
    assert all(solvers.solve("knights-tour", spec, evaluations=10**7, seed=seed).solved for seed in range(5))
