"""The tables of an instance that never change.

Cells lie row by row in one array, with a ring of **padding** that holds a blank piece: one cell between rows, and
a row above and below. Every real cell so has four neighbours, and no kernel tests for the rim.

A piece's **kind** is the pattern of its border sides, and a cell's that of its rim sides, each up to turning:
corner, edge and inner on an ordinary board.
"""

import functools
from dataclasses import dataclass

import numpy as np

from solvers.problems.puzzles.edge_matching.kernels.faces import LANES, NOTHING, TURNS
from solvers.problems.puzzles.edge_matching.pieces import MAX_SIDE, PieceSet, turned

NO_KIND = 255
"""Of padding, and of clues and their cells: no move pairs it with anything."""

MOST_CELLS = (MAX_SIDE + 2) ** 2

CELL = np.dtype([("legal", np.uint16), ("rim", np.uint8), ("kind", np.uint8)])
"""`legal` has four bits for each turn in which a piece of the cell's kind fits the rim; `rim` a bit for each side."""

SPOT = np.dtype([("cell", np.uint16), ("piece", np.uint16), ("first", np.uint16), ("kin", np.uint16)])
"""A cell without a clue and some piece of its kind. Spots of one kind are adjacent: `kin` of them from `first`."""

PAIR = np.dtype([("first", np.uint16), ("count", np.uint16)])


def _turn_mask(mask: int, quarters: int) -> int:
    return (mask << quarters | mask >> (TURNS - quarters)) & 15


def _kind(mask: int) -> int:
    return min(_turn_mask(mask, quarters) for quarters in range(TURNS))


def _border(sides: tuple[int, ...]) -> int:
    return sum(1 << side for side, colour in enumerate(sides) if colour == 0)


def pack(sides: tuple[int, ...]) -> int:
    return int.from_bytes(bytes(sides), "little")


@dataclass(frozen=True)
class Layout:
    rows: int
    cols: int
    stride: int
    real: np.ndarray
    """The index of each real cell, row by row."""
    faces: np.ndarray
    """Of each placement. Pieces are stored turned so that their border sides are their kind's pattern."""
    piece_kind: np.ndarray
    cells: np.ndarray
    inner: np.ndarray
    """A face of NOTHING for each cell, but 0 on rim sides. It runs on past the board as far as a scan may read."""
    spots: np.ndarray
    blank: np.ndarray
    """A genome with only padding and clues."""
    ring: np.ndarray
    """The rim's cells in order."""
    pairs: np.ndarray
    """For the two colours in a face's low half: the stretch of `paired` with the pieces that show them side by side."""
    paired: np.ndarray
    touching: np.ndarray
    """By the difference of two cells, plus `MOST_CELLS`: whether they are neighbours or the same."""


@functools.lru_cache(maxsize=16)
def layout_of(puzzle: PieceSet) -> Layout:
    rows, cols, stride = puzzle.rows, puzzle.cols, puzzle.cols + 1
    grid = (np.arange(rows)[:, None] + 1) * stride + np.arange(cols) + 1
    upright = [min((turned(sides, q) for q in range(TURNS)), key=_border) for sides in puzzle.pieces]
    faces = np.array([pack(turned(sides, q)) for sides in upright for q in range(TURNS)] + [0] * TURNS, np.uint32)
    piece_kind = np.array([*map(_border, upright), NO_KIND], np.uint8)

    cells = np.zeros((rows + 2) * stride + 1 + LANES, CELL)  # Loops over LANES cells at once may run past the last.
    cells["kind"] = NO_KIND
    for (row, col), cell in np.ndenumerate(grid):
        rim = (row == 0) | (col == cols - 1) << 1 | (row == rows - 1) << 2 | (col == 0) << 3
        legal = sum(15 << 4 * q for q in range(TURNS) if _turn_mask(_kind(rim), q) == rim)
        cells[cell] = legal, rim, _kind(rim)

    blank = np.full(len(cells), len(upright) * TURNS, np.uint16)
    for clue in puzzle.clues:
        first, cell = clue.piece * TURNS, grid[clue.row, clue.col]
        blank[cell] = first + faces[first:].tolist().index(pack(turned(puzzle.pieces[clue.piece], clue.turns)))
        piece_kind[clue.piece] = cells["kind"][cell] = NO_KIND

    rims = np.pad(cells["rim"], (0, stride + 2 * LANES))
    inner = np.where(rims[:, None] >> np.arange(4) & 1, 0, NOTHING).astype(np.uint8).ravel().view(np.uint32)
    pairs, paired = _pair_index(faces, piece_kind)
    spots = _spots(cells["kind"], piece_kind)
    touching = np.isin(np.arange(-MOST_CELLS, MOST_CELLS), (-stride, -1, 0, 1, stride))
    tables = faces, piece_kind, cells, inner, spots, blank, _ring(grid), pairs, paired, touching
    return Layout(rows, cols, stride, grid.ravel(), *tables)


def _spots(cell_kind: np.ndarray, piece_kind: np.ndarray) -> np.ndarray:
    spots = np.zeros(np.count_nonzero(piece_kind != NO_KIND), SPOT)
    spots["cell"] = np.argsort(cell_kind, kind="stable")[: len(spots)]
    spots["piece"] = np.argsort(piece_kind, kind="stable")[: len(spots)]
    kinds = cell_kind[spots["cell"]]
    if not np.array_equal(kinds, piece_kind[spots["piece"]]):
        raise ValueError("the pieces' border sides don't fit the board's rim")
    spots["first"] = np.searchsorted(kinds, kinds, "left")
    spots["kin"] = np.searchsorted(kinds, kinds, "right") - spots["first"]
    return spots


def _ring(grid: np.ndarray) -> np.ndarray:
    if min(grid.shape) == 1:
        return grid.ravel()
    return np.concatenate([grid[0, :-1], grid[:-1, -1], grid[-1, :0:-1], grid[:0:-1, 0]])


def _pair_index(faces: np.ndarray, piece_kind: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    placements = np.flatnonzero(np.repeat(piece_kind != NO_KIND, TURNS))
    placements = placements[np.argsort(faces[placements] & 0xFFFF, kind="stable")]
    keys, first, count = np.unique(faces[placements] & 0xFFFF, return_index=True, return_counts=True)
    pairs = np.zeros(2**16, PAIR)
    pairs["first"] = len(placements)  # Colours that no piece has together lead to the blank piece.
    pairs["first"][keys], pairs["count"][keys] = first, count
    return pairs, np.append(placements // TURNS, len(piece_kind) - 1).astype(np.uint16)
