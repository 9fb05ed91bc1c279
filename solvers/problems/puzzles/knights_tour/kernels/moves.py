"""Moves of one path: cut it short or reverse its tail (Pósa 1976), then grow it until the knight is stuck."""

import math
from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import inline, routine
from solvers.kernel.operations import EQUAL, NO_MOVE, commit, implements, propose
from solvers.kernel.primitives import at, signed, trailing_zeros
from solvers.kernel.rng import Rng, below, between, draw, uniform
from solvers.problems.puzzles.knights_tour.kernels.paths import (
    BARRED,
    NO_SQUARE,
    UNVISITED,
    Paths,
    Terms,
    any_leap,
    energy_of,
    exits,
    judge,
    record,
    step,
    survey_missed,
)

_LONGEST_CUT = np.uint64(2**40)


class Rewrite(NamedTuple):
    """A path keeps `keep` squares, reverses those from `turn` on, and goes on with the new squares in `tail`."""

    energy: float
    cost: int
    path: int
    keep: int
    turn: int
    terms: Terms
    own_cost: int


@routine
def _try_growth(paths: Paths, rng: Rng, path: int, square: int, keep: int) -> tuple[int, int, int]:
    """Grow into `tail`. Returns its length, and the terms `remote` and `stranded` that the path would have.

    The first leap is always a random one: Warnsdorff's rule alone can lead into the same dead end for ever.
    """
    places, grown = paths.places[at(path)], 0
    while True:
        square = step(paths, rng, places, square, keep, paths.settings.warnsdorff and grown > 0)
        if square == NO_SQUARE:
            break
        paths.tail[at(grown)], paths.displaced[at(grown)] = square, places[at(square)]
        places[at(square)] = BARRED
        grown += 1
    remote, stranded = survey_missed(paths, places, keep)
    for k in range(grown):
        places[at(paths.tail[k])] = paths.displaced[k]
    return grown, remote, stranded


@inline
def _grew_back(paths: Paths, keep: int, grown: int, length: int) -> bool:
    same = keep + grown == length
    for k in range(grown if same else 0):
        same &= paths.displaced[k] == keep + k
    return same


@inline
def _lowest_with(values: np.ndarray, lowest: float, path: int, value: float) -> float:
    """The lowest of the paths' values once this path's has changed."""
    if values[at(path)] > lowest + EQUAL:
        return min(lowest, value)
    for other in range(len(values)):
        value = min(value, values[other]) if other != path else value
    return value


@inline
def _turning_point(paths: Paths, rng: Rng, path: int, length: int) -> int:
    """The place after a square that the end attacks, or the length if it attacks none but the one before it."""
    places, end = paths.places[at(path)], signed(paths.squares[at(path), length - 1])
    bits = exits(paths, places, end, signed(0)) & ~exits(paths, places, end, max(length - 2, 0))
    return places[at(any_leap(paths, rng, end, bits))] + 1 if bits else length


@implements(propose, Paths)
def _propose(paths: Paths, rng: Rng) -> Rewrite:
    path, settings = below(rng, len(paths.lengths)), paths.settings
    squares, length = paths.squares[at(path)], paths.lengths[at(path)]
    if uniform(rng) < settings.reverse_share:
        keep, turn = length, _turning_point(paths, rng, path, length)
    else:
        longest = max(length - 1, 1)
        shortest = min(max(math.ceil(settings.keep_share * length), 1), longest)
        if settings.short_cuts:
            shortest = max(shortest, longest - (1 << trailing_zeros(draw(rng) | _LONGEST_CUT)) + 1)
        keep = turn = between(rng, shortest, longest)
    last = signed(squares[at(min(turn, keep - 1))])
    grown, (_, _, remote, stranded) = 0, paths.path_terms[at(path)]
    if exits(paths, paths.places[at(path)], last, keep):
        grown, remote, stranded = _try_growth(paths, rng, path, last, keep)
        last = signed(paths.tail[at(grown - 1)])
    terms, cost = judge(paths, signed(squares[0]), last, keep + grown, remote, stranded)
    if turn == keep and _grew_back(paths, keep, grown, length):
        return Rewrite(NO_MOVE, 0, path, keep, turn, terms, cost)
    now, energy = paths.now, energy_of(paths, terms)
    if settings.mean:
        change = (energy - paths.energies[at(path)]) / len(paths.lengths)
    else:
        change = _lowest_with(paths.energies, now.energy, path, energy) - now.energy
    return Rewrite(change, _lowest_with(paths.costs, now.cost, path, cost) - now.cost, path, keep, turn, terms, cost)


@implements(commit, Paths)
def _commit(paths: Paths, move: Rewrite) -> None:
    squares, places = paths.squares[at(move.path)], paths.places[at(move.path)]
    for place in range(move.keep, paths.lengths[at(move.path)]):
        places[at(squares[at(place)])], squares[at(place)] = UNVISITED, NO_SQUARE
    for k in range((move.keep - move.turn) // 2):
        near, far = at(move.turn + k), at(move.keep - 1 - k)
        squares[near], squares[far] = squares[far], squares[near]
        places[at(squares[near])], places[at(squares[far])] = near, far
    record(paths, move.path, move.terms, move.own_cost)
    for place in range(move.keep, paths.lengths[at(move.path)]):
        square = paths.tail[at(place - move.keep)]
        squares[at(place)], places[at(square)] = square, place
