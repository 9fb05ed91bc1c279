"""How much of its budget a search has used."""

import math
import sys
from collections.abc import Sequence
from statistics import fmean

from solvers.values.records import Instance
from studies.arm import Arm
from studies.records import Outcome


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
