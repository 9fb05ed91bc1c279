"""A vector of knight's paths: growing them, scoring them whole, and crossing them.

Squares lie row by row in one array, with two squares of padding all round, so that no leap needs a test for the rim.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import Fields, inline, routine
from solvers.kernel.operations import cross, implements, refresh, start
from solvers.kernel.primitives import at, copy, popcount, signed, trailing_zeros
from solvers.kernel.rng import Rng, below

LEAPS = ((-2, -1), (-2, 1), (-1, -2), (-1, 2), (1, -2), (1, 2), (2, -1), (2, 1))
PADDING = 2
NO_SQUARE = 0
"""A square of the padding. It fills a path's stretch of the genome after its end."""
UNVISITED = 2**30
BARRED = -1
"""The place of padding, and of a square on a tail that is being tried."""


class Terms(NamedTuple):
    missed: int
    closure: int
    remote: int
    stranded: int


class Weights(NamedTuple):
    missed: float
    closure: float
    remote: float
    stranded: float


class Paths(NamedTuple):
    genome: np.ndarray
    now: Fields
    terms: np.ndarray
    squares: np.ndarray
    """The genome, with a row for each path."""
    places: np.ndarray
    """Where each path visits each square. With `keep` squares kept, those with a place of `keep` or more are free."""
    lengths: np.ndarray
    energies: np.ndarray
    costs: np.ndarray
    path_terms: np.ndarray
    weights: Weights
    # The board
    leaps: tuple[int, ...]
    stride: int
    span: int
    """The largest Manhattan distance."""
    closed: bool
    first_square: int
    bare: np.ndarray
    """The places of a path without squares."""
    lacking: np.ndarray
    """How many of a square's eight leaps leave the board."""
    inwardness: np.ndarray
    """Breaks ties in Warnsdorff's rule, the lowest first."""
    # Settings and scratch space
    settings: Fields
    tail: np.ndarray
    displaced: np.ndarray
    guide: np.ndarray


@inline
def exits(paths: Paths, places: np.ndarray, square: int, keep: int) -> np.uint64:
    """A bit for each leap from the square to a free one."""
    bits = 0
    for k in range(len(LEAPS)):
        bits |= (places[at(square + paths.leaps[k])] >= keep) << k
    return np.uint64(bits)


@inline
def any_leap(paths: Paths, rng: Rng, square: int, bits: np.uint64) -> int:
    """Where one of the leaps with a bit leads."""
    for _ in range(below(rng, popcount(bits))):
        bits &= bits - np.uint64(1)
    return square + paths.leaps[trailing_zeros(bits)]


@inline
def _with_fewest_exits(paths: Paths, places: np.ndarray, square: int, keep: int, bits: np.uint64) -> np.uint64:
    """Warnsdorff's rule: of these leaps, those to the squares with the fewest exits."""
    lowest, best = 2**62, np.uint64(0)
    while bits:
        target, rest = square + paths.leaps[trailing_zeros(bits)], bits & bits - np.uint64(1)
        key = popcount(exits(paths, places, target, keep)) << 48 | paths.inwardness[at(target)]
        best = (best if key >= lowest else np.uint64(0)) | (bits ^ rest if key <= lowest else np.uint64(0))
        lowest, bits = min(lowest, key), rest
    return best


@inline
def step(paths: Paths, rng: Rng, places: np.ndarray, square: int, keep: int, warnsdorff: bool) -> int:
    """The next square, or `NO_SQUARE` where the knight is stuck."""
    bits = exits(paths, places, square, keep)
    if not bits:
        return NO_SQUARE
    if warnsdorff:
        bits = _with_fewest_exits(paths, places, square, keep, bits)
    return any_leap(paths, rng, square, bits)


@inline
def _closing_distance(paths: Paths, first: int, last: int) -> int:
    """The Manhattan distance by which the last square misses a knight's move to the first."""
    rows, cols = abs(first // paths.stride - last // paths.stride), abs(first % paths.stride - last % paths.stride)
    return min(abs(rows - 1) + abs(cols - 2), abs(rows - 2) + abs(cols - 1))


@inline
def survey_missed(paths: Paths, places: np.ndarray, keep: int) -> tuple[int, int]:
    """The terms `remote` and `stranded`, which take a look at every square."""
    remote = stranded = 0
    if paths.weights.remote or paths.weights.stranded:
        for square in range(len(places)):
            if places[square] >= keep:
                remote += paths.lacking[square]
                stranded += paths.weights.stranded != 0 and exits(paths, places, square, keep) == 0
    return remote, stranded


@inline
def judge(paths: Paths, first: int, last: int, length: int, remote: int, stranded: int) -> tuple[Terms, int]:
    """The terms and the cost of one path."""
    missed = paths.squares.shape[1] - length
    distance = _closing_distance(paths, first, last) if paths.closed else 0
    closure = paths.span if paths.settings.close_last and missed else distance
    return Terms(missed, closure, remote, stranded), missed + (distance > 0)


@inline
def energy_of(paths: Paths, terms: Terms) -> float:
    weights = paths.weights
    return (
        weights.missed * terms.missed
        + weights.closure * terms.closure
        + weights.remote * terms.remote
        + weights.stranded * terms.stranded
    )


@inline
def record(paths: Paths, path: int, terms: Terms, cost: int) -> None:
    paths.lengths[at(path)] = paths.squares.shape[1] - terms.missed
    paths.energies[at(path)], paths.costs[at(path)] = energy_of(paths, terms), cost
    for k in range(len(terms)):
        paths.path_terms[at(path), k] = terms[k]


@inline
def _trace(paths: Paths, places: np.ndarray, squares: np.ndarray) -> int:
    """Fill in a path's places, and return its length."""
    copy(places, paths.bare)
    length = 0
    while length < len(squares) and squares[at(length)] != NO_SQUARE:
        places[at(squares[at(length)])] = length
        length += 1
    return length


@implements(refresh, Paths)
def _refresh(paths: Paths) -> None:
    count, best, cost, total = len(paths.lengths), 0, UNVISITED, 0.0
    for path in range(count):
        squares, places = paths.squares[path], paths.places[path]
        length = _trace(paths, places, squares)
        remote, stranded = survey_missed(paths, places, length)
        terms, own_cost = judge(paths, signed(squares[0]), signed(squares[length - 1]), length, remote, stranded)
        record(paths, path, terms, own_cost)
        best = path if paths.energies[path] < paths.energies[best] else best
        cost, total = min(cost, own_cost), total + paths.energies[path]
    paths.now.energy, paths.now.cost = total / count if paths.settings.mean else paths.energies[best], cost
    active = 0
    for k in range(len(paths.weights)):
        if paths.weights[k]:
            paths.terms[active] = 0
            for path in range(count) if paths.settings.mean else range(best, best + 1):
                paths.terms[active] += paths.path_terms[path, k]
            active += 1


@routine
def _complete(paths: Paths, rng: Rng, path: int, parent: np.ndarray) -> None:
    """Grow a path of the genome until it is stuck, by the parent path's leaps wherever they are free."""
    squares, places, guide = paths.squares[path], paths.places[path], paths.guide
    length, known = _trace(paths, places, squares), _trace(paths, guide, parent)
    while length < len(squares):
        square, following = signed(squares[length - 1]), NO_SQUARE
        for index in (guide[at(square)] - 1, guide[at(square)] + 1):
            if 0 <= index < known and places[at(parent[index])] == UNVISITED:
                following = parent[index]
        if following == NO_SQUARE:
            following = step(paths, rng, places, square, length, paths.settings.warnsdorff)
        if following == NO_SQUARE:
            break
        squares[length], places[at(following)] = following, length
        length += 1


@implements(start, Paths)
def _start(paths: Paths, rng: Rng) -> None:
    paths.genome[:] = NO_SQUARE
    for path in range(len(paths.lengths)):
        paths.squares[path, 0] = paths.first_square
        _complete(paths, rng, path, paths.genome[:0])


@implements(cross, Paths)
def _cross(paths: Paths, rng: Rng, first: np.ndarray, second: np.ndarray) -> None:
    """Each path begins as in the first parent, and goes on along the second parent's leaps, in either direction."""
    copy(paths.genome, first)
    area = paths.squares.shape[1]
    for path in range(len(paths.lengths)):
        squares = paths.squares[path]
        squares[1 + below(rng, _trace(paths, paths.guide, squares)) :] = NO_SQUARE
        _complete(paths, rng, path, second[path * area : (path + 1) * area])
