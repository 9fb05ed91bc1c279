"""First boards: at random, or with the rim solved."""

import numpy as np

from solvers.kernel.compiling import inline
from solvers.kernel.operations import implements, start
from solvers.kernel.primitives import at, copy, signed
from solvers.kernel.rng import Rng, below, shuffle
from solvers.problems.puzzles.edge_matching.kernels.board import Board
from solvers.problems.puzzles.edge_matching.kernels.faces import TURNS, colour
from solvers.problems.puzzles.edge_matching.kernels.layout import NO_KIND
from solvers.problems.puzzles.edge_matching.pieces import EAST, NORTH, SOUTH, WEST

FRAME_STEPS = 10_000_000
FIRST_ATTEMPT_STEPS = 2000
"""A search that is stuck stays stuck for long, so it restarts in a new order, each time with an eighth more steps."""
UNFIT = -1


@inline
def legal_placement(board: Board, rng: Rng, piece: int, cell: int) -> int:
    """The piece in a random one of the turns that fit the cell's rim."""
    turn = below(rng, TURNS)
    while not board.cells[at(cell)].legal >> 4 * turn & 1:
        turn = (turn + 1) & 3
    return piece * TURNS + turn


@inline
def _scatter(board: Board, rng: Rng, by_kind: bool) -> None:
    spots, pieces = board.spots, board.listed_placements
    copy(board.genome, board.blank)
    for i in range(len(spots)):  # Fisher and Yates's shuffle, inside out
        first = signed(spots[i].first) if by_kind else 0
        j = first + below(rng, i - first + 1)
        pieces[i] = pieces[j]
        pieces[j] = spots[i].piece
    for i in range(len(spots)):
        cell = spots[i].cell
        board.genome[cell] = (
            legal_placement(board, rng, pieces[i], cell) if by_kind else pieces[i] * TURNS + below(rng, TURNS)
        )


@inline
def _joins(board: Board, cell: int, placement: int, other: int, other_placement: int) -> bool:
    step = other - cell
    side = EAST if step == 1 else WEST if step == -1 else SOUTH if step > 0 else NORTH
    return colour(board.faces_of[at(placement)], side) == colour(board.faces_of[at(other_placement)], side ^ 2)


@inline
def _fits(board: Board, chosen: np.ndarray, depth: int, placement: int) -> bool:
    ring = board.ring
    if depth > 0 and not _joins(board, ring[depth], placement, ring[depth - 1], chosen[depth - 1]):
        return False
    closes = depth == len(ring) - 1 and min(board.rows, board.cols) > 1
    return not closes or _joins(board, ring[depth], placement, ring[0], chosen[0])


@inline
def _fitting_placement(board: Board, chosen: np.ndarray, depth: int, piece: int) -> int:
    cell = board.cells[board.ring[depth]]
    if board.piece_kind[piece] != cell.kind:
        return UNFIT
    for turn in range(TURNS):
        placement = piece * TURNS + turn
        allowed = (
            placement == board.blank[board.ring[depth]] if cell.kind == NO_KIND else cell.legal >> 4 * turn & 1 == 1
        )
        if allowed and _fits(board, chosen, depth, placement):
            return placement
    return UNFIT


@inline
def _backtrack_frame(board: Board, pieces: np.ndarray, steps: int) -> bool:
    """Try the pieces in this order around the rim, and write the frame if one closes within so many steps."""
    chosen, tried = board.listed_placements, board.listed_cells
    depth = tried[0] = 0
    for _ in range(steps):
        # The pieces before `depth` are placed. Each level swaps its candidate to the front, and back when it fails.
        index = tried[depth]
        if index == len(pieces):
            if depth == 0:
                return False
            depth -= 1
            pieces[depth], pieces[tried[depth] - 1] = pieces[tried[depth] - 1], pieces[depth]
            continue
        placement = _fitting_placement(board, chosen, depth, pieces[index])
        tried[depth] += 1
        if placement != UNFIT:
            chosen[depth] = placement
            pieces[depth], pieces[index] = pieces[index], pieces[depth]
            depth += 1
            if depth == len(pieces):
                for i in range(depth):
                    board.genome[board.ring[i]] = chosen[i]
                return True
            tried[depth] = depth
    return False


@inline
def _solve_frame(board: Board, rng: Rng) -> bool:
    pieces = board.replaced[: len(board.ring)]
    for i in range(len(pieces)):
        pieces[i] = board.genome[board.ring[i]] >> 2
    steps, left = FIRST_ATTEMPT_STEPS, FRAME_STEPS
    while left > 0:
        shuffle(rng, pieces)
        if _backtrack_frame(board, pieces, min(steps, left)):
            return True
        steps, left = steps + steps // 8, left - steps
    return False


@implements(start, Board)
def _start(board: Board, rng: Rng) -> None:
    settings = board.settings
    _scatter(board, rng, settings.frame or settings.keeps_kinds)
    # Once given up, the frame isn't tried again for the rest of a population.
    if settings.frame and not board.now.frame_given_up:
        board.now.frame_given_up = not _solve_frame(board, rng)
