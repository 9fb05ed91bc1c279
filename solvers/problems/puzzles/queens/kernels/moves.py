"""The three kinds of move, each scored from the counts on a few lines."""

from typing import NamedTuple

from solvers.kernel.compiling import inline, routine
from solvers.kernel.operations import NO_MOVE, assess, commit, implements, neighbourhood, propose, propose_nth, refresh
from solvers.kernel.primitives import at, signed
from solvers.kernel.rng import Rng, draw, scale_high, scale_low
from solvers.problems.puzzles import ranked_set
from solvers.problems.puzzles.queens.kernels.board import (
    Board,
    clear,
    count_on_diagonals,
    energy_change,
    falling,
    rising,
    weighted,
)


class RowBoard(Board):
    """One queen goes to another row."""


class SwapBoard(Board):
    """Two random queens swap rows."""


class ConflictBoard(Board):
    """An attacked queen swaps rows with a random one."""


class Shift(NamedTuple):
    energy: float
    cost: int
    attacks: float
    column: int
    row: int


class Swap(NamedTuple):
    energy: float
    cost: int
    on_rising: int
    a: int
    b: int


@inline
def _shift(board: Board, column: int, other: int) -> Shift:
    """The move to the row with this number among the n - 1 others."""
    old, on = board.genome[at(column)], board.queens_on
    row = other + (other >= old)
    if row == len(board.genome):  # A single queen has no other row.
        return Shift(NO_MOVE, 0, 0.0, column, row)
    on_rows = on.rows[at(row)] - on.rows[at(old)] + 1
    on_rising = on.rising[rising(column, row)] - on.rising[rising(column, old)] + 1
    on_falling = on.falling[falling(board, column, row)] - on.falling[falling(board, column, old)] + 1
    energy = energy_change(board, on_rows, on_rising, on_falling)
    return Shift(energy, on_rows + on_rising + on_falling, weighted(board, on_rows, on_rising, on_falling), column, row)


@implements(propose, RowBoard)
def _propose_shift(board: Board, rng: Rng) -> Shift:
    bits, n = draw(rng), len(board.genome)
    return _shift(board, scale_high(bits, n), scale_low(bits, n - 1))


@implements(neighbourhood, RowBoard)
def _count_shifts(board: Board) -> int:
    return len(board.genome) * (len(board.genome) - 1)


@implements(propose_nth, RowBoard)
def _nth_shift(board: Board, rng: Rng, n: int) -> Shift:
    return _shift(board, n % len(board.genome), n // len(board.genome))


@implements(commit, RowBoard)
def _commit_shift(board: Board, shift: Shift) -> None:
    old = board.genome[at(shift.column)]
    board.queens_on.rows[at(old)] -= 1
    board.queens_on.rows[at(shift.row)] += 1
    count_on_diagonals(board, shift.column, old, -1)
    count_on_diagonals(board, shift.column, shift.row, 1)
    board.genome[at(shift.column)] = shift.row
    board.now.attacks += shift.attacks


@inline
def _swap(board: Board, a: int, b: int) -> Swap:
    if a == b:
        return Swap(NO_MOVE, 0, 0, a, b)
    row_a, row_b = board.genome[at(a)], board.genome[at(b)]
    up, down = board.queens_on.rising, board.queens_on.falling
    # Each queen leaves its own count behind. Two that share a diagonal share one of the other kind afterwards, and
    # the counts are one short for both kinds.
    base = 2 + (abs(a - b) == abs(row_a - row_b))
    on_rising = base + up[rising(a, row_b)] + up[rising(b, row_a)] - up[rising(a, row_a)] - up[rising(b, row_b)]
    on_falling = base + down[falling(board, a, row_b)] + down[falling(board, b, row_a)]
    on_falling -= down[falling(board, a, row_a)] + down[falling(board, b, row_b)]
    return Swap(energy_change(board, 0, on_rising, on_falling), on_rising + on_falling, on_rising, a, b)


@implements(propose, SwapBoard)
def _propose_swap(board: Board, rng: Rng) -> Swap:
    bits, n = draw(rng), len(board.genome)
    return _swap(board, scale_high(bits, n), scale_low(bits, n))


@implements(neighbourhood, SwapBoard)
def _count_swaps(board: Board) -> int:
    return len(board.genome) * (len(board.genome) - 1) // 2


@implements(propose_nth, SwapBoard)
def _nth_swap(board: Board, rng: Rng, n: int) -> Swap:
    """Pairs are listed by their distance around a circle of the columns."""
    size = len(board.genome)
    return _swap(board, n % size, (n + n // size + 1) % size)


@inline
def _note_attacks(board: Board, swap: Swap) -> None:
    if board.pairs:
        board.now.attacks += weighted(board, 0, swap.on_rising, swap.cost - swap.on_rising)


@implements(commit, SwapBoard)
def _commit_swap(board: Board, swap: Swap) -> None:
    row_a, row_b = board.genome[at(swap.a)], board.genome[at(swap.b)]
    count_on_diagonals(board, swap.a, row_a, -1)
    count_on_diagonals(board, swap.b, row_b, -1)
    count_on_diagonals(board, swap.a, row_b, 1)
    count_on_diagonals(board, swap.b, row_a, 1)
    board.genome[at(swap.a)], board.genome[at(swap.b)] = row_b, row_a
    _note_attacks(board, swap)


@inline
def _shares_a_diagonal(board: Board, column: int) -> bool:
    row = board.genome[at(column)]
    return board.queens_on.rising[rising(column, row)] + board.queens_on.falling[falling(board, column, row)] > 2


@inline
def _toggle_column(board: Board, column: int, row: int) -> None:
    board.columns_on.rising[rising(column, row)] ^= column
    board.columns_on.falling[falling(board, column, row)] ^= column


@implements(refresh, ConflictBoard)
def _find_attacked(board: Board) -> None:
    assess(board)
    clear(board.columns_on)
    board.attacked[:] = 0
    for column in range(len(board.genome)):
        _toggle_column(board, column, board.genome[column])
        board.attacked[column] = board.is_attacked[column] = _shares_a_diagonal(board, column)
    ranked_set.build(board.attacked)


@inline
def _aimed_swap(board: Board, attacked: int, b: int) -> Swap:
    """A solved board has no attacked queen, and no move."""
    return _swap(board, ranked_set.member(board.attacked, attacked) if ranked_set.members(board.attacked) else b, b)


@implements(propose, ConflictBoard)
def _propose_aimed(board: Board, rng: Rng) -> Swap:
    bits = draw(rng)
    return _aimed_swap(board, scale_high(bits, ranked_set.members(board.attacked)), scale_low(bits, len(board.genome)))


@implements(neighbourhood, ConflictBoard)
def _count_aimed(board: Board) -> int:
    return ranked_set.members(board.attacked) * len(board.genome)


@implements(propose_nth, ConflictBoard)
def _nth_aimed(board: Board, rng: Rng, n: int) -> Swap:
    return _aimed_swap(board, n // len(board.genome), n % len(board.genome))


@inline
def _mark(board: Board, column: int, attacked: bool) -> None:
    if attacked != board.is_attacked[at(column)]:
        board.is_attacked[at(column)] = attacked
        ranked_set.change(board.attacked, signed(column), 1 if attacked else -1)


@inline
def _update_lone_queens(board: Board, column: int, row: int, joined: bool) -> None:
    """Mark each queen that is alone on a diagonal through this empty square, which is being left or joined."""
    up, down = rising(column, row), falling(board, column, row)
    for count, loner in (
        (board.queens_on.rising[up], board.columns_on.rising[up]),
        (board.queens_on.falling[down], board.columns_on.falling[down]),
    ):
        if count == 1:
            _mark(board, loner, joined or _shares_a_diagonal(board, loner))


@routine
def _exchange(board: Board, a: int, b: int) -> None:
    rows = board.genome
    for column in (a, b):
        count_on_diagonals(board, column, rows[at(column)], -1)
        _toggle_column(board, column, rows[at(column)])
        _update_lone_queens(board, column, rows[at(column)], False)
    rows[at(a)], rows[at(b)] = rows[at(b)], rows[at(a)]
    for column in (a, b):
        _update_lone_queens(board, column, rows[at(column)], True)
        count_on_diagonals(board, column, rows[at(column)], 1)
        _toggle_column(board, column, rows[at(column)])
        _mark(board, column, _shares_a_diagonal(board, column))


@implements(commit, ConflictBoard)
def _commit_aimed(board: Board, swap: Swap) -> None:
    _exchange(board, swap.a, swap.b)
    _note_attacks(board, swap)
