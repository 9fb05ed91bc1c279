"""The edge-matching kernels against the verifier, and against the four objectives counted in plain Python."""

from collections import Counter
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvers
from solvers import InputError, registry
from solvers.problems.puzzles.edge_matching.pieces import PieceSet, turned, upright
from solvers.problems.puzzles.edge_matching.verifier import fits
from tests.solvers.workbench import Workbench
from tests.support import DATA, needs_data

TERMS = ("w_edges", "w_blocks", "w_pieces", "w_border")
seeds = st.integers(0, 2**32)
weights = st.tuples(st.sampled_from([1, 0.55]), *[st.sampled_from([0, 0.15, 1])] * 3).map(
    lambda values: dict(zip(TERMS, values, strict=True))
)
starts = st.sampled_from(["frame", "random"])


@st.composite
def instances(draw):
    rows, cols = draw(st.integers(1, 9)), draw(st.integers(1, 9))
    return load(
        f"generated:{rows}x{cols}:seed={draw(st.integers(0, 99))}:clues={draw(st.integers(0, rows * cols // 5))}"
    )


def load(spec):
    return registry.load_solvable("edge-matching", spec, Path())


def shares(board):
    """Each objective over its maximum, or None where the board has no such thing."""
    cells = list(product(range(len(board)), range(len(board[0]))))
    inner = [(r, c, s) for r, c in cells for s in (1, 2) if (r + (s == 2), c + (s == 1)) in cells]
    rim = [
        (r, c, s)
        for r, c in cells
        for s, (dr, dc) in enumerate([(-1, 0), (0, 1), (1, 0), (0, -1)])
        if (r + dr, c + dc) not in cells
    ]
    blocks = [[(r, c, 1), (r, c, 2), (r + 1, c, 1), (r, c + 1, 2)] for r, c in cells if (r + 1, c + 1) in cells]
    pieces = [[(r, c, s) for s in range(4)] for r, c in cells]
    groups = [[side] for side in inner], blocks, pieces, [[side] for side in rim]
    return [
        np.mean([all(fits(board, *side) for side in each) for each in group]) if group else None for group in groups
    ]


def energy(board, weighting):
    present = [(share, weighting[name]) for share, name in zip(shares(board), TERMS, strict=True) if share is not None]
    inner_edges = 2 * len(board) * len(board[0]) - len(board) - len(board[0])
    return inner_edges * (1 - np.average([s for s, _ in present], weights=[w for _, w in present]))


def assert_scored_right(bench):
    board = bench.solution
    assert Counter(upright(tuple(cell)) for row in board for cell in row) == Counter(
        map(upright, PieceSet.of(bench.instance).pieces)
    )
    assert bench.state.now.cost == bench.verdict.cost  # The verifier also holds the clues to their places.
    if len(board) * len(board[0]) > 1:
        assert bench.state.now.energy == pytest.approx(energy(board, bench.params), abs=1e-6)


@pytest.mark.parametrize("move", ["guided", "typed", "region", "pair", "sweep"])
@given(instance=instances(), weighting=weights, start=starts, seed=seeds, steps=st.integers(0, 400))
def test_scores_kept_by_differences_equal_a_fresh_count(move, instance, weighting, start, seed, steps):
    bench = Workbench(instance, seed, "hill-climbing", move=move, start=start, **weighting)
    for step in range(steps):
        bench.move(below=step % 4 * 2)
    assert_scored_right(bench)


@pytest.mark.parametrize("move", ["guided", "region"])
@given(instance=instances(), weighting=weights, start=starts, seed=seeds, low=st.integers(1, 6), more=st.integers(0, 6))
def test_children_hold_every_piece_once_and_are_scored_right(move, instance, weighting, start, seed, low, more):
    params = {"move": move, "start": start, "crossover_min": low, "crossover_max": low + more} | weighting
    params |= {"mutation_min": low, "mutation_max": low + more} if move == "region" else {}
    bench = Workbench(instance, seed, **params)
    first, second = (bench.restart() for _ in range(2))
    for mutations in range(4):
        bench.mate(first, second, mutations)
        assert_scored_right(bench)
        first, second = second, bench.state.genome.copy()


def grid(bench):
    return np.array(bench.solution)


@given(seed=seeds)
def test_a_child_has_a_rectangle_of_one_parent_and_all_that_is_free_of_the_other(seed):
    params = {"move": "region", "start": "random", "crossover_min": 3, "crossover_max": 3}
    bench = Workbench(load("generated:16x16"), seed, **params)
    (one, first), (other, second) = ((bench.restart(), grid(bench)) for _ in range(2))
    bench.mate(one, other, 0)
    child = grid(bench)
    areas = [np.s_[r : r + 3, c : c + 3] for r in range(14) for c in range(14)]
    (area,) = [area for area in areas if (child[area] == first[area]).all()]
    used = {upright(tuple(cell)) for cell in first[area].reshape(-1, 4).tolist()}
    changed = (child != second).any(2)
    changed[area] = False
    assert all(upright(tuple(cell)) in used for cell in second[changed].tolist())


@given(seed=seeds)
def test_a_region_turns_as_a_whole(seed):
    params = {"move": "region", "swap_share": 0, "mutation_min": 3, "mutation_max": 3, "start": "random"}
    bench = Workbench(load("generated:8x8"), seed, **params)
    before, genome = grid(bench), bench.state.genome.copy()
    bench.mate(genome, genome, 1)
    rows, cols = np.nonzero((grid(bench) != before).any(2))
    area = np.s_[rows.min() : rows.max() + 1, cols.min() : cols.max() + 1]
    turns = [np.roll(np.rot90(before[area], -quarters), quarters, axis=2) for quarters in (1, 2, 3)]
    assert before[area].shape == (3, 3, 4) and any((grid(bench)[area] == square).all() for square in turns)


@pytest.mark.parametrize("spec", ["generated:16x16", "generated:3x7", "generated:12x12:clues=20"])
def test_the_frame_start_solves_the_rim(spec):
    bench = Workbench(load(spec))
    for _ in range(5):
        bench.restart()
        board = bench.solution
        rows, cols = len(board), len(board[0])
        assert shares(board)[3] == 1
        assert all(fits(board, row, col, 1) for row in (0, rows - 1) for col in range(cols))
        assert all(fits(board, row, col, 2) for row in range(rows) for col in (0, cols - 1))


def test_a_frame_that_cannot_close_is_given_up(tmp_path):
    (tmp_path / "pieces.txt").write_text("0 1 1 0\n0 1 1 0\n0 2 2 0\n0 2 2 0\n")
    result = solvers.solve("edge-matching", f"{tmp_path}/pieces.txt:order=NESW", "genetic", evaluations=5000)
    assert (result.score, result.evaluations) == (2, 5000)


def test_a_sweep_ends_where_no_swap_improves():
    weighting = dict(zip(TERMS, (55, 15, 15, 15), strict=True))
    params = {"move": "sweep", "start": "random"} | weighting
    bench = Workbench(load("generated:3x4:seed=3"), 0, "hill-climbing", **params)
    for _ in range(5000):
        bench.move()
    board, lowest = bench.solution, bench.state.now.energy
    for (a, b), (turn_a, turn_b) in product(combinations(product(range(3), range(4)), 2), product(range(4), repeat=2)):
        other = [list(row) for row in board]
        other[a[0]][a[1]], other[b[0]][b[1]] = turned(board[b[0]][b[1]], turn_a), turned(board[a[0]][a[1]], turn_b)
        assert energy(other, weighting) > lowest - 1e-6
    result = solvers.solve("edge-matching", "generated:8x8", "hill-climbing", params, evaluations=10**8)
    assert result.stop_reason == "local-optimum"


def test_typed_moves_take_over_a_board_with_pieces_anywhere():
    wild = {"start_from": "", "move": "region", "start": "random"}
    board = solvers.solve("edge-matching", "generated:7x9:clues=3", "annealing", wild, evaluations=1).solution
    result = solvers.solve(
        "edge-matching", "generated:7x9:clues=3", params={"start_from": str(board)}, evaluations=9999
    )
    assert shares(board)[3] < 1 == shares(result.solution)[3]


def test_weights_may_not_all_be_zero():
    with pytest.raises(InputError, match="at least one weight"):
        solvers.solve("edge-matching", params={"w_edges": 0})


@needs_data
def test_annealing_beats_the_thesis_on_the_real_pieces():
    result = solvers.solve("edge-matching", DATA / "pieces" / "eternity2.txt", evaluations=10_000_000)
    assert result.score > 407
