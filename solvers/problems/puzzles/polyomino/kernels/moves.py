"""The move: one piece goes to another placement. It is scored from the cells that it leaves and takes."""

from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import INLINE, inline
from solvers.kernel.operations import NO_MOVE, commit, implements, neighbourhood, operation, propose, propose_nth
from solvers.kernel.primitives import at, signed
from solvers.kernel.rng import Rng, draw, scale_high, scale_low, uniform
from solvers.problems.puzzles import ranked_set
from solvers.problems.puzzles.polyomino.kernels.layout import NOWHERE
from solvers.problems.puzzles.polyomino.kernels.tiling import (
    COVER_SHIFT,
    Terms,
    Tiling,
    count_islands,
    cover_of,
    lay,
    perimeter_between,
    token,
    weighted,
)


class CoverageTiling(Tiling):
    """Coverage is the only term, so a move is scored without trying it."""


class Relocation(NamedTuple):
    energy: float
    cost: int
    islands: int
    piece: int
    placement: int


@inline
def _change_cover(tiling: Tiling, piece: int, placement: int, by: int) -> tuple[int, int, int]:
    """Like `lay`, and returns the changes of perimeter, overlap and centre."""
    perimeter = overlap = centre = 0
    for k in range(tiling.pieces[at(piece)].area):
        cell = signed(tiling.cells[at(placement), k])
        old = cover_of(tiling, cell)
        tiling.tally[at(cell)] += by * token(piece)
        if cell != NOWHERE:
            new = old + by
            overlap += new * (new - 1) - old * (old - 1)
            centre += ((new != 1) - (old != 1)) * tiling.distance[at(cell)]
            if tiling.weights.perimeter:
                for near in (cell - tiling.stride, cell - 1, cell + 1, cell + tiling.stride):
                    perimeter += perimeter_between(new, cover_of(tiling, near)) - perimeter_between(
                        old, cover_of(tiling, near)
                    )
    return perimeter, overlap, centre


@operation(INLINE)
def _energy(tiling: Tiling, piece: int, placement: int, coverage: int) -> tuple[float, int]:
    """The change of energy, and the islands afterwards. Makes the move and takes it back."""
    old = signed(tiling.genome[at(piece)])
    lifted, laid = _change_cover(tiling, piece, old, signed(-1)), _change_cover(tiling, piece, placement, signed(1))
    islands = count_islands(tiling) if tiling.weights.islands else 0
    lay(tiling, piece, placement, -1)
    lay(tiling, piece, old, 1)
    perimeter, overlap, centre = lifted[0] + laid[0], lifted[1] + laid[1], lifted[2] + laid[2]
    change = Terms(coverage, islands - tiling.now.islands, perimeter, overlap, centre)
    return weighted(tiling.weights, change), islands


@implements(_energy, CoverageTiling)
def _coverage_energy(tiling: Tiling, piece: int, placement: int, coverage: int) -> tuple[float, int]:
    return float(coverage), 0


@inline
def _relocation(tiling: Tiling, piece: int, choice: int) -> Relocation:
    old, new = signed(tiling.genome[at(piece)]), tiling.pieces[at(piece)].first + choice
    if new == old:
        return Relocation(NO_MOVE, 0, 0, piece, new)
    uncovered, alone = 0, token(piece)
    for k in range(tiling.pieces[at(piece)].area):
        there = tiling.tally[at(tiling.cells[at(new), k])]
        uncovered += (tiling.tally[at(tiling.cells[at(old), k])] == alone) - ((there == alone) | (there == 0))
    # A cell that a piece doesn't cover is one more that it overlaps or sticks out with, unless it is in the hand.
    cost = 2 * uncovered + tiling.placements[at(old)].held - tiling.placements[at(new)].held
    energy, islands = _energy(tiling, piece, new, cost + tiling.excused[at(old)] - tiling.excused[at(new)])
    return Relocation(energy, cost, islands, piece, new)


@inline
def _aim(tiling: Tiling, bits: np.uint64, piece: int) -> tuple[int, int]:
    """A random gap, and for it the piece that lies alone on a random side of it, or else the given one."""
    choice = scale_high(bits, 4 * ranked_set.members(tiling.uncovered))
    gap, step = ranked_set.member(tiling.uncovered, choice >> 2), tiling.stride if choice & 1 else 1
    beside = tiling.tally[at(gap + (step if choice & 2 else -step))]
    return gap, beside - token(0) if beside >> COVER_SHIFT == 1 else piece


@implements(propose, Tiling)
def _propose(tiling: Tiling, rng: Rng) -> Relocation:
    bits = draw(rng)
    piece = scale_high(bits, len(tiling.genome))
    choice = scale_low(bits, tiling.pieces[at(piece)].choices)
    if tiling.hand_probability > 0 and uniform(rng) < tiling.hand_probability:
        choice = tiling.pieces[at(piece)].choices
    elif tiling.aimed and ranked_set.members(tiling.uncovered):
        gap, neighbour = _aim(tiling, draw(rng), piece)
        shape = at(tiling.pieces[at(neighbour)].shape)
        first, end = tiling.covering_starts[shape, at(gap)], tiling.covering_starts[shape, at(gap + 1)]
        if first < end:
            piece, choice = neighbour, signed(tiling.covering[at(first + scale_low(bits, end - first))])
    return _relocation(tiling, piece, choice)


@implements(neighbourhood, Tiling)
def _count(tiling: Tiling) -> int:
    total = 0
    for piece in range(len(tiling.genome)):
        total += tiling.pieces[piece].choices + (tiling.hand_probability > 0)
    return 0 if tiling.aimed else total


@implements(propose_nth, Tiling)
def _nth(tiling: Tiling, rng: Rng, n: int) -> Relocation:
    piece, hand = signed(0), tiling.hand_probability > 0
    while n >= tiling.pieces[at(piece)].choices + hand:
        n -= tiling.pieces[at(piece)].choices + hand
        piece += 1
    return _relocation(tiling, piece, n)


@inline
def _note_gaps(tiling: Tiling, piece: int, placement: int, by: int) -> None:
    if tiling.aimed:
        for k in range(tiling.pieces[at(piece)].area):
            cell = signed(tiling.cells[at(placement), k])
            if tiling.tally[at(cell)] == 0:
                ranked_set.change(tiling.uncovered, cell, by)


@implements(commit, Tiling)
def _commit(tiling: Tiling, move: Relocation) -> None:
    old = signed(tiling.genome[at(move.piece)])
    _note_gaps(tiling, move.piece, move.placement, signed(-1))
    lay(tiling, move.piece, move.placement, 1)
    lay(tiling, move.piece, old, -1)
    _note_gaps(tiling, move.piece, old, signed(1))
    tiling.genome[at(move.piece)], tiling.now.islands = move.placement, move.islands
