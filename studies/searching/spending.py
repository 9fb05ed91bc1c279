"""How much of its budget a search has used, and how much of it a racing trial may take."""

import math
import sys
from collections.abc import Sequence
from statistics import fmean

from solvers.values.records import Instance
from studies.arm import Arm, Search
from studies.records import Outcome

LEAST_CHARGE = 0.001
"""Seconds, for a run that claims to have taken none."""
FEWEST_FULL_TRIALS = 16
SHORTEST_TRIAL = 10


def shortens_trials(search: Search) -> bool:
    return search.sampler not in ("model", "grid") and "repeats" not in search.given and search.trials > 1


def trial_length(search: Search, instances: int, runs: int) -> int:
    """The runs of a trial that isn't dropped, in a search of so many runs. The first few must not use them all up."""
    full = search.repeats * instances
    if not shortens_trials(search):
        return full
    length = max(runs // min(FEWEST_FULL_TRIALS, search.trials), SHORTEST_TRIAL)
    return min(full, length if length < instances else math.ceil(length / instances) * instances)


class Spending:
    """A run whose time is unknown is charged the mean of the others."""

    def __init__(self, arm: Arm, instances: Sequence[Instance]) -> None:
        self._search = arm.search
        self._first_guess = fmean(arm.budget.limits("seconds", instances)) if arm.budget.seconds else 0.0
        self.runs = self._timed_runs = 0
        self._seconds = 0.0

    def add(self, outcome: Outcome) -> None:
        self.runs += 1
        seconds = outcome.seconds if outcome.used_seconds is None and outcome.ok else outcome.used_seconds
        if seconds == 0:  # Too short for the solver's own clock.
            seconds = max(outcome.ran[1] - outcome.ran[0] if outcome.ran else 0, LEAST_CHARGE)
        if seconds is not None:
            self._timed_runs += 1
            self._seconds += seconds

    @property
    def runs_left(self) -> int:
        """By both limits, if further runs take as long as those so far."""
        left = sys.maxsize if self._search.runs is None else self._search.runs - self.runs
        mean = self._seconds / self._timed_runs if self._timed_runs else self._first_guess
        if self._search.seconds is not None and mean > 0:
            left = min(left, math.ceil(self._search.seconds / mean) - self.runs)
        return max(left, 0)
