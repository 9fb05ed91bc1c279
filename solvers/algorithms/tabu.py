"""Tabu search (Glover 1986), forbidding whole states: go to the best neighbour that wasn't left recently."""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.base import ITERATIONS, LOCAL_SEARCH, PATIENCE, Algorithm
from solvers.algorithms.neighbours import NEIGHBOURS, Neighbours, holds, listed_whole, revisit, room_for, survey
from solvers.kernel.compiling import Fields, entry, fields, inline
from solvers.kernel.operations import EQUAL, State, refresh
from solvers.kernel.ordering import heapify, pop
from solvers.kernel.primitives import copy
from solvers.kernel.progress import Progress, Stop, check_step, fingerprint, halt, offer, running, step_limits
from solvers.kernel.rng import Rng
from solvers.kernel.run import Run
from solvers.values.parameters import Parameter, Range


class Tabu(NamedTuple):
    found: Neighbours
    forbidden: np.ndarray
    """A ring of fingerprints."""
    ring: Fields
    before: np.ndarray
    limits: Fields


@inline
def _step(state: State, rng: Rng, progress: Progress, tabu: Tabu) -> bool:
    """Move to the best neighbour that is allowed, and say whether there was one."""
    found, energy, here = tabu.found, state.now.energy, fingerprint(state.genome)
    size = survey(state, rng, progress, found, 0, len(found.energy))
    heapify(found.heap, found.energy, size)
    copy(tabu.before, state.genome)
    for left in range(size, 0, -1):
        revisit(state, rng, found, pop(found.heap, found.energy, left))
        there = fingerprint(state.genome)
        if there == here:
            continue
        if not holds(tabu.forbidden[: tabu.ring.added], there):
            if state.now.energy > energy - EQUAL and len(tabu.forbidden):
                tabu.forbidden[tabu.ring.added % len(tabu.forbidden)] = here
                tabu.ring.added += 1
            return True
        copy(state.genome, tabu.before)
        refresh(state)
    return False


@entry
def _search(state: State, rng: Rng, progress: Progress, until: int, tabu: Tabu) -> None:
    while running(progress, until):
        if _step(state, rng, progress, tabu):
            offer(progress, state.genome, state.now.cost)
        elif listed_whole(state, len(tabu.found.energy)) and progress.counters.evaluations < progress.counters.limit:
            halt(progress, Stop.EXHAUSTED)
        check_step(tabu.limits, progress, state.now.energy, progress.counters.evaluations)


def search(run: Run) -> None:
    run.begin()
    tabu = Tabu(
        found=room_for(run.params["neighbours"]),
        forbidden=np.zeros(run.params["tabu_size"], np.uint64),
        ring=fields(added=0),
        before=run.state.genome.copy(),
        limits=step_limits(run.params["iterations"], run.params["patience"]),
    )
    for until in run.meter.slices():
        _search(run.state, run.rng, run.progress, until, tabu)


ALGORITHM = Algorithm(
    name="tabu",
    summary="Goes to the best neighbour that it has not left recently.",
    parameters=(
        Parameter(
            "tabu_size",
            100,
            "How many states stay forbidden after the search left them without a gain.",
            high=10**6,
            search=Range(1, 1000, log=True),
        ),
        NEIGHBOURS,
        PATIENCE,
        ITERATIONS,
    ),
    uses=LOCAL_SEARCH,
    search=search,
)
