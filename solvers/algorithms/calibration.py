"""Finding temperatures from trial moves. They count against the budget, and take a bounded share of it."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.algorithms.cooling import accepts
from solvers.algorithms.neighbours import moves_in_reach
from solvers.kernel.compiling import entry
from solvers.kernel.operations import EQUAL, NO_MOVE, State, propose
from solvers.kernel.progress import Progress, advance, running
from solvers.kernel.rng import Rng, draw, seeded
from solvers.kernel.run import Run
from solvers.values.parameters import Parameter

_SAMPLED = ("calibration", ("pilot", "acceptance"))
_AUTOMATIC = ("calibration", ("automatic",))
_PILOT = ("calibration", ("pilot",))
BEN_AMEUR_ROUNDS = 100
LARGEST_TIMED_SAMPLE = 20_000

DESCENT_SHARE = 0.1
LARGEST_SAMPLE = 100_000
FIRST_MOVES, LAST_MOVES = 2.0, 0.005
"""How many of a local optimum's worsening moves the first and the last temperature would take, for each gene."""
HIGHEST_RATE = 0.2
FEWEST_LAST_MOVES = 0.1
LEAST_COOLING, MOST_COOLING = 3, 40

PARAMETERS = (
    Parameter(
        "calibration",
        "none",
        "Replace t_start by the result of pilot runs or by the temperature that gives an acceptance rate; or find both "
        "temperatures automatically.",
        choices=("none", "pilot", "acceptance", "automatic"),
    ),
    Parameter("t_start_scale", 1.0, "Multiplies the first temperature that is found.", when=_AUTOMATIC),
    Parameter("t_end_scale", 1.0, "Multiplies the last.", when=_AUTOMATIC),
    Parameter("pilots", 51, "Pilot runs, of which the first is discarded.", low=2, high=10_000, when=_PILOT),
    Parameter("pilot_scale", 0.5, "Multiplies the pilots' mean energy difference.", when=_PILOT),
    Parameter(
        "acceptance_rate",
        0.5,
        "The share of worsening moves to accept at the start.",
        low=0.001,
        high=0.999,
        when=("calibration", ("acceptance",)),
    ),
    Parameter("calibration_steps", 1000, "Moves in each pilot run or sample.", low=1, high=10**7, when=_SAMPLED),
    Parameter("calibration_share", 0.25, "The most of the budget that calibration takes.", high=0.9, when=_SAMPLED),
    Parameter("calibration_shared", False, "Calibrate from one fixed seed, the same for all runs.", when=_SAMPLED),
)


@entry
def _walk(
    state: State, rng: Rng, progress: Progress, until: int, heat: np.ndarray, energy: np.ndarray, rise: np.ndarray
) -> int:
    """Metropolis steps at the temperatures in `heat`, recording the energy before each and the change proposed.

    Returns how many moves are then in reach.
    """
    step = 0
    while running(progress, until):
        move = propose(state, rng)
        progress.counters.evaluations += 1
        energy[step], rise[step] = state.now.energy, move.energy
        if move.energy != NO_MOVE and accepts(move.energy, heat[step], draw(rng)):
            advance(progress, state, move)
        step += 1
    return moves_in_reach(state)


class _Sample(NamedTuple):
    energy: np.ndarray
    rise: np.ndarray
    moves: int


def _walked(run: Run, steps: int, heat: float, deadline: float, *, cooling: bool = False) -> _Sample:
    """At one temperature, or cooling from it linearly to 0. It allocates only for the steps that it has time for."""
    energies, rises, moves = [np.zeros(0)], [np.zeros(0)], 1
    first = run.meter.evaluations
    for until in run.meter.slices(steps):
        numbers = np.arange(run.meter.evaluations - first, until - first)
        temperatures = np.full(len(numbers), heat, float)
        if cooling and steps > 1:
            temperatures = (numbers * (-heat / (steps - 1)) + heat) * (numbers < steps - 1)
        energy, rise = np.zeros(len(numbers)), np.full(len(numbers), NO_MOVE)
        moves = _walk(run.state, run.rng, run.progress, until, temperatures, energy, rise)
        energies.append(energy[rise != NO_MOVE])
        rises.append(rise[rise != NO_MOVE])
        if run.meter.seconds >= deadline:
            break
    return _Sample(np.concatenate(energies), np.concatenate(rises), moves)


def _by_pilots(run: Run, allowance: int, deadline: float) -> float | None:
    """Each pilot cools linearly to 0 from the mean energy difference that the one before it saw."""
    pilots = min(run.params["pilots"], allowance // 2)
    temperatures = [run.params["t_start"]]
    for _ in range(pilots):
        steps = min(run.params["calibration_steps"], allowance // pilots - 1)
        run.begin()
        rise = _walked(run, steps, temperatures[-1], deadline, cooling=True).rise
        if len(rise):
            temperatures.append(float(np.abs(rise).mean()))
        if run.meter.stopped() or run.meter.seconds >= deadline:
            break
    kept = temperatures[2:] or temperatures[1:]
    return run.params["pilot_scale"] * float(np.mean(kept)) if kept else None


def _by_acceptance(run: Run, allowance: int, deadline: float) -> float | None:
    if allowance < 2:
        return None
    steps = min(run.params["calibration_steps"], allowance - 1)
    if deadline < math.inf:  # The estimate takes far longer than the walk.
        steps = min(steps, LARGEST_TIMED_SAMPLE)
    run.begin()
    energy, rise, _ = _walked(run, steps, math.inf, deadline)
    if not (worse := rise > EQUAL).any():
        return None
    return ben_ameur(energy[worse], rise[worse], run.params["acceptance_rate"], lambda: run.meter.seconds >= deadline)


def ben_ameur(
    energy: np.ndarray, rise: np.ndarray, rate: float, out_of_time: Callable[[], bool] = lambda: False
) -> float:
    """The temperature at which these worsening moves, weighted as at equilibrium, are accepted at the given rate.

    Ben-Ameur (2004) estimates the rate as sum exp(-(E + d) / T) / sum exp(-E / T), and improves T by the factor
    (ln estimate / ln rate) ** (1 / p), doubling p whenever T oscillates.
    """
    temperature, power, last_factor = -float(rise.mean()) / math.log(rate), 1.0, 1.0
    for _ in range(BEN_AMEUR_ROUNDS):
        after, before = (np.logaddexp.reduce(-level / temperature) for level in (energy + rise, energy))
        factor = max(float(after - before) / math.log(rate), 1e-9)
        if abs(factor - 1) < 1e-4 or out_of_time():
            break
        if (factor - 1) * (last_factor - 1) < 0:
            power *= 2
        temperature, last_factor = temperature * factor ** (1 / power), factor
    return temperature


def automatic_temperatures(run: Run) -> tuple[float, float]:
    """Descend from a start towards a local optimum, and see how much its moves would cost. The state stays there."""
    meter, genes = run.meter, len(run.state.genome)
    end = meter.evaluations + int((int(meter.counters.limit) - meter.evaluations) * DESCENT_SHARE)
    deadline = meter.seconds + (meter.seconds_limit - meter.seconds) * DESCENT_SHARE
    run.begin()
    rises, moves, steps = np.zeros(0), 1, 10 * genes
    while (steps := min(steps, LARGEST_SAMPLE, end - meter.evaluations)) > 0 and not meter.stopped():
        _, rise, moves = _walked(run, steps, 0.0, deadline)
        # A last sample that was cut short is no better than the one before it.
        rises = max(rise[rise > EQUAL], rises[: len(rises) // 2], key=len)
        if meter.seconds >= deadline or (rise < -EQUAL).sum() * moves <= len(rise):
            break
        steps = 3 * moves
    if not len(rises):
        return 0.0, 0.0
    first = _taking(rises, min(FIRST_MOVES * genes / moves, HIGHEST_RATE))
    last = _taking(rises, min(max(LAST_MOVES * genes, FEWEST_LAST_MOVES) / moves, HIGHEST_RATE))
    last = min(max(last, first / MOST_COOLING), first / LEAST_COOLING)
    return first * run.params["t_start_scale"], last * run.params["t_end_scale"]


def _taking(rises: np.ndarray, rate: float) -> float:
    """The temperature at which so large a share of these rises is accepted, to within a few percent."""
    rises = np.sort(rises)
    low, high = rises[0] / 50, rises[-1] * 50
    while high > 1.05 * low:
        middle = math.sqrt(low) * math.sqrt(high)
        taken = np.exp(-rises[: rises.searchsorted(30 * middle)] / middle).sum()
        low, high = (middle, high) if taken < rate * len(rises) else (low, middle)
    return float(high)


def start_temperature(run: Run) -> float:
    """`t_start`, unless a calibration is asked for and finds moves to learn from."""
    params, meter = run.params, run.meter
    if params["calibration"] == "none":
        return params["t_start"]
    allowance = int((int(meter.counters.limit) - meter.evaluations) * params["calibration_share"])
    if allowance == 0:
        return params["t_start"]
    deadline = meter.seconds + (meter.seconds_limit - meter.seconds) * params["calibration_share"]
    if params["calibration_shared"]:
        run = replace(run, rng=seeded("calibration"))
    found = (_by_pilots if params["calibration"] == "pilot" else _by_acceptance)(run, allowance, deadline)
    return params["t_start"] if found is None else found
