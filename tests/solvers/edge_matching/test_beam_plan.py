"""What a beam works out before its first pass: its terms, the way it turns the board, and the colours to use up."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvers
from solvers.problems.puzzles.edge_matching.backtracking.foresight import colour_weights
from solvers.problems.puzzles.edge_matching.backtracking.outlook import BY_NORTH, BY_WEST, ZERO
from solvers.problems.puzzles.edge_matching.backtracking.plan import plan_of
from solvers.problems.puzzles.edge_matching.backtracking.tree import NO_CLUE
from solvers.problems.puzzles.edge_matching.pieces import Clue, PieceSet
from tests.solvers.edge_matching.boards import load

PARAMS = {"tail": 4, "tolerance": 0.7, "break_price": 4.3, "foresight": 0.1}


@given(st.integers(1, 9), st.integers(2, 9), st.integers(0, 10), st.floats(0, 0.5))
def test_each_term_ends_once_and_with_the_colours_that_it_began_with(rows, cols, tail, share):
    puzzle = PieceSet.of(load(f"generated:{rows}x{cols}:clues={int(share * rows * cols)}"))
    plan = plan_of(puzzle, PARAMS | {"tail": tail})
    size, row, living = plan.tree.lists.colours**2, Counter(), {}
    for depth, (step, (east, south)) in enumerate(zip(plan.steps, plan.terms.reshape(-1, 2), strict=True)):
        north, west = row[step["north_at"]], row[step["west_at"]]
        ending = [
            (step["meeting_table"] // size, north, west),
            (east["ending_table"] // size, north, row[east["partner_at"]]),
            (south["ending_table"] // size, west, row[south["partner_at"]]),
        ]
        assert sorted(term for term in ending if term[0] != ZERO) == sorted(living.pop(depth, []))

        # Every side gets a colour of its own, so that no term can pass for another.
        rim = plan.tree.levels["group"][depth]
        row[step["west_at"]], row[step["north_at"]] = (2 * depth + 1) * (not rim & 2), (2 * depth + 2) * (not rim & 4)
        for term in (east, south):
            table, partner, own = term["table"] // size, row[term["partner_at"]], row[term["own_at"]]
            entry = (table - BY_WEST + BY_NORTH, own, partner) if table >= BY_WEST else (table, partner, own)
            if table != ZERO:
                living.setdefault(term["ends"], []).append(entry)
    assert not living


@pytest.mark.parametrize(("row", "col"), [(1, 2), (2, 6), (6, 5), (5, 1)])
def test_the_board_is_turned_so_that_a_clue_comes_early(row, col):
    pieces = PieceSet.of(load("generated:8x8")).pieces
    inner = next(number for number, piece in enumerate(pieces) if all(piece))
    steps = plan_of(PieceSet(8, 8, pieces, (Clue(inner, row, col, 1),)), PARAMS).steps
    assert np.flatnonzero(steps["clue"] != NO_CLUE).tolist() == [8 + 2]


def test_the_plan_keeps_the_colours_of_a_group_of_pieces_that_have_few():
    random = np.random.default_rng(1)
    frame = [piece for piece in PieceSet.of(load("generated:16x16")).pieces if not all(piece)]
    inner = [*random.integers(6, 10, (49, 4)).tolist(), *random.integers(10, 23, (147, 4)).tolist()]
    weights = colour_weights(PieceSet(16, 16, (*frame, *map(tuple, inner))))
    assert weights[6:10].max() < 0 < weights[10:].min()


def test_different_seeds_begin_with_different_rows():
    boards = [
        solvers.solve("edge-matching", "generated:16x16", "backtracking", evaluations=2e4, seed=seed).solution
        for seed in range(6)
    ]
    assert len({str(board[0]) for board in boards}) >= 5
