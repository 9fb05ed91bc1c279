"""The linear assignment problem, by the Hungarian method with shortest augmenting paths, for use inside a kernel."""

from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import inline, routine
from solvers.kernel.primitives import at

_NONE = -1
_FAR = 1e30


class Assignment(NamedTuple):
    """A problem of any size up to that of `costs`, its answer, and room to work."""

    costs: np.ndarray
    column_of: np.ndarray
    row_of: np.ndarray
    potential: np.ndarray
    """Of each column. Less these, every assigned row has its column among its cheapest."""
    distance: np.ndarray
    reached_from: np.ndarray
    settled: np.ndarray


def empty_assignment(size: int) -> Assignment:
    return Assignment(
        costs=np.zeros((size, size)),
        column_of=np.zeros(size, np.int64),
        row_of=np.zeros(size, np.int64),
        potential=np.zeros(size),
        distance=np.zeros(size),
        reached_from=np.zeros(size, np.int64),
        settled=np.zeros(size, np.bool_),
    )


@inline
def _nearest_free_column(work: Assignment, size: int, row: int) -> int:
    """Dijkstra's search from an unassigned row, through the rows that it would displace."""
    for column in range(size):
        work.distance[column], work.settled[column] = _FAR, False
    so_far = 0.0
    while True:
        nearest, least = 0, _FAR
        for column in range(size):
            if not work.settled[column]:
                distance = so_far + work.costs[at(row), column] - work.potential[column]
                if distance < work.distance[column]:
                    work.distance[column], work.reached_from[column] = distance, row
                if work.distance[column] < least:
                    nearest, least = column, work.distance[column]
        row = work.row_of[at(nearest)]
        if row == _NONE:
            return nearest
        work.settled[at(nearest)] = True
        so_far = least - work.costs[at(row), at(nearest)] + work.potential[at(nearest)]


@routine
def assign(work: Assignment, size: int) -> None:
    """Give each of the first `size` rows a column of its own, at the least total cost."""
    for column in range(size):
        work.row_of[column], work.column_of[column], work.potential[column] = _NONE, _NONE, 0.0
    for row in range(size):
        free = _nearest_free_column(work, size, row)
        for column in range(size):
            if work.settled[column]:
                work.potential[column] += work.distance[column] - work.distance[at(free)]
        while free != _NONE:
            mover = work.reached_from[at(free)]
            work.row_of[at(free)] = mover
            free, work.column_of[at(mover)] = work.column_of[at(mover)], free
