"""Moves and crossover on rectangles of the board."""

from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import inline
from solvers.kernel.operations import NO_MOVE, commit, cross, implements, mutate, propose
from solvers.kernel.primitives import at, copy
from solvers.kernel.rng import Rng, below, between, shuffle, uniform
from solvers.puzzles.edge_matching.kernels.board import Board, cell_at, put, write
from solvers.puzzles.edge_matching.kernels.faces import TURNS, turned
from solvers.puzzles.edge_matching.kernels.layout import NO_KIND
from solvers.puzzles.edge_matching.kernels.starts import legal_placement

PLACING_ATTEMPTS = 1000


class RegionBoard(Board):
    pass


class Change(NamedTuple):
    """The first `length` of the board's listed cells get the listed placements."""

    energy: float
    cost: int
    length: int


@inline
def _side(rng: Rng, low: int, high: int, room: int) -> int:
    room = max(room, 1)
    return between(rng, min(low, room), min(high, room))


@inline
def _has_clue(board: Board, cell: int) -> bool:
    return board.cells[at(cell)].kind == NO_KIND


@inline
def _list_swap(board: Board, rng: Rng) -> int:
    """List the exchange of two disjoint rectangles. Clues, and the cells opposite them, stay."""
    low, high = board.settings.mutation_min, board.settings.mutation_max
    height, width = _side(rng, low, high, board.rows // 2), _side(rng, low, high, board.cols // 2)
    for _ in range(PLACING_ATTEMPTS):
        row_a, row_b = between(rng, 0, board.rows - height), between(rng, 0, board.rows - height)
        col_a, col_b = between(rng, 0, board.cols - width), between(rng, 0, board.cols - width)
        if abs(row_a - row_b) >= height or abs(col_a - col_b) >= width:
            break
    else:
        return 0
    length = 0
    for row in range(height):
        for col in range(width):
            a, b = cell_at(board, row_a + row, col_a + col), cell_at(board, row_b + row, col_b + col)
            board.listed_cells[at(length)], board.listed_placements[at(length)] = a, board.genome[at(b)]
            board.listed_cells[at(length + 1)], board.listed_placements[at(length + 1)] = b, board.genome[at(a)]
            length += 0 if _has_clue(board, a) or _has_clue(board, b) else 2
    return length


@inline
def _list_turn(board: Board, rng: Rng) -> int:
    """List the turning of a square, or nothing if it holds a clue."""
    side = _side(rng, board.settings.mutation_min, board.settings.mutation_max, min(board.rows, board.cols) // 2)
    top, left, quarters = between(rng, 0, board.rows - side), between(rng, 0, board.cols - side), between(rng, 1, 3)
    for row in range(side):
        for col in range(side):
            source = cell_at(board, top + row, left + col)
            if _has_clue(board, source):
                return 0
            to_row, to_col = row, col
            for _ in range(quarters):
                to_row, to_col = to_col, side - 1 - to_row
            board.listed_cells[at(row * side + col)] = cell_at(board, top + to_row, left + to_col)
            board.listed_placements[at(row * side + col)] = turned(board.genome[at(source)], quarters)
    return side * side


@inline
def _list_change(board: Board, rng: Rng) -> int:
    return _list_swap(board, rng) if uniform(rng) < board.settings.swap_share else _list_turn(board, rng)


@implements(propose, RegionBoard)
def _propose(board: Board, rng: Rng) -> Change:
    length = _list_change(board, rng)
    energy, cost = 0.0 if length else NO_MOVE, 0
    for i in range(length):
        board.replaced[i] = board.genome[at(board.listed_cells[i])]
        more_energy, more_cost = put(board, board.listed_cells[i], board.listed_placements[i])
        energy, cost = energy + more_energy, cost + more_cost
    for i in range(length):
        write(board, board.listed_cells[i], board.replaced[i])
    return Change(energy, cost, length)


@implements(commit, RegionBoard)
def _commit(board: Board, change: Change) -> None:
    for i in range(change.length):
        write(board, board.listed_cells[i], board.listed_placements[i])


@implements(mutate, RegionBoard)
def _mutate(board: Board, rng: Rng) -> None:
    for i in range(_list_change(board, rng)):
        board.genome[at(board.listed_cells[i])] = board.listed_placements[i]


@inline
def _fill_holes(board: Board, rng: Rng, holes: np.ndarray, pieces: np.ndarray) -> None:
    shuffle(rng, pieces)
    for i in range(len(pieces)):
        hole = at(holes[i])
        if board.settings.keeps_kinds:
            j = i
            while board.piece_kind[pieces[j]] != board.cells[hole].kind:
                j += 1
            pieces[i], pieces[j] = pieces[j], pieces[i]
            board.genome[hole] = legal_placement(board, rng, pieces[i], holes[i])
        else:
            board.genome[hole] = pieces[i] * TURNS + below(rng, TURNS)


@implements(cross, Board)
def _cross(board: Board, rng: Rng, first: np.ndarray, second: np.ndarray) -> None:
    """A rectangle of the first parent, the second's pieces around it where still free, and the rest at random."""
    low, high = board.settings.crossover_min, board.settings.crossover_max
    height, width = _side(rng, low, high, board.rows), _side(rng, low, high, board.cols)
    corner = cell_at(board, between(rng, 0, board.rows - height), between(rng, 0, board.cols - width))
    row_starts = range(corner, corner + height * board.stride, board.stride)
    genome, taken, holes, leftover = board.genome, board.taken, board.listed_cells, board.listed_placements
    copy(genome, second)
    taken[:] = False
    for start in row_starts:
        for col in range(width):
            taken[at(first[at(start + col)] >> 2)] = True
    # Each list is written at every step and grows only when the entry belongs: no branch to mispredict.
    spare = 0
    for start in row_starts:
        for col in range(width):
            piece = second[at(start + col)] >> 2
            leftover[at(spare)], genome[at(start + col)] = piece, board.blank[0]
            spare += not taken[at(piece)]
    if spare:
        found = 0
        for cell in range(len(genome)):
            holes[at(found)] = cell
            found += taken[at(genome[cell] >> 2)]
        _fill_holes(board, rng, holes, leftover[:spare])
    for start in row_starts:
        for col in range(width):
            genome[at(start + col)] = first[at(start + col)]
