"""The best of the trials that have had all their runs."""

from typing import NamedTuple

import numpy as np

from studies.searching.objective import Extremes, Objective
from studies.spaces.space import Candidate


class Finisher(NamedTuple):
    number: int
    candidate: Candidate
    slots: np.ndarray
    measured: np.ndarray
    value: float | None
    """None where it depends on the cost of a failed run, which other trials can still raise."""
    last_resort: bool = False
    """Format 1 stored a trial with any failed run as failed. It wins only where no trial is complete."""


class Lead(NamedTuple):
    """The state of a race at one moment."""

    leader: Finisher | None
    extremes: Extremes
    runs: int = 0
    """Of the trials so far."""


class Leaders:
    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self.lead = Lead(None, objective.no_extremes)
        self.with_failures: list[Finisher] = []
        self._best_without: Finisher | None = None

    def add(self, slots: np.ndarray, measured: np.ndarray, finisher: Finisher | None) -> None:
        """Take in a trial's runs, and the trial itself if it had them all."""
        leader, before, runs = self.lead
        self.lead = Lead(leader, before.including(slots, measured))
        rivals = [leader, finisher]
        if finisher and finisher.value is None:
            self.with_failures.append(finisher)
        elif finisher:
            self._best_without = min(self._best_without or finisher, finisher, key=self._rank)
        if self.with_failures and not np.array_equal(before, self.lead.extremes, equal_nan=True):
            rivals = [self._best_without, *self.with_failures]
        self.lead = Lead(min(filter(None, rivals), key=self._rank, default=None), self.lead.extremes, runs + len(slots))

    def losses(self, finisher: Finisher) -> np.ndarray:
        return self._objective.losses(finisher.slots, finisher.measured, self.lead.extremes)

    def value(self, finisher: Finisher) -> float:
        if finisher.value is not None:
            return finisher.value
        return self._objective.value(finisher.slots, self.losses(finisher))

    def _rank(self, finisher: Finisher) -> tuple[bool, float, int]:
        return finisher.last_resort, self.value(finisher), finisher.number
