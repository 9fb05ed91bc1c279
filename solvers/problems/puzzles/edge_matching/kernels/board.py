"""The board and its four objectives: scored whole with vector instructions, or one changed cell at a time."""

from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import Fields, inline
from solvers.kernel.operations import assess, commit, implements, refresh
from solvers.kernel.primitives import at, popcount
from solvers.problems.puzzles.edge_matching.kernels.faces import LANES, NOTHING, colour, equal_sides
from solvers.problems.puzzles.edge_matching.kernels.scans import look_up, scan, scan_edges
from solvers.problems.puzzles.edge_matching.pieces import EAST, NORTH, SOUTH, WEST

_EAST_AND_SOUTH = 0x00FFFF00
_NORTH_AND_WEST = 0xFF0000FF
_EACH_CELL = 0x11111111


class Terms(NamedTuple):
    edges: int
    blocks: int
    pieces: int
    border: int


class Weights(NamedTuple):
    """The energy that each unit of a term takes away."""

    edges: float
    blocks: float
    pieces: float
    border: float


class Board(NamedTuple):
    """Each kind of move has a subclass, so that a kernel holds only the code that it uses."""

    genome: np.ndarray
    """Each cell's placement."""
    now: Fields
    terms: np.ndarray
    faces: np.ndarray
    wants: np.ndarray
    """For each cell, the face that would match all its neighbours and the rim."""
    where: np.ndarray
    """Each piece's cell."""
    weights: Weights
    most: Terms
    rows: int
    cols: int
    stride: int
    # From the layout
    inner: np.ndarray
    faces_of: np.ndarray
    piece_kind: np.ndarray
    cells: np.ndarray
    spots: np.ndarray
    blank: np.ndarray
    ring: np.ndarray
    pairs: np.ndarray
    paired: np.ndarray
    touching: np.ndarray
    settings: Fields
    # Scratch space that starts, region moves and crossover share. A region move lies in it from `propose` to `commit`.
    listed_cells: np.ndarray
    listed_placements: np.ndarray
    replaced: np.ndarray
    taken: np.ndarray
    """For each placement, whether crossover has used its piece. All false between crossovers."""
    taken_pieces: np.ndarray
    """The same bytes, a word for each piece."""


class Swap(NamedTuple):
    """Cells `a` and `b` get these placements. If they are one cell, its piece only turns."""

    energy: float
    cost: int
    a: int
    b: int
    at_a: int
    at_b: int


@inline
def cell_at(board: Board, row: int, col: int) -> int:
    return (row + 1) * board.stride + col + 1


@inline
def _show(board: Board, neighbour: int, side: int, shown: int) -> None:
    wanted = shown if shown else NOTHING
    board.wants[at(neighbour)] = board.wants[at(neighbour)] & ~(255 << 8 * side) | wanted << 8 * side


@inline
def write(board: Board, cell: int, placement: int) -> None:
    """Place a piece and tell its neighbours, without scoring."""
    face = board.faces_of[at(placement)]
    board.genome[at(cell)], board.faces[at(cell)], board.where[at(placement >> 2)] = placement, face, cell
    _show(board, cell - board.stride, SOUTH, colour(face, NORTH))
    _show(board, cell + 1, WEST, colour(face, EAST))
    _show(board, cell + board.stride, NORTH, colour(face, SOUTH))
    _show(board, cell - 1, EAST, colour(face, WEST))


@inline
def _wrong(board: Board, cell: int) -> int:
    return board.faces[at(cell)] ^ board.wants[at(cell)]


@inline
def _terms_around(board: Board, cell: int) -> Terms:
    """The part of each term that this cell has a say in. Padding never has a right side, so it counts for nothing."""
    stride = board.stride
    right = equal_sides(board.faces[at(cell)], board.wants[at(cell)])
    border = popcount(right & board.cells[at(cell)].rim)
    blocks = pieces = 0
    if board.weights.blocks:
        for corner in (cell, cell - 1, cell - stride, cell - stride - 1):
            blocks += (
                _wrong(board, corner) & _EAST_AND_SOUTH | _wrong(board, corner + stride + 1) & _NORTH_AND_WEST
            ) == 0
    if board.weights.pieces:
        for near in (cell, cell - 1, cell + 1, cell - stride, cell + stride):
            pieces += _wrong(board, near) == 0
    return Terms(popcount(right) - border, blocks, pieces, border)


@inline
def _gain(weights: Weights, terms: Terms) -> float:
    return (
        weights.edges * terms.edges
        + weights.blocks * terms.blocks
        + weights.pieces * terms.pieces
        + weights.border * terms.border
    )


@inline
def put(board: Board, cell: int, placement: int) -> tuple[float, int]:
    """Place a piece, and return the changes of energy and cost."""
    old = _terms_around(board, cell)
    write(board, cell, placement)
    new = _terms_around(board, cell)
    change = Terms(new.edges - old.edges, new.blocks - old.blocks, new.pieces - old.pieces, new.border - old.border)
    return -_gain(board.weights, change), -change.edges - change.border


@inline
def scored_swap(board: Board, a: int, b: int, at_a: int, at_b: int) -> Swap:
    """Score a swap by making it and taking it back, which is right however near the two cells are."""
    was_a, was_b = board.genome[at(a)], board.genome[at(b)]
    energy, cost = 0.0, 0
    for cell, placement in ((a, at_a), (b, at_b)):
        more_energy, more_cost = put(board, cell, placement)
        energy, cost = energy + more_energy, cost + more_cost
    write(board, a, was_a)
    write(board, b, was_b)
    return Swap(energy, cost, a, b, at_a, at_b)


@implements(commit, Board)
def _commit_swap(board: Board, swap: Swap) -> None:
    write(board, swap.a, swap.at_a)
    write(board, swap.b, swap.at_b)


@inline
def _scan_board(board: Board) -> Terms:
    """Rebuild the wants, and count the terms that have a weight, with edges and border."""
    stride, sides, border, blocks, pieces = board.stride, 0, 0, 0, 0
    for first in range(cell_at(board, 0, 0), cell_at(board, board.rows, -1), LANES):
        right, on_rim = scan(board.faces, board.wants, board.inner, first, stride)
        sides += popcount(right)
        border += popcount(right & on_rim)
        if board.weights.blocks:
            diagonal, _ = scan(board.faces, board.wants, board.inner, first + stride + 1, stride)
            blocks += popcount(right >> EAST & right >> SOUTH & diagonal >> NORTH & diagonal >> WEST & _EACH_CELL)
        if board.weights.pieces:
            pieces += popcount(right >> NORTH & right >> EAST & right >> SOUTH & right >> WEST & _EACH_CELL)
    return Terms((sides - border) // 2, blocks, pieces, border)


@inline
def _count_edges(board: Board) -> Terms:
    edges = border = 0
    for first in range(cell_at(board, 0, 0), cell_at(board, board.rows, -1), LANES):
        matching, on_rim = scan_edges(board.faces, board.inner, first, board.stride)
        edges, border = edges + popcount(matching), border + popcount(on_rim)
    return Terms(edges, 0, 0, border)


@inline
def _look_up_faces(board: Board) -> None:
    for first in range(cell_at(board, 0, 0), cell_at(board, board.rows, -1), LANES):
        look_up(board.faces, board.faces_of, board.genome, first, board.stride)


@inline
def _record(board: Board, terms: Terms) -> None:
    most = board.most
    short = Terms(
        most.edges - terms.edges, most.blocks - terms.blocks, most.pieces - terms.pieces, most.border - terms.border
    )
    board.now.energy, board.now.cost = _gain(board.weights, short), short.edges + short.border
    active = 0
    for k in range(len(short)):
        if board.weights[k]:
            board.terms[active] = short[k]
            active += 1


@implements(assess, Board)
def _assess(board: Board) -> None:
    _look_up_faces(board)
    _record(board, _scan_board(board) if board.weights.blocks or board.weights.pieces else _count_edges(board))


@inline
def rebuild(board: Board) -> None:
    _look_up_faces(board)
    _record(board, _scan_board(board))
    for cell in range(len(board.genome)):
        board.where[at(board.genome[at(cell)] >> 2)] = cell


@implements(refresh, Board)
def _refresh(board: Board) -> None:
    rebuild(board)
