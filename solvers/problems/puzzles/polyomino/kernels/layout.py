"""The tables of an instance that never change.

Cells lie row by row in one array, with a ring of padding. A **placement** is one way to lay a shape; a shape's
placements are numbered in a row, and followed by one that stands for the hand. Whatever is not on the board, in the
hand or sticking out, goes to the cell `NOWHERE`.
"""

import functools
from dataclasses import dataclass

import numpy as np

from solvers.problems.puzzles.polyomino.shapes import Kit, Shape, orientations

_MOST_WORK = 5 * 10**6
"""Board cells times placements. On larger boards few placements wall anything off, and none is looked at."""


def walling(kit: Kit, shape: Shape, placements: np.ndarray) -> np.ndarray:
    """For each of a shape's placements, given as the rows and columns of its cells."""
    areas = [len(piece) for piece in kit.pieces]
    if sum(areas) != len(kit.board) or len(kit.board) * len(placements) * len(set(kit.pieces)) > _MOST_WORK:
        return np.zeros(len(placements), np.bool_)
    areas.remove(len(shape))
    sums, stride = 1, kit.cols + 1
    for area in areas:
        sums |= sums << area
    board = sum(1 << row * stride + col for row, col in kit.board)
    rests = (
        board & ~sum(1 << row * stride + col for row, col in cells if col < stride) for cells in placements.tolist()
    )
    return np.array([not all(sums >> area & 1 for area in _region_areas(rest, stride)) for rest in rests], np.bool_)


def _region_areas(cells: int, stride: int) -> list[int]:
    """Of a set with a bit for each cell."""
    areas = []
    while cells:
        region, before = cells & -cells, 0
        while region != before:
            region, before = (region | region << 1 | region >> 1 | region << stride | region >> stride) & cells, region
        areas.append(region.bit_count())
        cells ^= region
    return areas


NOWHERE = 0
DISTANCE_UNIT = 100
"""Distances are whole hundredths of a cell, so that their sums are exact."""

PIECE = np.dtype([("first", np.int32), ("choices", np.int32), ("area", np.int32), ("shape", np.int32)])
PLACEMENT = np.dtype([("row", np.int16), ("col", np.int16), ("held", np.int16), ("outside", np.int16)])
"""Where its middle cell lies, and how many of its cells are in the hand and off the board."""


@dataclass(frozen=True)
class Layout:
    stride: int
    on_board: np.ndarray
    distance: np.ndarray
    """From each cell to the nearest of the board's middle cells."""
    pieces: np.ndarray
    placements: np.ndarray
    cells: np.ndarray
    """Of each placement."""
    covering: np.ndarray
    covering_starts: np.ndarray
    """By shape and cell: where `covering` lists the shape's placements on that cell, counted from its first."""
    squares: dict[Shape, np.ndarray]
    """The row and column of every cell of every placement of a shape."""


def table_entries(kit: Kit) -> int:
    """At most how many cells the placements have in all."""
    return sum(len(orientations(shape)) for shape in set(kit.pieces)) * len(kit.board) * max(map(len, kit.pieces))


def placements_of(shape: Shape, kit: Kit, overhang: bool = False) -> np.ndarray:
    """Each way to lay a shape on the board. With `overhang`, also to the right of and below it, if it touches it."""
    inside = np.zeros((kit.rows + len(shape), kit.cols + len(shape)), np.bool_)
    inside[tuple(np.array(list(kit.board)).T)] = True
    corners = np.indices((kit.rows, kit.cols), np.int16).reshape(2, -1).T
    found = []
    for form in orientations(shape):
        squares = corners[:, None] + np.array(form, np.int16)
        lying = inside[squares[..., 0], squares[..., 1]]
        found.append(squares[lying.any(axis=1) if overhang else lying.all(axis=1)])
    return np.concatenate(found)


@functools.lru_cache(maxsize=8)
def layout_of(kit: Kit, overhang: bool, avoid_walls: bool = False) -> Layout:
    stride, widest = kit.cols + 2, max(map(len, kit.pieces))
    board = np.array(list(kit.board))
    cell_at = np.full((kit.rows + widest, kit.cols + widest), NOWHERE, np.uint16)
    cell_at[tuple(board.T)] = (board[:, 0] + 1) * stride + board[:, 1] + 1
    on_board, distance = np.zeros((kit.rows + 2) * stride, np.bool_), np.zeros((kit.rows + 2) * stride, np.int32)
    on_board[cell_at[tuple(board.T)]] = True
    from_middle = np.floor(np.abs(board - (board.min(axis=0) + board.max(axis=0)) / 2))
    distance[cell_at[tuple(board.T)]] = np.round(DISTANCE_UNIT * np.hypot(*from_middle.T))

    squares = {shape: placements_of(shape, kit, overhang) for shape in dict.fromkeys(kit.pieces)}
    total = sum(len(laid) + 1 for laid in squares.values())
    placements, cells = np.zeros(total, PLACEMENT), np.full((total, widest), NOWHERE, np.uint16)
    by_shape, first, listed = {}, 0, 0
    covering, covering_starts = [], []
    for number, (shape, laid) in enumerate(squares.items()):
        hand, area = first + len(laid), len(shape)
        cells[first:hand, :area] = cell_at[laid[..., 0], laid[..., 1]]
        placements["row"][first:hand], placements["col"][first:hand] = laid[:, area // 2].T
        placements["outside"][first:hand] = np.count_nonzero(cells[first:hand, :area] == NOWHERE, axis=1)
        placements["held"][hand] = area
        aimed = np.flatnonzero(~walling(kit, shape, laid)) if avoid_walls else np.arange(len(laid))
        covered = cells[first + aimed, :area].ravel()
        by_cell = np.argsort(covered, kind="stable")
        covering.append(aimed[by_cell // area].astype(np.uint16))
        covering_starts.append(listed + np.searchsorted(covered[by_cell], np.arange(len(on_board))))
        by_shape[shape] = first, len(laid), area, number
        first, listed = hand + 1, listed + len(covered)
    pieces = np.array([by_shape[shape] for shape in kit.pieces], PIECE)
    index = np.concatenate(covering), np.array(covering_starts, np.int32)
    return Layout(stride, on_board, distance, pieces, placements, cells, *index, squares)
