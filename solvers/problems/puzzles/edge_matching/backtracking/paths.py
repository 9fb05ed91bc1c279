"""The paths of a beam, packed for copying: each is one row of bytes, and is known by the row's offset.

A row holds a head, the tallies, a bit for each free piece, and the colours of the open sides.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.kernel.compiling import inline
from solvers.kernel.primitives import BLOCK, at
from solvers.problems.puzzles.edge_matching.backtracking.tree import Tree

HEAD = np.dtype(
    {
        "names": ["recent", "total", "bonus", "earlier", "breaks"],
        "formats": [np.uint64, np.float32, np.float32, np.int32, np.int32],
        "itemsize": BLOCK,
    },
    align=True,
)
"""Paths are ranked by their `total`, which includes what is left of their `bonus` as that fades.

The last few placements are packed into `recent`, and the others are in the history, from the entry `earlier` back.
"""

_TALLIES_AT = 24


class Form(NamedTuple):
    """Where things lie in the rows of one tree."""

    root: np.ndarray
    """The row of the empty board."""
    tally: np.dtype
    free_at: int
    north_at: np.ndarray
    west_at: np.ndarray
    """For each level, the bytes that hold the colours to meet. The cell's south and east take their places."""
    border_at: int
    """A byte that always holds the border."""


class Paths(NamedTuple):
    rows: np.ndarray
    heads: np.ndarray
    tallies: np.ndarray
    """Three views of the same memory. Its two halves hold the paths of one level and of the next."""
    size: int
    tally_shift: int
    free_at: int


def form_of(tree: Tree) -> Form:
    tallies = tree.tallies.astype(np.uint16 if len(tree.prices) <= 2**16 else np.uint32)
    free = np.packbits(tree.free, bitorder="little")
    free_at = _TALLIES_AT + tallies.nbytes
    sides_at = _places_of_sides(tree) + free_at + len(free)
    border_at = int(sides_at.max()) + 1
    root = np.zeros((border_at // BLOCK + 1) * BLOCK, np.uint8)
    root[_TALLIES_AT:free_at], root[free_at : free_at + len(free)] = tallies.view(np.uint8), free
    return Form(root, tallies.dtype, free_at, sides_at[0], sides_at[1], border_at)


def _places_of_sides(tree: Tree) -> np.ndarray:
    """A byte for each column and row while it is being filled. It begins and ends as border, so it can serve again."""
    lines = [(("column", cell % tree.stride), ("row", cell // tree.stride)) for cell in tree.levels["cell"].tolist()]
    last = {line: depth for depth, pair in enumerate(lines) for line in pair}
    held: dict[tuple[str, int], int] = {}
    vacant: list[int] = []
    places = []
    for depth, pair in enumerate(lines):
        for line in pair:
            if line not in held:
                held[line] = vacant.pop() if vacant else len(held)
        places.append([held[line] for line in pair])
        vacant += [held.pop(line) for line in pair if last[line] == depth]
    return np.transpose(places)


def root_path(form: Form, capacity: int) -> Paths:
    """With room for so many paths on each level. Memory that is never used costs nothing."""
    size = len(form.root)
    memory = np.empty(2 * capacity * size + BLOCK, np.uint8)
    rows = memory[-memory.ctypes.data % BLOCK :][: 2 * capacity * size]
    rows[:size] = form.root
    tallies = rows[_TALLIES_AT:].view(form.tally)
    return Paths(rows, rows.view(HEAD), tallies, size, form.tally.itemsize.bit_length() - 1, form.free_at)


@inline
def head_of(heads: np.ndarray, path: int) -> Any:
    return heads[at(path) // at(BLOCK)]
