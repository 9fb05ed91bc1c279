"""Moves and crossover on rectangles of the board."""

from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import inline
from solvers.kernel.operations import NO_MOVE, commit, cross, implements, mutate, propose
from solvers.kernel.primitives import at, copy, signed
from solvers.kernel.rng import Rng, between, draw, scale_high, scale_low, uniform
from solvers.problems.puzzles.edge_matching.kernels.board import Board, cell_at, put, write
from solvers.problems.puzzles.edge_matching.kernels.faces import LANES, TURNS, turned
from solvers.problems.puzzles.edge_matching.kernels.layout import NO_KIND
from solvers.problems.puzzles.edge_matching.kernels.starts import legal_placement

PLACING_ATTEMPTS = 1000
EVERY_TURN = 0x01010101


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
def _fill_holes(board: Board, rng: Rng, holes: np.ndarray, pieces: np.ndarray, count: int) -> None:
    """Each hole draws one of the pieces that are left."""
    for i in range(count):
        bits, hole = draw(rng), holes[at(i)]
        j = i + scale_high(bits, count - i)
        if board.settings.keeps_kinds:
            while board.piece_kind[pieces[j]] != board.cells[hole].kind:
                j = j + 1 if j + 1 < count else i
            board.genome[at(hole)] = legal_placement(board, rng, pieces[j], hole)
        else:
            board.genome[at(hole)] = pieces[at(j)] * TURNS + scale_low(bits, TURNS)
        pieces[at(j)] = pieces[at(i)]


@inline
def _list_holes(board: Board, parent: np.ndarray) -> None:
    """List the cells on which a parent has pieces that are taken."""
    found = 0
    for first in range(cell_at(board, 0, 0), cell_at(board, board.rows, -1), LANES):
        for lane in range(LANES):
            board.listed_cells[at(found)] = first + lane
            found += board.taken[at(parent[at(first + lane)])]


@implements(cross, Board)
def _cross(board: Board, rng: Rng, first: np.ndarray, second: np.ndarray) -> None:
    """A rectangle of the first parent, the second's pieces around it where still free, and the rest at random.

    Each list is written at every step, and grows only when the entry belongs in it: there is no branch to mispredict.
    """
    low, high = board.settings.crossover_min, board.settings.crossover_max
    height, width = _side(rng, low, high, board.rows), _side(rng, low, high, board.cols)
    cell = cell_at(board, between(rng, 0, board.rows - height), between(rng, 0, board.cols - width))
    genome, area, leftover = board.genome, board.replaced, board.listed_placements
    copy(genome, second)
    col = spare = 0
    for i in range(height * width):
        placement = first[at(cell)]
        area[at(i)], genome[at(cell)], board.taken_pieces[at(placement >> 2)] = cell, placement, EVERY_TURN
        row_ends = -signed(col + 1 == width)
        cell, col = cell + 1 + (board.stride - width & row_ends), col + 1 & ~row_ends
    for i in range(height * width):
        piece = second[at(area[at(i)])] >> 2
        leftover[at(spare)] = piece
        spare += board.taken_pieces[at(piece)] == 0
        board.taken_pieces[at(piece)] = 0  # A piece that both have in the rectangle leaves no hole.
    if spare:
        _list_holes(board, second)
        _fill_holes(board, rng, board.listed_cells, leftover, spare)
        board.taken_pieces[:] = 0
