"""The board and its four objectives: scored whole with vector instructions, or one changed cell at a time."""

from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import Fields, inline
from solvers.kernel.operations import assess, commit, implements, refresh
from solvers.kernel.primitives import at, popcount, signed
from solvers.puzzles.edge_matching.kernels.faces import NOTHING, colour, equal_sides
from solvers.puzzles.edge_matching.pieces import EAST, NORTH, SOUTH, WEST

_EAST_AND_SOUTH = 0x00FFFF00
_NORTH_AND_WEST = 0xFF0000FF
_EACH_SIDE = 0x01010101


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


class Sides(NamedTuple):
    """Byte views, four to a cell, for whole-board scoring."""

    faces: np.ndarray
    wants: np.ndarray
    inner: np.ndarray
    """NOTHING for every side but those on the rim, which are 0."""
    right: np.ndarray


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
    right: np.ndarray
    inner: np.ndarray
    sides: Sides
    weights: Weights
    most: Terms
    rows: int
    cols: int
    stride: int
    # From the layout
    faces_of: np.ndarray
    piece_kind: np.ndarray
    cells: np.ndarray
    spots: np.ndarray
    blank: np.ndarray
    ring: np.ndarray
    pairs: np.ndarray
    paired: np.ndarray
    # Settings and scratch space of starts, moves and crossover
    settings: Fields
    listed_cells: np.ndarray
    listed_placements: np.ndarray
    replaced: np.ndarray
    taken: np.ndarray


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
def _derive_wants(board: Board, first: int, count: int) -> None:
    # Slices let each loop run from 0, which is what the vectoriser needs.
    genome, faces, wants = board.genome[first:], board.faces[first:], board.wants[first:]
    for i in range(count):
        faces[i] = board.faces_of[at(genome[i])]
    above, below = board.faces[first - board.stride :], board.faces[first + board.stride :]
    before, after = board.faces[first - 1 :], board.faces[first + 1 :]
    for i in range(count):
        wants[i] = (
            above[i] >> 16 & 0xFF | after[i] >> 16 & 0xFF00 | below[i] << 16 & 0xFF0000 | before[i] << 16 & 0xFF000000
        )
    sides = board.sides
    has, wanted, inner, right = (
        sides.faces[4 * first :],
        sides.wants[4 * first :],
        sides.inner[4 * first :],
        sides.right[4 * first :],
    )
    for i in range(4 * count):
        want = wanted[i] if wanted[i] else inner[i]
        wanted[i], right[i] = want, has[i] == want


@inline
def _sum_bytes(word: int) -> np.uint32:
    """The multiplication gathers the four bytes' sum in the highest."""
    return np.uint32(np.uint32(word * _EACH_SIDE) >> 24)


@inline
def _count_terms(board: Board, first: int, count: int) -> Terms:
    right, inner, diagonal = board.right[first:], board.inner[first:], board.right[first + board.stride + 1 :]
    sides = inner_sides = blocks = pieces = np.uint32(0)
    for i in range(count):
        sides = np.uint32(sides + _sum_bytes(right[i]))
        inner_sides = np.uint32(inner_sides + _sum_bytes(right[i] & inner[i]))
    if board.weights.blocks:
        for i in range(count):
            whole = np.uint32(right[i] & _EAST_AND_SOUTH | diagonal[i] & _NORTH_AND_WEST) == _EACH_SIDE
            blocks = np.uint32(blocks + np.uint32(whole))
    if board.weights.pieces:
        for i in range(count):
            pieces = np.uint32(pieces + np.uint32(right[i] == _EACH_SIDE))
    return Terms(
        signed(inner_sides) // 2,
        signed(blocks),
        signed(pieces),
        signed(sides - inner_sides),
    )


@implements(assess, Board)
def _assess(board: Board) -> None:
    first, count = board.stride + 1, board.rows * board.stride - 1
    _derive_wants(board, first, count)
    terms, most = _count_terms(board, first, count), board.most
    short = Terms(
        most.edges - terms.edges, most.blocks - terms.blocks, most.pieces - terms.pieces, most.border - terms.border
    )
    board.now.energy, board.now.cost = _gain(board.weights, short), short.edges + short.border
    active = 0
    for k in range(len(short)):
        if board.weights[k]:
            board.terms[active] = short[k]
            active += 1


@implements(refresh, Board)
def _refresh(board: Board) -> None:
    assess(board)
    for cell in range(len(board.genome)):
        board.where[at(board.genome[cell] >> 2)] = cell
