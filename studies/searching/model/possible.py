"""Limits for the model's estimates. Its scale compresses bad runs, so a small error there can be any loss at all."""

import numpy as np

from studies.records import Outcome
from studies.searching.model.run_log import Runs
from studies.searching.objective import Objective

_UNSOLVED = Outcome(True, None, False, None, None)


def possible_losses(objective: Objective, runs: Runs) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest loss that the runs make credible on each instance. NaN where it has had no run."""
    slots = np.arange(objective.count)
    instances = runs.slots % objective.count
    losses = objective.losses(runs.slots, runs.measured, objective.no_extremes.including(runs.slots, runs.measured))
    limits = np.full(objective.count, np.inf)
    best, worst = objective.no_extremes.including(runs.slots, np.c_[losses, losses])
    if objective.unit:
        limits = np.array([objective.measured(_UNSOLVED, slot)[0] for slot in slots.tolist()])
        worst[instances[runs.capped]] = limits[instances[runs.capped]]
    return np.maximum(-_as_far_as_any(-worst, -best), objective.floor), np.minimum(_as_far_as_any(best, worst), limits)


def _as_far_as_any(lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    """An instance may have met only good settings. So it gets the widest range of any, but no loss that none had."""
    reach = lows + np.nanmax(highs - lows)
    if np.nanmin(lows) > 0:
        reach = np.minimum(reach, lows * np.nanmax(highs / lows))
    elif np.nanmax(highs) < 0:
        reach = np.minimum(reach, lows * np.nanmin(highs / lows))
    return np.clip(reach, highs, np.nanmax(highs))
