import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvers
from solvers import InputError
from solvers.problems.puzzles.knights_tour.course import Course
from solvers.problems.puzzles.knights_tour.kernels.counting import count_tours
from solvers.problems.puzzles.knights_tour.puzzle import PUZZLE
from tests.solvers.workbench import load, svg_title

TOUR_3X4 = [[0, 0], [1, 2], [2, 0], [0, 1], [1, 3], [2, 1], [0, 2], [1, 0], [2, 2], [0, 3], [1, 1], [2, 3]]
LOOP = [[0, 0], [1, 2], [3, 3], [2, 1]]


def board(spec):
    return load("knights-tour", spec)


@pytest.mark.parametrize(
    ("spec", "path", "verdict"),
    [
        ("3x4", TOUR_3X4, (12, 0)),
        ("3x4:closed", TOUR_3X4, (12, 1)),
        ("3x4", TOUR_3X4[::-1], (12, 0)),
        ("8x8:closed", LOOP, (4, 60)),
        ("8x8:closed", LOOP[:3], (3, 62)),
        ("1x1", [[0, 0]], (1, 0)),
    ],
)
def test_scores(spec, path, verdict):
    assert PUZZLE.verify(board(spec), path) == verdict


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ([], "empty"),
        ({}, "list of"),
        ([[0, 0], [1]], "square 2: expected"),
        ([[0, 0], [1.0, 2]], "square 2: expected"),
        ([[0, 0], [-1, 2]], "off the board"),
        ([[0, 0], [1, 1]], "not a knight's move"),
        ([*LOOP, [0, 0]], "only once"),
        ([[1, 2]], "starts on"),
    ],
)
def test_what_is_no_path_is_refused(path, words):
    with pytest.raises(InputError, match=words):
        PUZZLE.verify(board("8x8:start=0,0"), path)


def test_instances():
    described = {"rows": 6, "cols": 8, "closed": True, "start": [2, 7]}
    assert PUZZLE.describe(board("6 X 8: Start = 2, 7 :CLOSED")) == described
    assert board("8x8:open").content == board("8x8").content
    assert PUZZLE.instance_of(TOUR_3X4).content == board("3x4").content
    with pytest.raises(InputError, match="--instance"):
        PUZZLE.instance_of(LOOP)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("8", "8x8:closed"),
        ("0x8", "from 1"),
        ("1001x1000", "1,000,000"),
        ("8x8:closd", "did you mean 'closed'"),
        ("8x8:open:closed", "at most one"),
        ("8x8:closed=no", "at most one"),
        ("8x8:start=8,0", "0,0 to 7,7"),
    ],
)
def test_bad_instances(spec, words):
    with pytest.raises(InputError, match=words):
        board(spec)


@given(st.lists(st.sampled_from(["8", "0", "x", ":", "closed", "start", "=", ",", " ", "9" * 30, "\u0663"])))
def test_mangled_instances_load_or_are_refused(parts):
    try:
        assert board("8x8" + "".join(parts)).size >= 64
    except InputError as error:
        assert str(error)


@pytest.mark.parametrize(
    ("spec", "count"),
    [
        ("1x1", 1),
        ("3x4", 16),
        ("5x5", 1728),
        ("5x5:start=0,0", 304),
        ("6x6:closed", 9862),
        ("3x10:closed", 16),
        ("99x99:closed", 0),
    ],
)
def test_counts_are_the_published_ones(spec, count):
    assert PUZZLE.count(board(spec)) == count


def test_a_count_that_would_not_finish_is_refused():
    with pytest.raises(InputError, match="too long"):
        PUZZLE.count(board("8x8:closed"))


def test_obstacles_are_exactly_the_small_cases_without_a_tour():
    for rows, cols in [(rows, cols) for rows in range(1, 11) for cols in range(1, 11) if rows * cols <= 30]:
        anywhere = Course(rows, cols, closed=False, start=None)
        starts = [replace(anywhere, start=(row, col)) for row in range(rows) for col in range(cols)]
        for course in [anywhere, replace(anywhere, closed=True), *starts]:
            assert (course.obstacle() is None) == (count_tours(course) > 0), course
        assert (anywhere.obstacle() is None) == (starts[0].obstacle() is None), "searches start in the corner"


def test_a_search_for_a_tour_that_does_not_exist_is_refused():
    with pytest.raises(InputError, match=r"has no solution.*even number"):
        solvers.solve("knights-tour", "5x5:closed")


def test_pictures():
    text = re.sub("\x1b.*?m", "", PUZZLE.draw_text(board("3x4"), TOUR_3X4[:11]))
    assert [line.split() for line in text.split("\n")] == [["1", "4", "7", "10"], ["8", "11", "2", "5"], [*"369·"]]
    assert svg_title(PUZZLE.draw_svg(board("8x8:closed"), LOOP)) == "Knight's path over 4 of 8x8 squares"
    assert "too large" in PUZZLE.draw_text(board("1000x1000"), LOOP)
    assert len(PUZZLE.draw_svg(board("1000x1000"), LOOP)) < 500_000
