"""Placements that no tiling has, because they wall off cells that the other pieces can't fill exactly."""

import numpy as np

from solvers.problems.puzzles.polyomino.shapes import Kit, Shape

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
