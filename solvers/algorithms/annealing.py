"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983)."""

from dataclasses import replace
from typing import NamedTuple

from solvers.algorithms import calibration, cooling
from solvers.algorithms.base import ACCEPT_EQUAL, LOCAL_SEARCH, PATIENCE, Algorithm
from solvers.algorithms.cooling import HOTTEST, Schedule, accepts, cooled, may_accept
from solvers.kernel.compiling import Fields, entry, fields, inline
from solvers.kernel.operations import EQUAL, NO_MOVE, State, propose
from solvers.kernel.primitives import seldom
from solvers.kernel.progress import Progress, Stop, advance, halt, or_never
from solvers.kernel.rng import Rng, draw
from solvers.kernel.run import Run
from solvers.values.parameters import Parameter, Params

_ENERGIES = ("t_start", "t_end", "equal_penalty")


class Annealer(NamedTuple):
    cooling: Fields
    equal_rise: float
    """What a move that changes nothing in the energy is judged as."""
    patience: int
    rejections: int
    iterations: int
    history: Fields
    """The lowest `energy`, the evaluations `at_gain` and `at_accept`, and the number of moves `accepted`."""


@inline
def _patience_ends(annealer: Annealer) -> int:
    return min(annealer.history.at_gain + annealer.patience, annealer.history.at_accept + annealer.rejections)


@inline
def _remember(annealer: Annealer, state: State, progress: Progress) -> None:
    history = annealer.history
    history.at_accept = progress.counters.evaluations
    history.accepted += 1
    if state.now.energy < history.energy - EQUAL:
        history.energy = state.now.energy
        history.at_gain = history.at_accept
    if history.accepted >= annealer.iterations:
        halt(progress, Stop.ITERATIONS)


@entry
def _anneal(state: State, rng: Rng, progress: Progress, until: int, annealer: Annealer) -> None:
    # What changes at every step lives in locals, so that it can stay in registers.
    counters, schedule = progress.counters, annealer.cooling
    evaluations, temperature, steps_left = counters.evaluations, schedule.temperature, schedule.steps_left
    end = min(until, _patience_ends(annealer))
    every_step, only_accepted = int(not schedule.on_accept), int(schedule.on_accept)
    while evaluations < end:
        move = propose(state, rng)
        evaluations += 1
        steps_left -= every_step
        bits = draw(rng)
        if seldom(may_accept(move.energy, temperature, bits)):
            rise = annealer.equal_rise if abs(move.energy) < EQUAL else move.energy
            if accepts(rise, temperature, bits):
                counters.evaluations = evaluations
                advance(progress, state, move)
                _remember(annealer, state, progress)
                steps_left -= only_accepted
                end = min(until, _patience_ends(annealer)) if counters.stop == Stop.NOT_YET.value else evaluations
        if steps_left == 0:
            temperature, steps_left = cooled(temperature, schedule), schedule.steps
    counters.evaluations, schedule.temperature, schedule.steps_left = evaluations, temperature, steps_left
    if evaluations >= _patience_ends(annealer):
        halt(progress, Stop.PATIENCE)


def search(run: Run) -> None:
    energies: Params = {
        name: min(run.params[name] / run.energy_unit, HOTTEST) for name in _ENERGIES if name in run.params
    }
    run = replace(run, params=(params := run.params | energies))
    if params["calibration"] == "automatic":
        t_start, params["t_end"] = calibration.automatic_temperatures(run)
    else:
        t_start = calibration.start_temperature(run)
        run.begin()
    if run.meter.stopped():
        return
    schedule = Schedule(params, t_start, run.meter)
    now = run.meter.evaluations
    annealer = Annealer(
        cooling=schedule.cooling,
        equal_rise=params["equal_penalty"] if params["accept_equal"] else NO_MOVE,
        patience=or_never(params["patience"]),
        rejections=or_never(params["rejections"]),
        iterations=or_never(params["iterations"]),
        history=fields(energy=run.state.now.energy, at_gain=now, at_accept=now, accepted=0),
    )
    for until in run.meter.slices():
        schedule.follow_clock()
        _anneal(run.state, run.rng, run.progress, until, annealer)


ALGORITHM = Algorithm(
    name="annealing",
    summary="Takes worsening moves too, ever more rarely as the temperature falls.",
    parameters=(
        *cooling.PARAMETERS,
        ACCEPT_EQUAL,
        Parameter("equal_penalty", 0.0, "Judge such a move as this much worse.", when=("accept_equal", (True,))),
        *calibration.PARAMETERS,
        PATIENCE,
        Parameter("rejections", 0, "Stop after so many refused moves in a row; 0 never does."),
        Parameter("iterations", 0, "Stop after so many accepted moves; 0 never does."),
    ),
    uses=LOCAL_SEARCH,
    search=search,
)
