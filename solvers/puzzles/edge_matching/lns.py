"""Large neighbourhood search, after Schaus and Deville (2008).

Cells that don't touch can't affect each other, so their pieces can be lifted and put back by an optimal assignment.
An evaluation is one piece scored on one cell, so a step with k cells takes k * k.
"""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.base import Algorithm, Part
from solvers.kernel.compiling import entry, inline
from solvers.kernel.primitives import at, popcount, signed
from solvers.kernel.progress import Progress, note, running, settle
from solvers.kernel.rng import Rng, below, uniform
from solvers.kernel.run import Run
from solvers.parameters import Parameter, Range
from solvers.puzzles.edge_matching.assignment import Assignment, assign, empty_assignment
from solvers.puzzles.edge_matching.kernels.board import Board, write
from solvers.puzzles.edge_matching.kernels.faces import best_turn, equal_sides

_FORBIDDEN = 1e6
_DRAWS_FOR_A_CELL = 3


class Lifter(NamedTuple):
    focus: float
    noise: float
    stay: float
    cells: np.ndarray
    placements: np.ndarray
    """What lay on each lifted cell."""
    faulty: np.ndarray
    lifted: np.ndarray
    assignment: Assignment


@inline
def _list_faulty(board: Board, lifter: Lifter) -> int:
    count = 0
    for spot in board.spots:
        lifter.faulty[at(count)] = spot.cell
        count += board.faces[at(spot.cell)] != board.wants[at(spot.cell)]
    return count


@inline
def _lift(board: Board, rng: Rng, lifter: Lifter, most: int) -> int:
    """Choose up to so many cells, no two of them adjacent, and return how many."""
    lifted, stride = lifter.lifted, board.stride
    faulty, count = _list_faulty(board, lifter), 0
    for _ in range(_DRAWS_FOR_A_CELL * most):
        if faulty and uniform(rng) < lifter.focus:
            pick, faulty = below(rng, faulty), faulty - 1
            cell, lifter.faulty[at(pick)] = lifter.faulty[at(pick)], lifter.faulty[at(faulty)]
        else:
            cell = signed(board.spots[at(below(rng, len(board.spots)))].cell)
        beside = lifted[at(cell - 1)] | lifted[at(cell + 1)] | lifted[at(cell - stride)] | lifted[at(cell + stride)]
        if not beside | lifted[at(cell)]:
            lifted[at(cell)], lifter.cells[count], lifter.placements[count] = True, cell, board.genome[at(cell)]
            count += 1
            if count == most:
                break
    for i in range(count):
        lifted[at(lifter.cells[i])] = False
    return count


@inline
def _fit(board: Board, placement: int, cell: int) -> tuple[int, int]:
    return best_turn(board.faces_of, placement, board.wants[at(cell)], board.cells[at(cell)].legal)


@inline
def _score_pairs(board: Board, rng: Rng, lifter: Lifter, count: int) -> None:
    for piece in range(count):
        kind = board.cells[at(lifter.cells[piece])].kind
        for place in range(count):
            cell = lifter.cells[place]
            cost = lifter.noise * uniform(rng) - _fit(board, lifter.placements[piece], cell)[1]
            lifter.assignment.costs[piece, place] = cost + _FORBIDDEN * (board.cells[at(cell)].kind != kind)
        lifter.assignment.costs[piece, piece] += lifter.stay


@inline
def _put_back(board: Board, progress: Progress, lifter: Lifter, count: int) -> None:
    change = 0
    for piece in range(count):
        cell = lifter.cells[at(lifter.assignment.column_of[piece])]
        lifter.placements[piece], matches = _fit(board, lifter.placements[piece], cell)
        change += popcount(equal_sides(board.faces[at(cell)], board.wants[at(cell)])) - matches
    if change > 0:
        settle(progress, board)
    for piece in range(count):
        write(board, lifter.cells[at(lifter.assignment.column_of[piece])], lifter.placements[piece])
    board.now.cost += change
    if note(progress, board.now.cost):
        progress.books.unsaved = True


@entry
def _improve(board: Board, rng: Rng, progress: Progress, until: int, lifter: Lifter) -> None:
    books = progress.books
    while running(progress, until):
        count = _lift(board, rng, lifter, min(len(lifter.cells), int(np.sqrt(books.limit - books.evaluations))))
        _score_pairs(board, rng, lifter, count)
        books.evaluations += count * count
        assign(lifter.assignment, count)
        _put_back(board, progress, lifter, count)


def search(run: Run) -> None:
    run.begin()
    size, cells = min(run.params["lifted"], len(run.state.spots)), len(run.state.genome)
    lifter = Lifter(
        focus=run.params["focus"],
        noise=run.params["noise"],
        stay=run.params["stay_penalty"],
        cells=np.zeros(size, np.int64),
        placements=np.zeros(size, np.int64),
        faulty=np.zeros(cells, np.int64),
        lifted=np.zeros(cells, np.bool_),
        assignment=empty_assignment(size),
    )
    for until in run.meter.slices():
        _improve(run.state, run.rng, run.progress, until, lifter)


ALGORITHM = Algorithm(
    name="lns",
    summary="Lifts pieces that don't touch and puts them back in the best way.",
    parameters=(
        Parameter("lifted", 24, "The most pieces lifted in one step.", 1, 500, search=Range(6, 60, log=True)),
        Parameter(
            "focus", 0.9, "The chance that a piece is drawn from those with a mismatch.", 0, 1, search=Range(0.3, 1.0)
        ),
        Parameter(
            "noise",
            0.5,
            "The most that chance adds to a piece's cost on a cell, in edges.",
            0,
            100,
            search=Range(0.1, 1.2),
        ),
        Parameter(
            "stay_penalty", 0.1, "What a piece pays for staying where it is, in edges.", 0, 100, search=Range(0.0, 0.6)
        ),
    ),
    uses=(Part.START,),
    search=search,
)
