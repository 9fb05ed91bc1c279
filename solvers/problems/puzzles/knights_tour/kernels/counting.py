"""Counts tours by backtracking, with a bit for each square."""

from collections import Counter

import numpy as np

from solvers.kernel.compiling import Fields, entry, fields, inline
from solvers.kernel.primitives import at, popcount, signed, trailing_zeros
from solvers.problems.puzzles.knights_tour.course import Course
from solvers.problems.puzzles.knights_tour.kernels.paths import LEAPS

SLICE_STEPS = 10**6
LEVEL = np.dtype([("square", np.int64), ("untried", np.int64), ("free", np.int64), ("last", np.int64)])
"""Where the knight stands, the leaps left to try, the squares not visited, and those on which the tour can end."""


@inline
def _lowest(squares: int) -> int:
    return trailing_zeros(np.uint64(squares))


@inline
def _narrow_ends(attacks: np.ndarray, passed: int, free: int, knight: int, last: int) -> int:
    """A square that the knight has passed by and left with one way in must be the tour's last."""
    while passed:
        ways = popcount(np.uint64(attacks[at(_lowest(passed))] & (free | knight)))
        last &= -1 if ways > 1 else passed & -passed if ways else 0
        passed &= passed - 1
    return last & free


@entry
def _backtrack(attacks: np.ndarray, levels: np.ndarray, cursor: Fields) -> None:
    depth = cursor.depth
    for _ in range(SLICE_STEPS):
        level = levels[at(depth)]
        if level.untried == 0:
            depth -= 1
            if depth < 0:
                break
            continue
        knight = level.untried & -level.untried
        level.untried ^= knight
        free = level.free ^ knight
        cursor.found += signed(free == 0)
        last = _narrow_ends(attacks, attacks[at(level.square)] & free, free, knight, level.last)
        if last:
            depth += 1
            below = levels[at(depth)]
            below.square, below.free, below.last = _lowest(knight), free, last
            below.untried = attacks[at(below.square)] & free
    cursor.depth = depth


def _count_from(attacks: list[int], square: int, first_leaps: int, last: int) -> int:
    levels, cursor, table = np.zeros(len(attacks), LEVEL), fields(depth=0, found=0), np.array(attacks)
    levels[0] = square, first_leaps, (1 << len(attacks)) - 1 - (1 << square), last
    while cursor.depth >= 0:
        _backtrack(table, levels, cursor)
    return int(cursor.found)


def count_tours(course: Course) -> int:
    rows, cols = course.rows, course.cols
    squares = [(row, col) for row in range(rows) for col in range(cols)]
    if len(squares) == 1:
        return int(not course.closed)
    attacks = [
        sum(1 << (row + down) * cols + col + across for down, across in LEAPS if (row + down, col + across) in squares)
        for row, col in squares
    ]
    if course.closed:
        # A closed tour uses both leaps of a corner. Leaving by the first fixes its direction.
        first = attacks[0] & -attacks[0]
        return _count_from(attacks, 0, first, attacks[0] ^ first)
    # Mirror images of a square begin equally many tours.
    mirrored = [(min(row, rows - 1 - row), min(col, cols - 1 - col)) for row, col in squares]
    starts = Counter([course.start] if course.start else ((min(s), max(s)) if rows == cols else s for s in mirrored))
    return sum(
        times * _count_from(attacks, row * cols + col, attacks[row * cols + col], -1)
        for (row, col), times in starts.items()
    )
