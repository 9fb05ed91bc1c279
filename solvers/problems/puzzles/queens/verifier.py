"""Scores a placement of queens from scratch."""

import reprlib
from typing import Any

import numpy as np

from solvers.problems.base import Verdict
from solvers.values.errors import InputError

FORM = "a queens solution is a list of each column's row, such as [1, 3, 0, 2]"


def as_rows(solution: Any, n: int) -> np.ndarray:
    """Each column's row, once it is checked to be one."""
    if not isinstance(solution, list):
        raise InputError(FORM)
    if len(solution) != n:
        raise InputError(f"the solution has {len(solution)} queens, but the instance has {n}")
    for column, row in enumerate(solution):
        if type(row) is not int or not 0 <= row < n:
            raise InputError(f"column {column}: expected a row from 0 to {n - 1}, got {reprlib.repr(row)}")
    return np.array(solution)


def attackers(rows: np.ndarray) -> np.ndarray:
    """For each queen, how many others share a row or a diagonal with it, blocked or not."""
    columns = np.arange(len(rows))
    lines = rows, rows + columns, rows + columns[::-1]
    return np.sum([np.bincount(line)[line] - 1 for line in lines], axis=0)


def verify(rows: np.ndarray) -> Verdict:
    others = attackers(rows)
    return Verdict(score=int(np.count_nonzero(others == 0)), cost=int(others.sum()) // 2)
