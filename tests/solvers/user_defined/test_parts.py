"""The optional parts of a problem: what they do, and how a mistake in each is refused."""

import itertools
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import solvers
from solvers import InputError, api, registry
from solvers.kernel import run
from solvers.problems.user_defined.checks import moved
from tests.solvers.test_contract import timeless
from tests.solvers.user_defined import parts
from tests.solvers.user_defined.problems import INTEGERS, KINDS, ORDERING, load
from tests.solvers.workbench import Workbench


def instance_with(kind, wanted, size=8):
    return registry.load_solvable(parts.with_parts(KINDS[kind], kind, wanted), str(size), Path())


@pytest.mark.parametrize("wanted", [("tables",), ("tables", "updates")])
@pytest.mark.parametrize("kind", KINDS)
def test_tables_change_the_speed_and_not_the_search(kind, wanted):
    plain, tabled = (
        api.plan(instance_with(kind, each, 20), "hill-climbing", {"accept_equal": False}, 3000, None, 1).run()
        for each in ((), wanted)
    )
    assert tabled.solution == plain.solution


@pytest.mark.parametrize("move", ["swap", "insert", "reverse"])
def test_moves_begin_in_the_focus_and_go_beside_a_near_gene(move):
    bench = Workbench(instance_with("permutation", ("tables", "updates", "focus", "near")), move=move)
    near = np.argsort(load(8)[0], axis=1)[:, :3]
    for _ in itertools.islice(bench.walk(), 0, None, 12):
        genome = bench.state.genome.copy()
        focus = [i for i in range(8) if (genome[i] + i) % 2] or range(8)
        expected = set()
        for i, j in itertools.permutations(range(8), 2):
            after = moved(genome, move, *((i, j) if move == "insert" else sorted((i, j))))
            place, old = np.argsort(after), np.argsort(genome)
            for gene in genome[list(focus)] if move == "reverse" else [genome[i]] * (i in focus):
                for other in near[gene]:
                    sides = (1, 7) if move == "swap" else (1,)
                    if move == "reverse":  # Exactly one of the two ends the stretch, and the other lies beside it.
                        low, high = sorted((old[gene], old[other]))
                        fits = tuple(sorted((i, j))) in ((low + 1, high), (low, high - 1))
                    elif move == "swap":
                        fits = other != gene and abs(j - old[other]) in sides
                    else:
                        fits = abs(place[gene] - place[other]) in sides
                    expected |= {tuple(after.tolist())} if fits else set()
        assert set(bench.neighbours()) == expected


def test_a_start_a_move_and_a_crossover_of_ones_own_are_used():
    def descending(data, order, rng):
        order[:] = np.arange(len(order))[::-1]

    problem = replace(parts.with_parts(ORDERING, "permutation", ("moves", "crossovers")), starts={"down": descending})
    assert solvers.solve(problem, 6, evaluations=1).solution == [5, 4, 3, 2, 1, 0]
    bench = Workbench(registry.load_solvable(problem, "9", Path()), start="random", move="shuffle-3")
    assert {(child == first).all() + 2 * (child == second).all() for first, second, child in bench.breed(20)} == {1, 2}
    before, firsts = bench.state.genome.copy(), set()
    for _ in bench.walk(200):
        changed = np.flatnonzero(before != bench.state.genome)
        assert not len(changed) or np.ptp(changed) < 3
        before, firsts = bench.state.genome.copy(), firsts | set(changed[:1])
    assert firsts == set(range(8))


@pytest.mark.parametrize(
    ("algorithm", "params"),
    [
        ("tabu", {"tabu_size": 5}),
        ("tabu", {"move": "shuffle-3"}),
        ("iterated-greedy", {}),
        ("genetic", {"local_search": True, "population": 5}),
    ],
)
@pytest.mark.parametrize("kind", ["permutation", "integers"])
def test_a_seed_repeats_a_run_wherever_its_slices_end(kind, algorithm, params, monkeypatch):
    task = api.plan(instance_with(kind, parts.PARTS, 20), algorithm, params, 6000, None, 3)
    first = task.run()
    monkeypatch.setattr(run, "SLICE_SECONDS", 1e-9)
    assert timeless(task.run()) == timeless(first) and first.evaluations == 6000


def twice(data, order, rng):
    order[0] = order[1]


def returning(data, order, rng):
    return order[::-1]


def rebinding(data, order, rng):
    order = rng.permutation(order)


def unseeded(data, order, rng):
    np.random.shuffle(order)


def past_the_end(data, order, rng):
    order[len(order)] = 0


def touching(data, order, other, rng):
    other[:] = order


def growing(data, order):
    return np.zeros(1 + order[0])


def idle(data, place_of, order, i, j):
    pass


def scribbling(data, place_of, order, i):
    place_of[i] = 0
    return True


def at_the_front(data, partial, gene):
    return 0, parts.crossings(data, np.concatenate((np.array([gene]), partial)))


def too_cheap(data, partial, gene):
    place, cost = parts.best_insertion(data, partial, gene)
    return place, cost - 1


def rarely_illegal(data, order, rng):
    order[0] += 100 * (rng.random() < 1e-5)


TABLED = parts.with_parts(ORDERING, "permutation", ("tables",))
MISTAKES = [
    (ORDERING, {"starts": {"mine": twice}}, r"twice\(data, \[.*\], rng\).*no solution.*is missing"),
    (ORDERING, {"moves": {"mine": returning}}, "returning must return nothing, and change the genome in place"),
    (ORDERING, {"starts": {"mine": rebinding}}, r"rebinding never changes.*order\[:\] ="),
    (ORDERING, {"moves": {"mine": unseeded}}, "unseeded.*draw from rng alone"),
    (ORDERING, {"moves": {"mine": past_the_end}}, r"past_the_end.*IndexError.*\n.*line \d+"),
    (ORDERING, {"moves": {"mine": rarely_illegal}}, "rarely_illegal failed during the search.*no solution"),
    (ORDERING, {"crossovers": {"mine": touching}}, "touching.*leave the other parent"),
    (ORDERING, {"crossovers": {"mine": twice}}, r"twice must take \(data, genome, other, rng\)"),
    (ORDERING, {"moves": {"swap": twice}}, "'swap' is a built-in choice"),
    (ORDERING, {"moves": {"Or Opt": twice}}, "a name is lower-case"),
    (ORDERING, {"starts": twice}, "starts must be a dict"),
    (ORDERING, {"focus": 3}, "focus must be a function"),
    (ORDERING, {"updates": {"insert": idle}}, "updates need tables"),
    (ORDERING, {"tables": lambda data, order: [1]}, "tables.*must return an array or a tuple of arrays"),
    (ORDERING, {"tables": growing}, "growing.*same shapes"),
    (ORDERING, {"tables": parts.places}, r"insert must take \(data, tables, genome, i, j\)"),
    (TABLED, {"tables": lambda data, order: order.copy()}, "with the tables from <lambda>, disagrees with crossings"),
    (
        TABLED,
        {"updates": {"insert": idle}},
        r"idle, the update of the move insert, disagrees with places.*tables\[\d\]",
    ),
    (TABLED, {"updates": {"flip": idle}}, "updates: flip is no move of this genome"),
    (TABLED, {"focus": scribbling}, "scribbling.*leave the tables"),
    (ORDERING, {"focus": lambda data, order, i: 0.5}, "must return true or false"),
    (ORDERING, {"near": lambda data: np.zeros((3, 2), int)}, "near.*expected 8 rows"),
    (ORDERING, {"near": lambda data: np.full((8, 2), 8)}, "near.*names 8, but the genes are 0 to 7"),
    (INTEGERS, {"near": lambda data: None}, "near is for a permutation"),
    (ORDERING, {"insertion": at_the_front}, r"at_the_front.*gives the place 0.*but at the place \d crossings gives"),
    (ORDERING, {"insertion": too_cheap}, "too_cheap.*gives a cost of .* but crossings gives"),
    (ORDERING, {"insertion": lambda data, partial, gene: (-1, 0)}, "the places are 0 to 7"),
    (ORDERING, {"insertion": too_cheap, "cost": {"a": parts.crossings, "b": parts.crossings}}, "a single cost"),
]


@pytest.mark.parametrize(("problem", "mistake", "words"), MISTAKES, ids=[re.sub(r"\W+", "-", m[2]) for m in MISTAKES])
def test_a_mistake_is_refused_with_the_function_and_the_cause(problem, mistake, words):
    with pytest.raises(InputError, match=words):
        params = {"move": "mine"} if "mine" in mistake.get("moves", ()) else {}
        solvers.solve(replace(problem, **mistake), 8, "hill-climbing", params, evaluations=2e6)
