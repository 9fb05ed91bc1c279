"""The generator, the verifier and the pictures."""

import hashlib
import re
from collections import Counter
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers import InputError
from solvers.problems.puzzles.edge_matching.pieces import PieceSet, upright
from solvers.problems.puzzles.edge_matching.puzzle import PUZZLE
from tests.solvers.edge_matching.boards import load, solution

SQUARE = PieceSet(2, 2, ((0, 1, 2, 0), (0, 0, 3, 1), (2, 4, 0, 0), (3, 0, 0, 4))).instance("square")
A, B, C, D = map(list, PieceSet.of(SQUARE).pieces)


@given(st.integers(1, 12), st.integers(1, 12), st.integers(0, 99))
def test_a_generated_puzzle_has_a_solution_that_holds_its_clues(rows, cols, seed):
    instance = load(f"generated:{rows}x{cols}:seed={seed}:clues=1")
    assert PUZZLE.verify(instance, solution(rows, cols, seed)) == (2 * rows * cols - rows - cols, 0)


def test_the_16x16_has_the_colour_counts_of_eternity_and_no_equal_pieces():
    pieces = PieceSet.of(load("generated:16x16")).pieces
    assert Counter(Counter(colour for piece in pieces for colour in piece).values()) == {64: 1, 24: 5, 48: 5, 50: 12}
    assert len(set(map(upright, pieces))) == 256


def test_generated_puzzles_never_change_since_stored_results_name_them():
    assert hashlib.sha256(load("generated:16x16").content.encode()).hexdigest()[:16] == "34d19780cef3c6d9"
    assert load("Generated:16X16:seed=0").content == load("generated:16x16").content
    assert load("generated:16x16:seed=1").content != load("generated:16x16").content


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("generated:101x5", "limits of 1x1 to 100x100"),
        ("generated:0x5", "limits"),
        ("generated", "ROWSxCOLUMNS"),
        ("generated:4x4:sead=1", "did you mean 'seed'"),
        ("generated:4x4:seed=1:seed=2", "twice"),
        ("generated:4x4:clues=17", "from 0 to 16"),
        ("16x16", "generated:16x16"),
        ("absent.txt", "cannot be read"),
        ("x" * 5000, "cannot be read"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_spec_is_refused(spec, words):
    with pytest.raises(InputError, match=words):
        load(spec)


@pytest.mark.parametrize(
    ("board", "verdict"),
    [
        ([[A, B], [C, D]], (4, 0)),
        ([[[0, 0, 1, 2], B], [C, D]], (2, 3)),
        ([[B, A], [D, C]], (2, 6)),  # Two pairs of border sides touch, and are no match.
        ([[None, B], [C, D]], (2, 4)),
        ([[None, None], [None, None]], (0, 12)),
    ],
)
def test_boards_scored_by_hand(board, verdict):
    assert PUZZLE.verify(SQUARE, board) == verdict


@given(st.permutations([cell for row in solution(3, 4) for cell in row]), st.integers(0, 11))
def test_leaving_a_piece_out_never_lowers_the_cost(cells, gap):
    instance = load("generated:3x4")
    full = PUZZLE.verify(instance, [cells[:4], cells[4:8], cells[8:]])
    cells[gap] = None
    partial = PUZZLE.verify(instance, [cells[:4], cells[4:8], cells[8:]])
    assert partial.cost >= full.cost and partial.score <= full.score


@pytest.mark.parametrize(
    ("board", "words"),
    [
        ([[A, A], [C, D]], "row 0, column 1: .* more often"),
        ([[[0, 2, 1, 0], B], [C, D]], "no piece of the instance"),
        ([[[0, 0, 0, 0], B], [C, D]], "no piece of the instance"),
        ([[A, B, C, D]], "1x4, but the instance is 2x2"),
        ([[A, B], [C]], "row 1 has 1 cells"),
        ([[[0, True, 2, 0], B], [C, D]], "four colours"),
        ({"rows": 2}, "list of rows"),
    ],
)
def test_an_illegal_board_is_refused(board, words):
    with pytest.raises(InputError, match=words):
        PUZZLE.verify(SQUARE, board)


def test_a_clue_must_be_held():
    instance, board = load("generated:4x4:clues=1"), solution(4, 4)
    _, row, col, _ = PieceSet.of(instance).clues[0]
    for cell in (None, board[row][col][1:] + board[row][col][:1]):
        board[row][col] = cell
        with pytest.raises(InputError, match="the clue"):
            PUZZLE.verify(instance, board)


@given(st.permutations([cell for row in solution(3, 4) for cell in row]))
def test_both_pictures_mark_exactly_the_wrong_edges(cells):
    instance, board = load("generated:3x4"), [cells[:4], cells[4:8], cells[8:]]
    cost = PUZZLE.verify(instance, board).cost
    red = ElementTree.fromstring(PUZZLE.draw_svg(instance, board)).findall("*[@stroke='#e5002b']")
    assert sum(path.get("d").count("M") for path in red) == cost
    text = re.sub(r"\x1b\[[\d;]*m", "", PUZZLE.draw_text(instance, board))
    assert text.count("X") == cost and {len(line) for line in text.splitlines()} == {17}


def test_the_largest_board_has_a_bounded_picture():
    instance, board = load("generated:100x100"), solution(100, 100)
    assert len(PUZZLE.draw_svg(instance, board)) < 2**20
    assert "too large" in PUZZLE.draw_text(instance, board)
    assert PUZZLE.link(instance, board) is None
