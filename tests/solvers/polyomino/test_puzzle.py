import re

import pytest

import solvers
from solvers import InputError
from solvers.problems.puzzles.polyomino.kernels import counting
from solvers.problems.puzzles.polyomino.kit_file import parse_kit
from solvers.problems.puzzles.polyomino.puzzle import PUZZLE
from solvers.problems.puzzles.polyomino.shapes import PENTOMINOES, orientations, polyominoes
from tests.solvers.workbench import load, svg_title

TILING = ["UUXIIIIINNNFTWYYYYZV", "UXXXPPLNNFFFTWWYZZZV", "UUXPPPLLLLFTTTWWZVVV"]
SOLUTION = [[[r, c] for r in range(3) for c in range(20) if TILING[r][c] == letter] for letter in "ZYXWVUTPNLIF"]
DOMINOES = parse_kit("board 2x2\npieces dominoes x2", "dominoes")


def test_the_shapes_are_the_known_ones():
    assert [len(polyominoes(cells)) for cells in range(1, 7)] == [1, 1, 2, 5, 12, 35]
    assert sorted(PENTOMINOES.values()) == list(polyominoes(5))
    assert sum(len(orientations(shape)) for shape in PENTOMINOES.values()) == 63


def test_a_tiling_scores_in_full_and_implies_its_board():
    assert PUZZLE.instance_of(SOLUTION).content == load("polyomino", "3x20").content
    assert PUZZLE.verify(load("polyomino", "3x20"), SOLUTION) == (60, 0)
    with pytest.raises(InputError, match="--instance"):
        PUZZLE.instance_of(SOLUTION[-2:])


@pytest.mark.parametrize(
    ("solution", "verdict"),
    [
        ([], (0, 4)),
        ([[], [[1, 0], [0, 0]]], (2, 2)),
        ([[[0, 0], [0, 1]], [[0, 0], [1, 0]]], (2, 2)),
        ([[[0, 0], [-1, 0]], [[-1, 0], [-1, 1]]], (1, 6)),
    ],
)
def test_gaps_overlaps_and_overhang_all_cost(solution, verdict):
    assert PUZZLE.verify(DOMINOES, solution) == verdict


@pytest.mark.parametrize(
    ("solution", "words"),
    [
        (7, "list of placed pieces"),
        ([[0, 0]], "piece 1, square 1"),
        ([[[0, 0], [1, 1]]], "piece 1 has a shape that is not"),
        ([[[0, 0], [0, 0]]], "piece 1 has a shape that is not"),
        ([[[0, 0], [0, 1]]] * 3, "piece 3 has a shape that is used more often"),
    ],
)
def test_foreign_pieces_are_refused(solution, words):
    with pytest.raises(InputError, match=words):
        PUZZLE.verify(DOMINOES, solution)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("0x5", "sides from 1"),
        ("100x100", "4096"),
        ("8x8:hole=3x3", "middle"),
        ("8x8:x", "hole=2x2"),
        ("5by12", "neither a size nor a file"),
        ("no.txt", "cannot be read"),
    ],
)
def test_bad_instances(spec, words):
    with pytest.raises(InputError, match=words):
        load("polyomino", spec)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("board 8x8", "areas don't add up: the pieces have 60 cells and the board has 64"),
        ("board 2x30", "fits nowhere"),
        ("board 4x5\npieces tetrominoes", "chessboard"),
        (".###\n####\n####\n###.\npieces domino x7", "chessboard"),
    ],
)
def test_impossible_boards_are_refused_and_count_0(tmp_path, text, words):
    (tmp_path / "kit.txt").write_text(text)
    with pytest.raises(InputError, match=f"has no solution.*{words}"):
        solvers.solve("polyomino", tmp_path / "kit.txt")
    assert PUZZLE.count(load("polyomino", tmp_path / "kit.txt")) == 0


@pytest.mark.parametrize(
    ("spec", "count"), [("6x10", 2339), ("5x12", 1010), ("15x4", 368), ("3x20", 2), ("8x8:hole=2x2", 65)]
)
def test_pentomino_counts_are_the_published_ones(spec, count):
    assert PUZZLE.count(load("polyomino", spec)) == count


@pytest.mark.parametrize(("size", "dominoes", "count"), [("2x2", 2, 1), ("2x5", 5, 5), ("4x4", 8, 9), ("6x6", 18, 930)])
def test_symmetric_tilings_count_once(size, dominoes, count):
    assert PUZZLE.count(parse_kit(f"board {size}\npieces dominoes x{dominoes}", "")) == count


def test_counts_that_would_not_finish_are_refused(monkeypatch):
    with pytest.raises(InputError, match="limit is 64"):
        PUZZLE.count(parse_kit("board 10x10\npieces dominoes x50", ""))
    monkeypatch.setattr(counting, "MAX_SLICES", 2)
    with pytest.raises(InputError, match="gave up"):
        PUZZLE.count(parse_kit("board 8x8\npieces dominoes x22\npieces monominoes x20", ""))


def test_pictures():
    def letters(instance, solution):
        return re.sub("\x1b.*?m| ", "", PUZZLE.draw_text(instance, solution)).split("\n")

    assert letters(load("polyomino", "3x20"), SOLUTION) == TILING
    faulty = [[[0, 0], [-1, 0]], [[0, 0], [0, 1]]]
    assert letters(DOMINOES, faulty) == ["!", "2b", "··"]
    assert svg_title(PUZZLE.draw_svg(DOMINOES, faulty)).endswith("gaps: 2; overlapped or off the board: 2")
    assert len(PUZZLE.draw_svg(DOMINOES, [[[10**8, 0], [10**8, 1]]])) < 2000
