"""Pieces on a board, and the five objectives scored whole."""

from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import Fields, inline
from solvers.kernel.operations import assess, cross, implements, refresh, start
from solvers.kernel.primitives import at, copy
from solvers.kernel.rng import Rng, below
from solvers.problems.puzzles import ranked_set

COVER_SHIFT = 32
"""A piece adds its token, 2**32 plus its number, to its cells. One comparison so tells whether it lies there alone."""
BLOCKED = 2**60
"""The tally of padding and holes."""
_FLOODED = -1


class Terms(NamedTuple):
    coverage: int
    islands: int
    perimeter: int
    overlap: int
    centre: int


class Weights(NamedTuple):
    coverage: float
    islands: float
    perimeter: float
    overlap: float
    centre: float


class Tiling(NamedTuple):
    genome: np.ndarray
    """Each piece's placement."""
    now: Fields
    """Also has `islands`, that term's value."""
    terms: np.ndarray
    tally: np.ndarray
    """For each cell, the sum of the tokens of the pieces on it."""
    aimed: bool
    uncovered: np.ndarray
    """A ranked set of the uncovered cells, kept for aimed moves only."""
    weights: Weights
    hand_probability: float
    spared_area: int
    """A single island of this size doesn't count."""
    excused: np.ndarray
    """For each placement, how much of its part in the cost the coverage term leaves out."""
    # From the layout
    rows: int
    stride: int
    bare: np.ndarray
    """The tally without any piece."""
    distance: np.ndarray
    pieces: np.ndarray
    placements: np.ndarray
    cells: np.ndarray
    covering: np.ndarray
    covering_starts: np.ndarray
    # Scratch space
    gaps: np.ndarray
    flooded: np.ndarray


@inline
def token(piece: int) -> int:
    return (1 << COVER_SHIFT) + piece


@inline
def lay(tiling: Tiling, piece: int, placement: int, by: int) -> None:
    """Put a piece down (1) or lift it (-1), without scoring."""
    for k in range(tiling.pieces[at(piece)].area):
        tiling.tally[at(tiling.cells[at(placement), k])] += by * token(piece)


@inline
def cover_of(tiling: Tiling, cell: int) -> int:
    """How many pieces lie on a cell. What is no part of the board counts as well covered."""
    tally = tiling.tally[at(cell)]
    if tally >= BLOCKED:
        return 1
    return tally >> COVER_SHIFT


@inline
def weighted(weights: Weights, terms: Terms) -> float:
    return (
        weights.coverage * terms.coverage
        + weights.islands * terms.islands
        + weights.perimeter * terms.perimeter
        + weights.overlap * terms.overlap
        + weights.centre * terms.centre
    )


@inline
def perimeter_between(cover: int, other: int) -> int:
    """What the side between two cells adds to the perimeters of uncovered and of overlapped islands."""
    return abs(min(cover, 2) - min(other, 2))


@inline
def count_islands(tiling: Tiling) -> int:
    tally, gaps, flooded, stride = tiling.tally, tiling.gaps, tiling.flooded, tiling.stride
    uncovered = islands = done = found = 0
    for cell in range(stride, len(tally) - stride):
        gaps[at(uncovered)] = cell
        uncovered += tally[at(cell)] == 0
    for gap in gaps[:uncovered]:
        if tally[at(gap)] == 0:
            islands += 1
            tally[at(gap)], flooded[at(found)] = _FLOODED, gap
            found += 1
        while done < found:
            cell = flooded[at(done)]
            done += 1
            for near in (cell - stride, cell - 1, cell + 1, cell + stride):
                fresh = tally[at(near)] == 0
                tally[at(near)] += fresh * _FLOODED
                flooded[at(found)] = near
                found += fresh
    for gap in gaps[:uncovered]:
        tally[at(gap)] = 0
    return 0 if islands == 1 and uncovered == tiling.spared_area else islands


@implements(assess, Tiling)
def _assess(tiling: Tiling) -> None:
    copy(tiling.tally, tiling.bare)
    cost = excused = perimeter = overlap = centre = 0
    for piece in range(len(tiling.genome)):
        placement = at(tiling.genome[piece])
        lay(tiling, piece, placement, 1)
        cost += tiling.placements[placement].outside
        excused += tiling.excused[placement]
    weights, last = tiling.weights, len(tiling.tally) - tiling.stride
    for cell in range(last):
        cost += abs(cover_of(tiling, cell) - 1)
    if weights.perimeter:
        for cell in range(last):
            for near in (cell + 1, cell + tiling.stride):
                perimeter += perimeter_between(cover_of(tiling, cell), cover_of(tiling, near))
    if weights.overlap or weights.centre:
        for cell in range(last):
            cover = cover_of(tiling, cell)
            overlap += cover * (cover - 1)
            centre += (cover != 1) * tiling.distance[cell]
    tiling.now.islands = count_islands(tiling) if weights.islands else 0
    terms = Terms(cost - excused, tiling.now.islands, perimeter, overlap, centre)
    tiling.now.energy, tiling.now.cost = weighted(weights, terms), cost
    active = 0
    for k in range(len(terms)):
        if weights[k]:
            tiling.terms[active] = terms[k]
            active += 1


@implements(refresh, Tiling)
def _refresh(tiling: Tiling) -> None:
    assess(tiling)
    if tiling.aimed:
        tiling.uncovered[:] = 0
        for cell in range(len(tiling.tally)):
            tiling.uncovered[cell] = tiling.tally[cell] == 0
        ranked_set.build(tiling.uncovered)


@implements(start, Tiling)
def _start(tiling: Tiling, rng: Rng) -> None:
    for piece in range(len(tiling.genome)):
        tiling.genome[piece] = tiling.pieces[piece].first + below(rng, tiling.pieces[piece].choices)


@implements(cross, Tiling)
def _cross(tiling: Tiling, rng: Rng, first: np.ndarray, second: np.ndarray) -> None:
    """Cut the board in two. The pieces that the first parent has on one side stay; the rest lie as in the second."""
    across, near_side = below(rng, 2) == 0, below(rng, 2) == 0
    cut = below(rng, tiling.rows if across else tiling.stride - 2)
    for piece in range(len(tiling.genome)):
        placement = tiling.placements[at(first[piece])]
        kept = ((placement.row if across else placement.col) <= cut) == near_side and not placement.held
        tiling.genome[piece] = first[piece] if kept else second[piece]
