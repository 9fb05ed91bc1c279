"""Hill climbing: take a move only if it does no harm. With kicks it is iterated local search (Lourenço et al. 2003)."""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.base import ACCEPT_EQUAL, LOCAL_SEARCH, PATIENCE, Algorithm
from solvers.algorithms.neighbours import moves_in_reach
from solvers.kernel.compiling import Fields, entry, fields, inline, routine
from solvers.kernel.operations import EQUAL, NO_MOVE, State, at_local_optimum, propose, propose_kick, refresh, start
from solvers.kernel.primitives import copy
from solvers.kernel.progress import NEVER, Progress, Stop, advance, halt, offer, or_never, running, settle
from solvers.kernel.rng import Rng
from solvers.kernel.run import Run
from solvers.values.parameters import Parameter

_RESTARTING = ("restart", ("kick", "random"))


class Climb(NamedTuple):
    threshold: float
    """A move is taken if its change of energy is below this."""
    patience: int
    stall: float
    """The neighbourhoods without a gain after which it restarts; 0 never does."""
    kick_moves: int
    """0 restarts from a fresh start."""
    home: np.ndarray
    """The best local optimum so far, from which a kick sets out."""
    record: Fields
    """The lowest `energy` of the run and the `evaluations` at which it was reached; the lowest `climb_energy` since the
    last restart and the evaluations `restart_at` which the next is due; and `home_energy`."""


@inline
def _note_gain(state: State, progress: Progress, climb: Climb) -> None:
    record, evaluations = climb.record, progress.counters.evaluations
    record.climb_energy = state.now.energy
    if climb.stall:
        record.restart_at = evaluations + 1 + int(min(climb.stall * moves_in_reach(state), NEVER // 2))
    if state.now.energy < record.energy - EQUAL:
        record.energy, record.evaluations = state.now.energy, evaluations


@routine
def _restart(state: State, rng: Rng, progress: Progress, climb: Climb) -> None:
    """The budget has room for one evaluation. A fresh start takes it, and each move of a kick takes one."""
    counters = progress.counters
    settle(progress, state)
    if climb.kick_moves == 0:
        start(state, rng)
        counters.evaluations += 1
    elif state.now.energy < climb.record.home_energy + EQUAL:
        copy(climb.home, state.genome)
        climb.record.home_energy = state.now.energy
    else:
        copy(state.genome, climb.home)
    refresh(state)
    offer(progress, state.genome, state.now.cost)
    for _ in range(climb.kick_moves):
        if running(progress, counters.limit):
            move = propose_kick(state, rng)
            counters.evaluations += 1
            if move.energy != NO_MOVE:
                advance(progress, state, move)
    _note_gain(state, progress, climb)


@entry
def _climb(state: State, rng: Rng, progress: Progress, until: int, climb: Climb) -> None:
    counters, record = progress.counters, climb.record
    while running(progress, until):
        if counters.evaluations >= record.restart_at:
            _restart(state, rng, progress, climb)
            continue
        move = propose(state, rng)
        counters.evaluations += 1
        if move.energy < climb.threshold:
            advance(progress, state, move)
            if state.now.energy < record.climb_energy - EQUAL:
                _note_gain(state, progress, climb)
        elif at_local_optimum(state):
            if climb.stall:
                record.restart_at = 0
            else:
                halt(progress, Stop.LOCAL_OPTIMUM)
        if counters.evaluations - record.evaluations >= climb.patience:
            halt(progress, Stop.PATIENCE)


def search(run: Run) -> None:
    run.begin()
    params, energy, now = run.params, run.state.now.energy, run.meter.evaluations
    stall = params.get("restart_after", 0.0)
    first_restart = now + 1 + int(stall * len(run.state.genome) ** 2) if stall else NEVER
    climb = Climb(
        threshold=NO_MOVE if not params["revert"] else EQUAL if params["accept_equal"] else -EQUAL,
        patience=or_never(params["patience"]),
        stall=stall,
        kick_moves=params.get("kick_moves", 0),
        home=run.state.genome.copy(),
        record=fields(
            energy=energy,
            evaluations=now,
            climb_energy=energy,
            restart_at=min(first_restart, NEVER),
            home_energy=np.inf,
        ),
    )
    for until in run.meter.slices():
        _climb(run.state, run.rng, run.progress, until, climb)


ALGORITHM = Algorithm(
    name="hill-climbing",
    summary="Takes a move only if it does no harm, and may restart or be kicked on.",
    parameters=(
        ACCEPT_EQUAL,
        Parameter("revert", True, "Undo a worsening move. If false it is kept, and gains are judged against the best."),
        PATIENCE,
        Parameter(
            "restart",
            "none",
            "What follows a local optimum: a kick away from the best one so far, or a fresh start.",
            choices=("none", "kick", "random"),
            search=("none", "kick", "random"),
        ),
        Parameter(
            "restart_after",
            1.0,
            "Restart after so many neighbourhoods' worth of moves without a gain.",
            low=0.001,
            high=10**6,
            when=_RESTARTING,
            search=(0.03, 0.1, 0.3, 1.0, 3.0, 10.0),
        ),
        Parameter(
            "kick_moves",
            3,
            "The random moves in a kick.",
            1,
            10**4,
            when=("restart", ("kick",)),
            search=(1, 2, 3, 5, 10, 20),
        ),
    ),
    uses=LOCAL_SEARCH,
    search=search,
)
