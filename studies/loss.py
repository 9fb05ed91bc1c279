"""What a run counts as, and how runs add up to a value. The search and the comparison both use these definitions.

The functions take numbers, arrays or pandas columns, with NaN for whatever is missing.
"""

from typing import Any

import numpy as np

UNSOLVED_PENALTY = 10
"""An unsolved run counts as this many budgets: the PAR10 of the algorithm configuration literature."""

LEAST_EFFORT = 1e-9

_EFFORT_UNITS = {"time-to-solution": "seconds", "evaluations-to-solution": "evaluations"}


def effort_unit(minimize: str) -> str | None:
    """The limit of the budget in which a goal counts effort. None where it counts cost."""
    return _EFFORT_UNITS.get(minimize)


def is_geometric(minimize: str, instances: int) -> bool:
    """Efforts differ between instances by orders of magnitude, so those weigh equally in a geometric mean."""
    return effort_unit(minimize) is not None and instances > 1


def overall(means: Any, *, geometric: bool) -> Any:
    """The value of a setting from its mean loss on each instance, along the last axis."""
    return np.exp(np.log(means).mean(axis=-1)) if geometric else np.mean(means, axis=-1)


def instance_weights(sizes: Any) -> Any:
    """What each instance's costs are multiplied by, so that all weigh as one of the mean size."""
    sizes = np.maximum(sizes, 1)
    return sizes.mean() / sizes


def effort_loss(spent: Any, solved: Any, budget: float) -> Any:
    """A failed run is unsolved. A solver that doesn't report its effort is charged the budget."""
    effort = np.maximum(np.where(np.isnan(spent), budget, spent), LEAST_EFFORT)
    return np.where(solved, effort, UNSOLVED_PENALTY * budget)


def failure_costs(best: np.ndarray, worst: np.ndarray, sizes: np.ndarray, puzzle: bool) -> np.ndarray:
    """The cost of a failed run on each instance, given the extremes of the finished runs there.

    It lies beyond the worst by the range of the costs, and by at least 1. On a puzzle nothing was achieved, so it is
    at least the instance's size. Any other instance where no run finished takes the highest charge of the rest.
    """
    beyond = worst + np.maximum(worst - best, 1)
    if puzzle or np.isnan(beyond).all():
        return np.fmax(beyond, sizes)
    return np.where(np.isnan(beyond), np.nanmax(beyond), beyond)
