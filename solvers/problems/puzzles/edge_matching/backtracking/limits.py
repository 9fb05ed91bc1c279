"""The limit on the total that keeps about the wanted number of a level's children, found from a sample of its paths.

So a level needs no sorting, and its paths are read only once. Listing a path's breaking candidates is slow, and most
are too dear. So only paths below a second limit, the **gate**, do it: those that would keep several.
"""

import math

import numpy as np

from solvers.kernel.compiling import Fields, inline
from solvers.kernel.primitives import at
from solvers.problems.puzzles.edge_matching.backtracking.children import Cell, Growth, add_any, add_fitting
from solvers.problems.puzzles.edge_matching.backtracking.paths import head_of

BINS = 1024

_BINS_PER_PRICE = 32
_UNLIMITED = np.float32(1e30)
_ROUNDING = 0.001
_MARGIN = 0.7
"""A path passes the gate if its average breaking child is at most so far above the limit."""


@inline
def set_limits(growth: Growth, cell: Cell, bins: np.ndarray, now: Fields, wanted: float) -> None:
    """Count the sample's children by their totals, first those that fit and then the others, lowering the limit."""
    stride = 1 + int(math.sqrt(now.count)) // 8
    wanted *= math.ceil(now.count / stride) / now.count
    below, edge, limit = 0, BINS, float(_UNLIMITED)
    breaking, rises, rise = 0, 0.0, -limit
    lowest, its_gate = limit, -limit
    for i in range(BINS):
        bins[i] = 0
    for may_break in range(int(cell.beside_clue), 2):
        for i in range(0, now.count, stride):
            path = now.first + i * growth.paths.size
            spent = float(head_of(growth.paths.heads, path).total)
            if not may_break:
                count = add_fitting(growth, cell, path, _UNLIMITED, 0)
            else:
                count = add_any(growth, cell, path, _UNLIMITED, 0) if spent + rise < limit else 0
            for j in range(count):
                total, breaks = float(growth.children[at(j)].total), growth.children[at(j)].breaks
                if may_break and not cell.beside_clue:
                    if not breaks:
                        continue
                    breaking += 1
                    rises += total - spent - cell.break_price * (breaks - 1)
                    rise = rises / breaking - _MARGIN
                    total = max(total, spent + rise)
                if lowest == _UNLIMITED:
                    now.base = total - BINS / _BINS_PER_PRICE / 2
                if total < lowest:  # Whatever the estimates come to, this child is kept, so the beam never dies out.
                    lowest, its_gate = total, spent + _ROUNDING if may_break else its_gate
                slot = min(max(int((total - now.base) * _BINS_PER_PRICE), 0), BINS - 1)
                bins[at(slot)] += 1
                below += slot < edge
            while below - bins[at(edge - 1)] >= wanted:
                below, edge = below - bins[at(edge - 1)], edge - 1
                limit = now.base + edge / _BINS_PER_PRICE + _ROUNDING
    now.limit, now.gate = limit, max(limit - rise, its_gate)
