"""Backtracking and large neighbourhood search, beyond the contract that all algorithms keep."""

import json
import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvers
from solvers.kernel.compiling import entry
from solvers.problems.puzzles.edge_matching.assignment import assign, empty_assignment
from solvers.problems.puzzles.edge_matching.backtracking.prices import price_table
from solvers.problems.puzzles.edge_matching.backtracking.tree import fill_order
from tests.solvers.edge_matching.boards import lines
from tests.support import DATA, needs_data

SCHEDULES = [{}, {"width": 3}, {"schedule": "adaptive"}, {"schedule": "power"}]
SETTINGS = [*(("backtracking", params) for params in SCHEDULES), ("lns", {}), ("lns", {"start_from": ""})]


def solve(spec, algorithm="backtracking", params=None, **limits):
    return solvers.solve("edge-matching", spec, algorithm, params, **limits)


@pytest.mark.parametrize(("algorithm", "params"), SETTINGS)
@given(st.integers(1, 9), st.integers(2, 9), st.floats(0, 0.6), st.integers(1, 5000))
def test_any_rectangle_with_clues_gives_a_full_board_within_budget(algorithm, params, rows, cols, share, evaluations):
    # The executor checks the clues, and the algorithm's own count of breaks, against the verifier.
    spec = f"generated:{rows}x{cols}:seed={evaluations}:clues={int(share * rows * cols)}"
    result = solve(spec, algorithm, params, evaluations=evaluations)
    assert all(cell for row in result.solution for cell in row)
    assert result.evaluations == evaluations or (result.solved and result.evaluations < evaluations)


@pytest.mark.parametrize("spec", ["generated:5x5", "generated:6x6:clues=3", "generated:4x9", "generated:9x2"])
def test_backtracking_solves_small_puzzles(spec):
    assert solve(spec, evaluations=2e7).solved


@needs_data
@pytest.mark.parametrize("name", ["owen-4x3", "owen-6x6", "owen-7x7", "clue1-6x6", "clue2-6x12", "inf6102-B"])
def test_backtracking_solves_the_public_small_puzzles(name):
    assert solve(DATA / "pieces" / f"{name}.txt", evaluations=2e8).solved


def test_backtracking_stops_once_it_has_shown_that_no_board_is_better(tmp_path):
    (tmp_path / "two rings.txt").write_text(lines([(0, 0, 1, 1), (0, 0, 1, 1), (0, 0, 2, 2), (0, 0, 2, 2)]))
    result = solve(f"{tmp_path / 'two rings.txt'}", evaluations=1e7)
    assert (result.cost, result.stop_reason) == (2, "exhausted")


def test_the_adaptive_schedule_beats_the_best_board_of_schaus_and_deville():
    assert solve("generated:16x16", params={"schedule": "adaptive"}, evaluations=5e6).score > 458


def test_the_beam_beats_the_best_board_of_wauters_and_others():
    assert solve("generated:16x16", evaluations=2e7).score > 461


@pytest.mark.parametrize("width", [1, 7, 300])
def test_a_beam_recalls_its_boards_from_a_history_that_is_often_full(width):
    # The executor has the verifier count the pieces and the breaks.
    result = solve("generated:20x24:clues=5", params={"width": width}, evaluations=3e5)
    assert result.score > 0.75 * (2 * 20 * 24 - 44)


def test_a_beam_fills_a_board_whose_tallies_need_four_bytes():
    assert solve("generated:70x70", evaluations=2e4).score > 0.7 * (2 * 70 * 70 - 140)


@pytest.mark.parametrize("colours", [1, 2, 5])
def test_a_beam_takes_equal_pieces_and_long_lists_of_candidates(tmp_path, colours):
    across, down = np.random.default_rng(colours).integers(1, colours + 1, (2, 25, 25))
    across[:, [0, 24]] = down[[0, 24]] = 0
    pieces = [(down[r, c], across[r, c + 1], down[r + 1, c], across[r, c]) for r in range(24) for c in range(24)]
    (tmp_path / "few.txt").write_text(lines(pieces))
    assert solve(f"{tmp_path / 'few.txt'}:order=NESW", evaluations=3e5).score > 0.98 * (2 * 24 * 24 - 48)


def test_a_parameter_of_the_adaptive_schedule_chooses_it():
    assert solve("generated:4x4", params={"widening": 0.5}, evaluations=10).params["schedule"] == "adaptive"


def test_a_schedule_too_tight_to_finish_still_gives_a_fair_board():
    params = {"schedule": "power", "break_share": 0, "restart": 1e5}
    assert solve("generated:16x16", params=params, evaluations=5e5).score > 400


def test_lns_improves_on_a_stored_board_of_annealing():
    annealed = solve("generated:16x16", "annealing", evaluations=2e6)
    assert (
        solve("generated:16x16", "lns", {"start_from": json.dumps(annealed.solution)}, evaluations=2e7).cost
        < annealed.cost
    )


@given(st.integers(1, 9), st.integers(1, 9), st.integers(0, 12))
def test_every_cell_is_filled_once_and_after_its_north_and_west(rows, cols, tail):
    order = fill_order(rows, cols, tail)
    depth = np.argsort(order).reshape(rows, cols)
    assert sorted(order) == list(range(rows * cols))
    assert (np.diff(depth, axis=0) > 0).all() and (np.diff(depth, axis=1) > 0).all()


def test_prices_follow_their_formula():
    def ways(supply, demand, y=0.8):
        series = [
            sum(y ** (n - 2 * k) / math.factorial(n - 2 * k) / math.factorial(k) for k in range(n // 2 + 1))
            for n in range(9)
        ]
        for _ in range(demand):
            series = np.convolve(series, [y / 2, 1])
        return math.factorial(supply) * series[supply]

    prices = price_table(8, 5, 0.8)[7 * 5 + 2]
    assert np.exp(prices.tolist()) == pytest.approx(
        [ways(7, 2) / ways(*to) for to in ((6, 2), (6, 3), (7, 1))], rel=1e-5
    )


@entry
def _assign(work, size):
    assign(work, size)


@given(st.integers(1, 6), st.integers(0, 999))
def test_the_assignment_is_the_cheapest_of_all(size, seed):
    work = empty_assignment(6)
    work.costs[:] = np.random.default_rng(seed).integers(-4, 3, (6, 6))
    _assign(work, size)
    assert sorted(work.column_of[:size]) == list(range(size))
    least = min(work.costs[range(size), columns].sum() for columns in permutations(range(size)))
    assert work.costs[range(size), work.column_of[:size]].sum() == least
