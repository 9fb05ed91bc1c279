"""What a run counts as, and how runs add up to a value. The search and the comparison both use these definitions.

The functions take numbers, arrays or pandas columns, with NaN for whatever is missing.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solvers.problems.base import ProblemType
from solvers.values.goals import Goal
from solvers.values.progress import mean_cost, standing
from studies.records import Curve

LEAST_EFFORT = 1e-9
CHECKS = (1 / 32, 1 / 16, *(step / 40 for step in (5, 7, 10, 13, 16, 20, 24, 28, 32, 36)))
"""The shares of its budget at which capping looks at a run's progress."""
_LATE = 1.03
"""A run is looked at a little after each."""


def is_geometric(goal: Goal, instances: int) -> bool:
    return goal.geometric and instances > 1


def is_size_weighted(goal: Goal) -> bool:
    """Gaps and efforts need no weights."""
    return not goal.effort_unit and not goal.relative


def overall(means: Any, *, geometric: bool) -> Any:
    """The value of a setting from its mean loss on each instance, along the last axis."""
    return np.exp(np.log(means).mean(axis=-1)) if geometric else np.mean(means, axis=-1)


def instance_weights(sizes: Any) -> Any:
    """What each instance's costs are multiplied by, so that all weigh as one of the mean size."""
    sizes = np.maximum(sizes, 1)
    return sizes.mean() / sizes


def effort_loss(spent: Any, solved: Any, budget: float, goal: Goal, gap: Any = np.nan) -> Any:
    """A failed run is unsolved. A solver that doesn't report its effort is charged the budget.

    The remaining gap counts by its square root, since most gaps are a few percent. A run that tells none has 1.
    """
    effort = np.maximum(np.where(np.isnan(spent), budget, spent), LEAST_EFFORT)
    penalty = goal.penalty
    if least := goal.least_penalty:
        penalty = least + (penalty - least) * np.sqrt(np.fmin(np.abs(gap), 1))
    return np.where(solved, effort, penalty * budget)


def curve_of(trace: Sequence[Any], unit: str, budget: float, goal: Goal, capped_at: float | None) -> Curve | None:
    """None if the trace doesn't tell its efforts in this unit. Before its first answer a run stands at that."""
    if not trace or any(point[unit] is None for point in trace):
        return None
    standings, count = [], 1
    for effort in (share * budget for share in CHECKS):
        if capped_at is not None and effort > capped_at + (unit == "evaluations") / 2 + 1e-9:
            break
        while count < len(trace) and trace[count][unit] <= effort * _LATE:
            count += 1
        standings.append(standing(trace[:count], unit, budget, anytime=goal.anytime))
    _, first, waiting = mean_cost(trace, unit, budget)
    return Curve(standing(trace, unit, budget, anytime=goal.anytime), first, waiting, tuple(standings))


def charged(losses: Any, first: Any, waiting: Any, failure: Any) -> Any:
    """A run counts as a failed one for the share of its budget that it has no answer, and a failed one for all of it.

    The losses take the first answer's for that share, as `mean_cost` does, and are NaN where there is none. Waiting
    never costs less than that answer.
    """
    return np.where(np.isnan(losses), failure, losses + waiting * np.maximum(failure - first, 0))


def failure_losses(best: np.ndarray, worst: np.ndarray, of_nothing: np.ndarray) -> np.ndarray:
    """The loss of a failed run on each instance, given the extremes of the runs' uncharged losses there.

    It lies beyond the worst by the range of the losses, and by at least 1. Where a problem knows the loss of achieving
    nothing, it is at least that. Any other instance where no run finished takes the highest charge of the rest.
    """
    charges = np.fmax(worst + np.maximum(worst - best, 1), of_nothing)
    return np.where(np.isnan(charges), 1 if np.isnan(charges).all() else np.nanmax(charges), charges)


def loss_of_nothing(problem: ProblemType, goal: Goal, sizes: np.ndarray, best_known: np.ndarray) -> np.ndarray:
    """Where a score counts from 0, achieving nothing costs the instance's size. NaN elsewhere."""
    if problem.score_unit is None:
        return np.full(len(sizes), np.nan)
    return goal.answer_loss(sizes, np.zeros(len(sizes)), best_known)
