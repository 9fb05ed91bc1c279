"""Swaps of any two pieces in their best turns: a random pair, or one piece against all the others."""

from solvers.kernel.compiling import inline
from solvers.kernel.operations import EQUAL, NO_MOVE, at_local_optimum, implements, propose, propose_kick, refresh
from solvers.kernel.primitives import signed
from solvers.kernel.rng import Rng, below
from solvers.problems.puzzles.edge_matching.kernels.board import Board, Swap, put, rebuild, scored_swap, write
from solvers.problems.puzzles.edge_matching.kernels.faces import TURNS, turned

REACH = 2
"""Cells further apart than this, in rows or columns, share no term."""
NO_PARTNER = 0
"""A cell of the padding."""


class PairBoard(Board):
    pass


class SweepBoard(Board):
    """A sweep lasts for many proposals, so `propose`, `propose_kick`, `at_local_optimum` and `refresh` share `now`.

    It holds the `spot` that is swept, the `partners` tried for it, and the `fruitless` sweeps in a row. The best swap
    so far is in `gain`, `loss`, `b`, `at_a` and `at_b`, and is true only of the board on which it was found.
    """


@inline
def _best_alone(board: Board, cell: int, placement: int) -> int:
    was, energy, lowest, best = board.genome[cell], 0.0, NO_MOVE, placement
    for quarters in range(TURNS):
        energy += put(board, cell, turned(placement, quarters))[0]
        if energy < lowest - EQUAL:
            lowest, best = energy, turned(placement, quarters)
    write(board, cell, was)
    return best


@inline
def _best_swap(board: Board, a: int, b: int) -> Swap:
    """The best of the 16 pairs of turns. Each piece's turn is a choice of its own unless the cells are near."""
    at_a, at_b = signed(board.genome[b]), signed(board.genome[a])
    near = max(abs(a // board.stride - b // board.stride), abs(a % board.stride - b % board.stride)) <= REACH
    if not near:
        at_a, at_b = _best_alone(board, a, at_a), _best_alone(board, b, at_b)
    best = Swap(NO_MOVE, 0, a, b, at_a, at_b)
    for turns in range(TURNS * TURNS if near else 1):
        swap = scored_swap(board, a, b, turned(at_a, turns >> 2), turned(at_b, turns & 3))
        if swap.energy < best.energy - EQUAL:
            best = swap
    # Trying a piece on one cell while it still lay on the other left `where` behind.
    board.where[board.genome[a] >> 2], board.where[board.genome[b] >> 2] = a, b
    return best


@inline
def _cell(board: Board, spot: int) -> int:
    return signed(board.spots[spot % len(board.spots)].cell)


@inline
def _random_pair(board: Board, rng: Rng) -> Swap:
    first = below(rng, len(board.spots))
    return _best_swap(board, _cell(board, first), _cell(board, first + 1 + below(rng, len(board.spots) - 1)))


@implements(propose, PairBoard)
def _propose_pair(board: Board, rng: Rng) -> Swap:
    return _random_pair(board, rng)


@implements(propose_kick, SweepBoard)
def _propose_kick(board: Board, rng: Rng) -> Swap:
    board.now.partners = board.now.fruitless = 0
    return _random_pair(board, rng)


@implements(propose, SweepBoard)
def _propose_sweep(board: Board, rng: Rng) -> Swap:
    """Each call tries one more partner. The call that tries the last proposes the best swap, if it improves."""
    sweep = board.now
    if sweep.partners == 0:
        sweep.spot = sweep.spot + 1 if sweep.fruitless else below(rng, len(board.spots))
        sweep.gain = 0.0
    sweep.partners += 1
    a = _cell(board, sweep.spot)
    swap = _best_swap(board, a, _cell(board, sweep.spot + sweep.partners))
    if -swap.energy > sweep.gain + EQUAL:
        sweep.gain, sweep.loss, sweep.b, sweep.at_a, sweep.at_b = -swap.energy, swap.cost, swap.b, swap.at_a, swap.at_b
    energy = NO_MOVE
    if sweep.partners >= len(board.spots) - 1:
        sweep.partners = 0
        sweep.fruitless = 0 if sweep.gain else sweep.fruitless + 1
        if sweep.gain and sweep.b != NO_PARTNER:
            energy = -sweep.gain
    return Swap(energy, sweep.loss, a, sweep.b, sweep.at_a, sweep.at_b)


@implements(at_local_optimum, SweepBoard)
def _swept_clean(board: Board) -> bool:
    return board.now.fruitless >= len(board.spots)


@implements(refresh, SweepBoard)
def _refresh_sweep(board: Board) -> None:
    """Forget the swap and the local optimum of the former board. The sweep itself goes on, as in stored runs."""
    rebuild(board)
    board.now.b = NO_PARTNER
    if at_local_optimum(board):
        board.now.fruitless = 0
