"""What kernels record of a run: evaluations, the best candidate so far, its trace, and why the run stopped."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import Fields, fields, inline
from solvers.kernel.operations import EQUAL, Move, State, make, refresh, start
from solvers.kernel.primitives import copy
from solvers.kernel.rng import Rng, mix

NEVER = 2**62
"""A limit that no count reaches, with room to add to it."""

TRACE_POINTS_PER_DOUBLING = 4
TRACE_SLOTS = 64 * TRACE_POINTS_PER_DOUBLING


class Stop(IntEnum):
    NOT_YET = 0
    SOLVED = 1
    EVALUATIONS = 2
    SECONDS = 3
    PATIENCE = 4
    ITERATIONS = 5
    LOCAL_OPTIMUM = 6
    EXHAUSTED = 7
    CAPPED = 8


class Progress(NamedTuple):
    counters: Fields
    best: np.ndarray
    """The genome of the lowest cost, unless `counters.unsaved`: then the state's own genome is as good."""
    given: np.ndarray
    """The genome to start from, or nothing."""
    trace: np.ndarray


def new_counters(real_costs: bool, target: float) -> Fields:
    """A run is solved at a cost of `target` or less."""
    costs = (
        {"best_cost": math.inf, "target": float(target)} if real_costs else {"best_cost": NEVER, "target": int(target)}
    )
    return fields(evaluations=0, limit=NEVER, **costs, unsaved=False, stop=Stop.NOT_YET.value)


def new_trace(real_costs: bool) -> np.ndarray:
    return np.zeros(TRACE_SLOTS, [("evaluations", np.int64), ("cost", np.float64 if real_costs else np.int64)])


def or_never(limit: int) -> int:
    """A parameter's 0 means no limit."""
    return min(limit, NEVER) or NEVER


@inline
def running(progress: Progress, until: int) -> bool:
    """Whether a kernel should go on in a slice that ends at `until` evaluations."""
    return progress.counters.evaluations < until and progress.counters.stop == Stop.NOT_YET.value


@inline
def halt(progress: Progress, reason: Stop) -> None:
    if progress.counters.stop == Stop.NOT_YET.value:
        progress.counters.stop = reason.value


@inline
def note(progress: Progress, cost: int) -> bool:
    """Record a cost, and say whether it is a new best. The caller sees to the genome."""
    counters = progress.counters
    if cost >= counters.best_cost:
        return False
    counters.best_cost = cost
    point = progress.trace[int(TRACE_POINTS_PER_DOUBLING * math.log2(max(counters.evaluations, 1)))]
    point.evaluations = counters.evaluations
    point.cost = cost
    if cost <= counters.target:
        counters.stop = Stop.SOLVED.value
    return True


@inline
def offer(progress: Progress, genome: np.ndarray, cost: int) -> None:
    """Keep a candidate if it is the best so far."""
    if note(progress, cost):
        copy(progress.best, genome)
        progress.counters.unsaved = False


@inline
def settle(progress: Progress, state: State) -> None:
    """Save the best candidate if only the state holds it. Due before the genome changes other than by `advance`."""
    if progress.counters.unsaved:
        copy(progress.best, state.genome)
        progress.counters.unsaved = False


@inline
def advance(progress: Progress, state: State, move: Move) -> None:
    """Make a move. The best candidate is copied only when the search leaves it, not at every gain."""
    if move.cost > 0:
        settle(progress, state)
    make(state, move)
    if note(progress, state.now.cost):
        progress.counters.unsaved = True


@inline
def begin(state: State, rng: Rng, progress: Progress) -> None:
    """Put a starting candidate into the state, which takes one evaluation."""
    settle(progress, state)
    if len(progress.given):
        copy(state.genome, progress.given)
    else:
        start(state, rng)
    refresh(state)
    progress.counters.evaluations += 1
    offer(progress, state.genome, state.now.cost)


@inline
def fingerprint(genome: np.ndarray) -> np.uint64:
    total = np.uint64(0)
    for i in range(len(genome)):
        total += mix(np.uint64(genome[i]) + (np.uint64(i + 1) << np.uint64(40)))
    return total


def step_limits(steps: int, patience: int) -> Fields:
    return fields(most_steps=or_never(steps), patience=or_never(patience), steps=0, energy=math.inf, gained_at=0)


@inline
def check_step(limits: Fields, progress: Progress, energy: float, clock: int) -> None:
    """Count a step that reached this energy. `clock` is the time in the unit of the patience."""
    limits.steps += 1
    if energy < limits.energy - EQUAL:
        limits.energy, limits.gained_at = energy, clock
    if clock - limits.gained_at >= limits.patience:
        halt(progress, Stop.PATIENCE)
    if limits.steps >= limits.most_steps:
        halt(progress, Stop.ITERATIONS)
