"""The board: a queen in each column, and the number of queens on every row and diagonal."""

from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import Fields, inline
from solvers.kernel.operations import assess, cross, implements, refresh, start
from solvers.kernel.primitives import at, copy
from solvers.kernel.rng import Rng, below, between, shuffle

GREEDY_TRIES = 128


class Lines(NamedTuple):
    """An array for each kind of line, with an entry for each line."""

    rows: np.ndarray
    rising: np.ndarray
    falling: np.ndarray


class Weights(NamedTuple):
    rows: float
    rising: float
    falling: float


class Board(NamedTuple):
    """Each kind of move has a subclass, so that a kernel holds only the code that it uses."""

    genome: np.ndarray
    """Each column's row."""
    now: Fields
    """Also has `attacks`, the weighted attacking pairs."""
    terms: np.ndarray
    queens_on: Lines
    weights: Weights
    plain: bool
    """Whether the energy is just the cost."""
    pairs: float
    """The number of pairs of queens if the energy follows the normalised fitness, else 0."""
    permutation: bool
    greedy: bool
    column_of: np.ndarray
    """Scratch space of the crossover."""
    # For conflict-directed moves only
    columns_on: Lines
    """The exclusive or of the columns of a line's queens, which names a queen that is alone on it."""
    is_attacked: np.ndarray
    attacked: np.ndarray
    """The same as a ranked set."""


@inline
def rising(column: int, row: int) -> int:
    return at(column + row)


@inline
def falling(board: Board, column: int, row: int) -> int:
    return at(column - row + len(board.genome) - 1)


@inline
def weighted(board: Board, on_rows: int, on_rising: int, on_falling: int) -> float:
    return board.weights.rows * on_rows + board.weights.rising * on_rising + board.weights.falling * on_falling


@inline
def _energy(board: Board, attacks: float) -> float:
    """The attacks themselves, or 100 less the normalised fitness."""
    return 100 * 99 * attacks / (board.pairs + 99 * attacks) if board.pairs else attacks


@inline
def energy_change(board: Board, on_rows: int, on_rising: int, on_falling: int) -> float:
    if board.plain:
        return float(on_rows + on_rising + on_falling)
    attacks = board.now.attacks
    return _energy(board, attacks + weighted(board, on_rows, on_rising, on_falling)) - _energy(board, attacks)


@inline
def count_on_diagonals(board: Board, column: int, row: int, by: int) -> None:
    board.queens_on.rising[rising(column, row)] += by
    board.queens_on.falling[falling(board, column, row)] += by


@inline
def clear(lines: Lines) -> None:
    lines.rows[:] = 0
    lines.rising[:] = 0
    lines.falling[:] = 0


@implements(assess, Board)
@implements(refresh, Board)
def _count_lines(board: Board) -> None:
    queens_on = board.queens_on
    clear(queens_on)
    on_rows = on_rising = on_falling = 0
    for column in range(len(board.genome)):
        row = board.genome[column]
        on_rows += queens_on.rows[at(row)]
        on_rising += queens_on.rising[rising(column, row)]
        on_falling += queens_on.falling[falling(board, column, row)]
        queens_on.rows[at(row)] += 1
        count_on_diagonals(board, column, row, 1)
    board.now.attacks = weighted(board, on_rows, on_rising, on_falling)
    board.now.energy, board.now.cost = _energy(board, board.now.attacks), on_rows + on_rising + on_falling
    active = 0
    for k, pairs in enumerate((on_rows, on_rising, on_falling)):
        if board.weights[k]:
            board.terms[active] = min(pairs, 2**31 - 1)
            active += 1


@inline
def _place_greedily(board: Board, rng: Rng) -> None:
    """Sosič and Gu (1991): each column tries random unused rows until it finds one on two empty diagonals."""
    rows, queens_on = board.genome, board.queens_on
    clear(queens_on)
    for column in range(len(rows)):
        other = column
        for _ in range(min(GREEDY_TRIES, 2 * (len(rows) - column))):
            other = between(rng, column, len(rows) - 1)
            row = rows[at(other)]
            if queens_on.rising[rising(column, row)] + queens_on.falling[falling(board, column, row)] == 0:
                break
        rows[column], rows[at(other)] = rows[at(other)], rows[column]
        count_on_diagonals(board, column, rows[column], 1)


@implements(start, Board)
def _start(board: Board, rng: Rng) -> None:
    rows = board.genome
    for column in range(len(rows)):
        rows[column] = column if board.permutation or board.greedy else below(rng, len(rows))
    if board.greedy:
        _place_greedily(board, rng)
    elif board.permutation:
        shuffle(rng, rows)


@implements(cross, Board)
def _cross(board: Board, rng: Rng, first: np.ndarray, second: np.ndarray) -> None:
    """A stretch of columns from the first parent and the rest from the second.

    In a permutation each row comes in by a swap, which is partially mapped crossover (Goldberg and Lingle 1985).
    """
    rows, column_of = board.genome, board.column_of
    copy(rows, second)
    one, other = below(rng, len(rows)), below(rng, len(rows))
    if board.permutation:
        for column in range(len(rows)):
            column_of[at(rows[column])] = column
    for column in range(min(one, other), max(one, other) + 1):
        if board.permutation:
            holder = column_of[at(first[column])]
            rows[at(holder)], column_of[at(rows[column])] = rows[column], holder
        rows[column] = first[column]
