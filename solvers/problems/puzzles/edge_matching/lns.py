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
from solvers.problems.puzzles.edge_matching.assignment import Assignment, assign, empty_assignment
from solvers.problems.puzzles.edge_matching.kernels.board import Board, write
from solvers.problems.puzzles.edge_matching.kernels.faces import best_turn, equal_sides
from solvers.values.parameters import Parameter, Range

_FORBIDDEN = 1e6
_DRAWS_FOR_A_CELL = 3


class Removal(NamedTuple):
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
def _list_faulty(board: Board, removal: Removal) -> int:
    count = 0
    for spot in board.spots:
        removal.faulty[at(count)] = spot.cell
        count += board.faces[at(spot.cell)] != board.wants[at(spot.cell)]
    return count


@inline
def _lift(board: Board, rng: Rng, removal: Removal, most: int) -> int:
    """Choose up to so many cells, no two of them adjacent, and return how many."""
    lifted, stride = removal.lifted, board.stride
    faulty, count = _list_faulty(board, removal), 0
    for _ in range(_DRAWS_FOR_A_CELL * most):
        if faulty and uniform(rng) < removal.focus:
            pick, faulty = below(rng, faulty), faulty - 1
            cell, removal.faulty[at(pick)] = removal.faulty[at(pick)], removal.faulty[at(faulty)]
        else:
            cell = signed(board.spots[at(below(rng, len(board.spots)))].cell)
        beside = lifted[at(cell - 1)] | lifted[at(cell + 1)] | lifted[at(cell - stride)] | lifted[at(cell + stride)]
        if not beside | lifted[at(cell)]:
            lifted[at(cell)], removal.cells[count], removal.placements[count] = True, cell, board.genome[at(cell)]
            count += 1
            if count == most:
                break
    for i in range(count):
        lifted[at(removal.cells[i])] = False
    return count


@inline
def _fit(board: Board, placement: int, cell: int) -> tuple[int, int]:
    return best_turn(board.faces_of, placement, board.wants[at(cell)], board.cells[at(cell)].legal)


@inline
def _score_pairs(board: Board, rng: Rng, removal: Removal, count: int) -> None:
    for piece in range(count):
        kind = board.cells[at(removal.cells[piece])].kind
        for place in range(count):
            cell = removal.cells[place]
            cost = removal.noise * uniform(rng) - _fit(board, removal.placements[piece], cell)[1]
            removal.assignment.costs[piece, place] = cost + _FORBIDDEN * (board.cells[at(cell)].kind != kind)
        removal.assignment.costs[piece, piece] += removal.stay


@inline
def _put_back(board: Board, progress: Progress, removal: Removal, count: int) -> None:
    change = 0
    for piece in range(count):
        cell = removal.cells[at(removal.assignment.column_of[piece])]
        removal.placements[piece], matches = _fit(board, removal.placements[piece], cell)
        change += popcount(equal_sides(board.faces[at(cell)], board.wants[at(cell)])) - matches
    if change > 0:
        settle(progress, board)
    for piece in range(count):
        write(board, removal.cells[at(removal.assignment.column_of[piece])], removal.placements[piece])
    board.now.cost += change
    if note(progress, board.now.cost):
        progress.counters.unsaved = True


@entry
def _improve(board: Board, rng: Rng, progress: Progress, until: int, removal: Removal) -> None:
    counters = progress.counters
    while running(progress, until):
        count = _lift(board, rng, removal, min(len(removal.cells), int(np.sqrt(counters.limit - counters.evaluations))))
        _score_pairs(board, rng, removal, count)
        counters.evaluations += count * count
        assign(removal.assignment, count)
        _put_back(board, progress, removal, count)


def search(run: Run) -> None:
    run.begin()
    size, cells = min(run.params["lifted"], len(run.state.spots)), len(run.state.genome)
    removal = Removal(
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
        _improve(run.state, run.rng, run.progress, until, removal)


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
