"""The state and value of each trial of a model-based search."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from studies.searching.model.run_log import RunLog, Runs
from studies.searching.model.surrogate import Surrogate
from studies.searching.objective import Objective
from studies.spaces.space import Candidate


class TrialResult(NamedTuple):
    trial: int
    candidate: Candidate
    state: str
    value: float | None
    slots: np.ndarray
    losses: np.ndarray


def trial_results(
    objective: Objective, log: RunLog, runs: Runs, surrogate: Surrogate | None, winner: int | None, finalists: list[int]
) -> Iterator[TrialResult]:
    """A finalist that has met every instance has its measured value, and any other setting the model's estimate.

    No value is as low as the winner's, so that whoever takes the lowest takes the winner.
    """
    losses = objective.losses(runs.slots, runs.measured, objective.no_extremes.including(runs.slots, runs.measured))
    values = np.zeros(len(log.candidates))
    if surrogate:
        values = surrogate.values(np.arange(len(log.candidates)))
    for setting in finalists if surrogate else np.unique(runs.settings).tolist():
        own = runs.settings == setting
        whole = len(np.unique(runs.slots[own] % objective.count)) == objective.count and not runs.capped[own].any()
        if whole or not surrogate:
            values[setting] = objective.value(runs.slots[own], losses[own])
    floor = -math.inf if winner is None else math.nextafter(values[winner], math.inf)
    row_of = np.cumsum([outcome is not None for outcome in log.outcomes]) - 1
    for trial, numbers in sorted(log.trials.items()):
        outcomes = {row_of[number]: outcome for number in numbers if (outcome := log.outcomes[number])}
        setting, rows = log.settings[numbers[0]], list(outcomes)
        value: float | None
        if setting == winner and trial == log.latest_trial[setting]:
            state, value = "complete", float(values[setting])
        elif setting not in log.rejected_at and any(outcome.ok for outcome in outcomes.values()):
            state, value = "pruned" if runs.capped[rows].any() else "complete", max(float(values[setting]), floor)
        else:
            state, value = "failed", None
        if rows:
            yield TrialResult(trial, log.candidates[setting], state, value, runs.slots[rows], losses[rows])
