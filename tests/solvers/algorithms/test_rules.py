"""The rules that set the other algorithms apart: stopping, selection, elitism, the tabu list and the beam."""

from pathlib import Path

import numpy as np
import pytest

import solvers
from solvers import registry
from solvers.algorithms import evolution
from solvers.kernel.compiling import entry
from solvers.kernel.rng import seeded
from tests.solvers.workbench import Workbench

BOARD = "generated:8x10"
ROW_MOVES = {"move": "row", "start": "random"}


def on_board(algorithm, evaluations=10**7, **params):
    return solvers.solve("edge-matching", BOARD, algorithm, params, evaluations=evaluations)


def successes(algorithm, **params):
    runs = (solvers.solve("queens", 8, algorithm, ROW_MOVES | params, evaluations=10**6, seed=s) for s in range(100))
    return sum(result.solved for result in runs)


def test_hill_climbing_stops_after_its_patience():
    result = on_board("hill-climbing", patience=3000)
    assert (result.stop_reason, result.evaluations) == ("patience", result.trace[-1]["evaluations"] + 3000)


def test_hill_climbing_without_reverting_is_a_random_walk():
    assert on_board("hill-climbing", 20_000, revert=False).cost > 1.5 * on_board("hill-climbing", 20_000).cost


@pytest.mark.parametrize("algorithm", ["genetic", "moea"])
def test_generations_are_counted_and_elites_are_not_scored_again(algorithm):
    result = on_board(algorithm, population=30, elites=4, generations=10)
    assert (result.stop_reason, result.evaluations) == ("iterations", 30 + 9 * 26)


def test_evolution_stops_after_generations_without_gain():
    result = on_board("genetic", population=30, elites=0, patience=25, w_blocks=0, w_pieces=0)
    assert result.stop_reason == "patience"
    assert result.evaluations == 30 * (-(-result.trace[-1]["evaluations"] // 30) + 25)


def test_an_elite_keeps_a_search_without_selection_from_drifting():
    costs = [on_board("genetic", 30_000, population=4, tournament_size=1, elites=elites).cost for elites in (0, 1)]
    assert costs[1] < 0.8 * costs[0]


@entry
def _tally(population, rng, tally):
    evolution._lay_wheel(population)
    for _ in range(200_000):
        tally[evolution._choose_parent(population, rng)] += 1


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ({"tournament_size": 1}, [1, 1, 1, 1]),
        ({"tournament_size": 3}, [4**3 - 3**3, 1, 3**3 - 2**3, 2**3 - 1]),
        ({"selection": "roulette"}, [8 + 2, 2, 6 + 2, 3 + 2]),
    ],
)
def test_parents_are_chosen_as_often_as_theory_says(params, expected):
    bench = Workbench(registry.load_solvable("queens", "8", Path()), population=4, **params)
    population, tally = evolution.new_population(bench.params, bench.state), np.zeros(4)
    population.rank[:] = [-3, 5, -1, 2]
    _tally(population, seeded(1), tally)
    assert tally / tally.sum() == pytest.approx(np.array(expected) / sum(expected), abs=0.005)


def test_a_longer_tabu_list_escapes_more_local_optima():
    short, long = (successes("tabu", tabu_size=size, iterations=100) for size in (0, 50))
    assert short < long == 100


def test_a_wider_beam_succeeds_more_often():
    narrow, wide = (successes("beam", beam_width=width, neighbours=56, iterations=8) for width in (1, 30))
    assert narrow < 60 and wide > 90


@pytest.mark.parametrize(("algorithm", "params", "states"), [("tabu", {}, 1), ("beam", {"beam_width": 3}, 3)])
def test_a_small_neighbourhood_is_listed_whole(algorithm, params, states):
    params = ROW_MOVES | params | {"neighbours": 5000, "iterations": 2}
    result = solvers.solve("queens", 30, algorithm, params, evaluations=10**6)
    assert (result.stop_reason, result.evaluations) == ("iterations", states * (1 + 2 * 30 * 29))
