"""What a search minimises: a loss for each run, and a value for each trial.

A trial's losses are listed repeat by repeat, so with n instances loss i belongs to instance i mod n.
"""

import math
from collections.abc import Sequence
from statistics import fmean, geometric_mean

from solvers.own import CUSTOM
from solvers.records import Budget
from studies.arm import Problem
from studies.records import Outcome

UNSOLVED_PENALTY = 10
"""An unsolved run counts as this many budgets: the PAR10 of the algorithm configuration literature."""

_LEAST_EFFORT = 1e-9


def penalty(minimize: str, budget: Budget) -> float:
    """The seconds or evaluations that an unsolved run counts as. A study's budget always has the unit that it needs."""
    return UNSOLVED_PENALTY * ((budget.seconds if minimize == "time-to-solution" else budget.evaluations) or math.inf)


class Cost:
    """Mean cost, with each instance's costs rescaled to the mean size so that all weigh equally."""

    def __init__(self, problem: Problem) -> None:
        sizes = [max(instance.size, 1) for instance in problem.instances]
        mean_size = fmean(sizes)
        self._weights = [mean_size / size for size in sizes]
        self.floor = -math.inf if problem.kind == CUSTOM else 0.0
        """No loss is lower."""

    def loss(self, index: int, outcome: Outcome) -> float:
        """Infinite for a failed run."""
        if not outcome.ok or outcome.cost is None:
            return math.inf
        return outcome.cost * self._weights[index % len(self._weights)]

    def value(self, losses: Sequence[float]) -> float:
        return sum(loss / len(losses) for loss in losses)

    def gaps(self, losses: Sequence[float], rival: Sequence[float]) -> list[float]:
        """By how much each run is worse than the rival's with the same seed, in units of the value."""
        return [own - other for own, other in zip(losses, rival, strict=False)]


class Effort:
    """Seconds or evaluations to a solution: the mean on each instance, and the geometric mean of those."""

    floor = _LEAST_EFFORT

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._timed = problem.minimize == "time-to-solution"
        self._penalty = penalty(problem.minimize, budget)
        self._instances = len(problem.instances)

    def loss(self, index: int, outcome: Outcome) -> float:
        """Infinite for a failed run."""
        if not outcome.ok:
            return math.inf
        if not outcome.solved:
            return self._penalty
        spent = outcome.cpu_seconds if self._timed else outcome.evaluations
        return self._penalty / UNSOLVED_PENALTY if spent is None else max(spent, self.floor)

    def value(self, losses: Sequence[float]) -> float:
        means = self._means(losses)
        return means[0] if len(means) == 1 else geometric_mean(means)

    def gaps(self, losses: Sequence[float], rival: Sequence[float]) -> list[float]:
        """By how much each run is worse than the rival's with the same seed, in units of the value."""
        value = self.value(rival)
        scales = [value / mean for mean in self._means(rival)]
        return [(own - rival[i]) * scales[i % self._instances] for i, own in enumerate(losses)]

    def _means(self, losses: Sequence[float]) -> list[float]:
        return [fmean(losses[first :: self._instances]) for first in range(min(self._instances, len(losses)))]


Objective = Cost | Effort


def objective_for(problem: Problem, budget: Budget) -> Objective:
    return Cost(problem) if problem.minimize == "cost" else Effort(problem, budget)
