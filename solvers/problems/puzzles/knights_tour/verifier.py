"""Scores a knight's path from scratch."""

from typing import Any

from solvers.problems.base import Verdict
from solvers.problems.puzzles.knights_tour.course import Course
from solvers.problems.puzzles.squares import Square, as_squares
from solvers.values.errors import InputError


def as_path(solution: Any) -> list[Square]:
    path = as_squares(solution, "the tour")
    if not path:
        raise InputError("the tour is empty: it needs at least the square that it starts on")
    return path


def is_leap(a: Square, b: Square) -> bool:
    return abs((a[0] - b[0]) * (a[1] - b[1])) == 2


def verify(course: Course, path: list[Square]) -> Verdict:
    """A path may stop short, but every step must be a knight's move to a new square of the board."""
    if course.start not in (None, path[0]):
        raise InputError(f"the tour starts on {list(path[0])}, but the instance says {list(course.start or ())}")
    visited = set()
    for index, square in enumerate(path):
        if not (0 <= square[0] < course.rows and 0 <= square[1] < course.cols):
            fault = f"is off the board of {course.rows}x{course.cols}; rows and columns count from 0"
        elif square in visited:
            fault = "is visited twice" + ("; a closed tour lists its start only once" if square == path[0] else "")
        elif index and not is_leap(path[index - 1], square):
            fault = f"is not a knight's move from {list(path[index - 1])}"
        else:
            visited.add(square)
            continue
        raise InputError(f"the tour, square {index + 1}: {list(square)} {fault}")
    stays_open = course.closed and not is_leap(path[-1], path[0])
    return Verdict(score=len(path), cost=course.rows * course.cols - len(path) + stays_open)
