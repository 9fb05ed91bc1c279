"""Arithmetic on a permutation's rank. The rank is held as its Lehmer code, so it is exact for any size.

Digits count from 0 here, and the last column has one too, which is always 0.
"""

import numpy as np

from solvers.kernel.compiling import inline, routine
from solvers.kernel.primitives import at, signed
from solvers.problems.puzzles import ranked_set


@inline
def _free_every_row(free: np.ndarray) -> None:
    free[:] = 1
    ranked_set.build(free)


@routine
def to_digits(digits: np.ndarray, rows: np.ndarray, free: np.ndarray) -> None:
    _free_every_row(free)
    for column in range(len(rows)):
        row = signed(rows[column])
        digits[column] = ranked_set.members_below(free, row)
        ranked_set.change(free, row, -1)


@routine
def to_rows(rows: np.ndarray, digits: np.ndarray, free: np.ndarray) -> None:
    _free_every_row(free)
    for column in range(len(rows)):
        row = ranked_set.member(free, signed(digits[column]))
        rows[column] = row
        ranked_set.change(free, row, -1)


@inline
def add(digits: np.ndarray, amount: int, column: int) -> None:
    """Add `amount` times the place value of a column's digit to the rank, modulo n!. The last column's value is 1."""
    while amount and column >= 0:
        amount, digits[at(column)] = divmod(digits[at(column)] + amount, len(digits) - column)
        column -= 1
