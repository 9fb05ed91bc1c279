"""Counts solutions by backtracking, column by column, with a bit for each row."""

import numpy as np

from solvers.kernel.compiling import Fields, entry, fields
from solvers.kernel.primitives import at

SLICE_STEPS = 10**7
LEVEL = np.dtype([("untried", np.int64), ("rows", np.int64), ("rising", np.int64), ("falling", np.int64)])
"""For one column: the rows left to try, and those attacked along each kind of line."""


@entry
def _backtrack(levels: np.ndarray, cursor: Fields, every_row: int) -> None:
    depth, found = cursor.depth, 0
    for _ in range(SLICE_STEPS):
        level = levels[at(depth)]
        if level.untried == 0:
            depth -= 1
            if depth < 0:
                break
            continue
        row = level.untried & -level.untried
        level.untried ^= row
        below = levels[at(depth + 1)]
        below.rows, below.rising, below.falling = (
            level.rows | row,
            (level.rising | row) >> 1,
            (level.falling | row) << 1,
        )
        below.untried = every_row & ~(below.rows | below.rising | below.falling)
        found += below.rows == every_row
        depth += below.untried != 0
    cursor.depth = depth
    cursor.found += found


def _count_from(first_rows: int, n: int) -> int:
    levels, cursor = np.zeros(n + 1, LEVEL), fields(depth=0, found=0)
    levels["untried"][0] = first_rows
    while cursor.depth >= 0:
        _backtrack(levels, cursor, (1 << n) - 1)
    return int(cursor.found)


def count_solutions(n: int) -> int:
    """Those that begin in the lower half are mirror images of those that begin in the upper."""
    upper_half, middle = (1 << n // 2) - 1, n % 2 << n // 2
    return 2 * _count_from(upper_half, n) + _count_from(middle, n)
