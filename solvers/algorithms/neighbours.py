"""Scoring many moves of one state and coming back to the good ones, as tabu and beam search do."""

from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import inline, routine
from solvers.kernel.operations import NO_MOVE, Move, State, make, neighbourhood, propose, propose_nth
from solvers.kernel.progress import Progress
from solvers.kernel.rng import Rng, below
from solvers.values.parameters import Parameter, Range

NEIGHBOURS = Parameter(
    "neighbours",
    256,
    "Moves scored for each state: all of them if they can be listed and are no more than this, else a sample.",
    low=1,
    high=10**6,
    search=Range(16, 4096, log=True),
)
DRAWN = -1
DRAWN_MOVES_PER_GENE = 20
BYTES_PER_NEIGHBOUR = 32


class Neighbours(NamedTuple):
    """A move isn't stored. It is proposed again, from its place in the list and the generator's counter."""

    energy: np.ndarray
    place: np.ndarray
    ticket: np.ndarray
    heap: np.ndarray


def room_for(count: int) -> Neighbours:
    return Neighbours(np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.uint64), np.zeros(count, np.int64))


@inline
def listed_whole(state: State, most: int) -> bool:
    return 0 < neighbourhood(state) <= most


@inline
def moves_in_reach(state: State) -> int:
    """The size of the neighbourhood, or a guess where its moves can only be drawn."""
    return neighbourhood(state) or DRAWN_MOVES_PER_GENE * len(state.genome)


@inline
def propose_at(state: State, rng: Rng, place: int) -> Move:
    return propose(state, rng) if place == DRAWN else propose_nth(state, rng, place)


@routine
def survey(state: State, rng: Rng, progress: Progress, found: Neighbours, size: int, most: int) -> int:
    """Score up to `most` moves, as far as the budget allows, add them after the `size` found, and return the size."""
    listed = listed_whole(state, most)
    total = neighbourhood(state) if listed else most
    count = min(total, progress.counters.limit - progress.counters.evaluations)
    first = below(rng, total)  # so that ties don't always go to the same end of the list
    for i in range(count):
        place = (first + i) % total if listed else DRAWN
        found.place[size], found.ticket[size] = place, rng.counter
        change = propose_at(state, rng, place).energy
        found.energy[size] = state.now.energy + change
        size += change != NO_MOVE
    progress.counters.evaluations += count
    return size


@routine
def revisit(state: State, rng: Rng, found: Neighbours, index: int) -> None:
    """Make a move that `survey` found for this same candidate."""
    counter, rng.counter = rng.counter, found.ticket[index]
    move = propose_at(state, rng, found.place[index])
    rng.counter = counter
    if move.energy != NO_MOVE:
        make(state, move)


@inline
def holds(fingerprints: np.ndarray, wanted: np.uint64) -> bool:
    found = False
    for i in range(len(fingerprints)):
        found |= fingerprints[i] == wanted
    return found
