"""What a temperature accepts, and how it falls.

By the rule of Metropolis et al. (1953), a rise of d is taken with probability exp(-d / T). All schedules are one
recurrence, T <- max(floor, T * factor + offset), applied once for each level.
"""

import math

import numpy as np

from solvers.kernel.compiling import Fields, fields, inline
from solvers.kernel.operations import EQUAL
from solvers.kernel.primitives import at, leading_zeros, seldom
from solvers.kernel.progress import NEVER
from solvers.kernel.rng import to_unit
from solvers.kernel.run import Meter
from solvers.values.parameters import Parameter, Params, Range

_MOST_RISE = math.log(2) * np.arange(1, 66)


@inline
def may_accept(rise: float, temperature: float, bits: np.uint64) -> bool:
    """A cheap test that refuses most of what `accepts` refuses, and nothing else.

    The rule is d < -T ln u. A draw with z leading zeros has u >= 2**-(z + 1), so -ln u <= (z + 1) ln 2.
    """
    return rise < temperature * _MOST_RISE[at(leading_zeros(bits))] + EQUAL


@inline
def accepts(rise: float, temperature: float, bits: np.uint64) -> bool:
    return rise < EQUAL or (temperature > 0 and to_unit(bits) < math.exp(-rise / temperature))


COLDEST = 1e-30
"""Stands for 0: it accepts no rise, and keeps the recurrence away from slow subnormal numbers."""
HOTTEST = 1e308
"""Stands for a temperature that scaling has made infinite, from which no schedule could fall."""
EXPONENTIAL_ZERO = 1e-3
"""An exponential schedule can't reach 0, so it aims at this share of its start instead."""
RISING_START = 0.5

PARAMETERS = (
    Parameter(
        "schedule",
        "exponential",
        "How the temperature falls. With rising, the cooling factor starts at alpha and approaches 1.",
        choices=("exponential", "linear", "rising"),
        search=("exponential", "linear"),
    ),
    Parameter("t_start", 1.0, "The first temperature, in units of energy.", search=Range(0.05, 2.0, log=True)),
    Parameter("t_end", 0.1, "The last temperature.", at_most="t_start", search=Range(0.02, 0.5, log=True)),
    Parameter(
        "alpha",
        0.0,
        f"The cooling factor of each level, down to t_end. 0 fits it to the budget (rising: starts at {RISING_START}).",
        high=1,
        when=("schedule", ("exponential", "rising")),
    ),
    Parameter(
        "alpha_rise",
        0.1,
        "The share of its gap to 1 that the factor closes at each level.",
        high=1,
        when=("schedule", ("rising",)),
    ),
    Parameter("steps_per_temperature", 1, "The steps in a level.", low=1, high=10**15),
    Parameter("cool_on", "step", "Which moves count as steps of a level.", choices=("step", "accepted")),
)


@inline
def cooled(temperature: float, cooling: Fields) -> float:
    """The next level's temperature."""
    temperature = max(cooling.floor, temperature * cooling.factor + cooling.offset)
    if seldom(cooling.rise > 0):
        cooling.factor += (1 - cooling.factor) * cooling.rise
    return temperature


class Schedule:
    """Sets up the recurrence, and keeps it in step with the clock where the budget is in seconds."""

    def __init__(self, params: Params, t_start: float, meter: Meter) -> None:
        self._meter = meter
        self._first_evaluation, self._first_second = meter.evaluations, meter.seconds
        self._steps = params["steps_per_temperature"]
        self._linear = params["schedule"] == "linear"
        t_start = min(t_start, HOTTEST)
        self._start = max(t_start, COLDEST)
        self._end = max(min(params["t_end"], t_start), COLDEST)
        alpha = params.get("alpha") or (RISING_START if params["schedule"] == "rising" else 0.0)
        self._fitted = not alpha
        if self._fitted and not self._linear and params["t_end"] == 0:
            self._end = max(self._start * EXPONENTIAL_ZERO, COLDEST)
        self.cooling = fields(
            temperature=self._start,
            factor=alpha or 1.0,
            offset=0.0,
            rise=params.get("alpha_rise", 0.0),
            floor=self._end,
            steps=self._steps,
            steps_left=self._steps,
            on_accept=params["cool_on"] == "accepted",
        )
        self._evaluations = int(meter.counters.limit) - meter.evaluations
        if self._fitted and meter.counters.limit != NEVER:
            self._spread(levels=math.ceil(self._evaluations / self._steps) - 1)

    def _spread(self, levels: float) -> None:
        if self._linear:
            self.cooling.offset = (self._end - self._start) / max(levels, 1)
        else:
            self.cooling.factor = (self._end / self._start) ** (1 / max(levels, 1))

    def follow_clock(self) -> None:
        """Under a limit of seconds, set the temperature for the next slice from the share of the budget spent."""
        meter = self._meter
        if not self._fitted or meter.seconds_limit == math.inf:
            return
        by_clock = (meter.seconds - self._first_second) / max(meter.seconds_limit - self._first_second, 1e-9)
        made = meter.evaluations - self._first_evaluation
        spent = min(1.0, max(by_clock, made / self._evaluations))
        levels = made / max(spent, 1e-9) / self._steps
        self._spread(levels if made else math.inf)
        if made:
            spent *= (made - made % self._steps) / made  # a level keeps the temperature that it began with
        if self._linear:
            self.cooling.temperature = self._start + (self._end - self._start) * spent
        else:
            self.cooling.temperature = self._start * (self._end / self._start) ** spent
