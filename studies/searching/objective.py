"""What one arm's search minimises, by the definitions in `studies.loss`.

A **slot** numbers a pair of instance and seed that all trials share: with n instances, slot s is repeat s // n on
instance s % n. The instances are shuffled by their content, so the order in which a study lists them doesn't matter.
"""

import math
from typing import NamedTuple

import numpy as np

from studies import loss
from studies.arm import Problem
from studies.records import Outcome
from studies.seeds import digest
from studies.values.budgets import BudgetRule

LEAST_CAP_SECONDS = 0.01
"""The clocks that end a run are no finer."""


class Extremes(NamedTuple):
    """The best and worst finished run on each instance, from which a failed one takes its cost."""

    best: np.ndarray
    worst: np.ndarray

    def including(self, slots: np.ndarray, measured: np.ndarray) -> "Extremes":
        best, worst = self.best.copy(), self.worst.copy()
        np.fmin.at(best, slots % len(best), measured)
        np.fmax.at(worst, slots % len(worst), measured)
        return Extremes(best, worst)


class Objective:
    def __init__(self, problem: Problem, budget: BudgetRule, study_seed: int) -> None:
        self.instances = sorted(problem.instances, key=lambda instance: digest(study_seed, "order", instance.identity))
        self.count = len(self.instances)
        self.goal = goal = problem.goal
        self.unit = goal.effort_unit
        self._limits = budget.limits(self.unit, self.instances) if self.unit else [math.inf] * self.count
        """A run's budget in that unit, on each instance."""
        self.geometric = loss.is_geometric(goal, self.count)
        self.no_extremes = Extremes(np.full(self.count, np.nan), np.full(self.count, np.nan))
        self.floor = loss.LEAST_EFFORT if self.unit else problem.type.least_cost if goal.name == "cost" else -math.inf
        """No loss is lower."""
        sizes = np.array([instance.size for instance in self.instances])
        best_known = np.array([instance.best_known for instance in self.instances], float)
        self._of_nothing = loss.loss_of_nothing(problem.type, goal, sizes, best_known)
        self._weights = loss.instance_weights(sizes) if loss.is_size_weighted(goal) else np.ones(self.count)

    def measured(self, outcome: Outcome, slot: int) -> float:
        """The loss of a run's answer, which is NaN if it failed, or its effort, a lower bound if it was capped."""
        if self.unit is None:
            if not outcome.ok or outcome.cost is None:
                return math.nan
            return self.goal.answer_loss(outcome.cost, outcome.score, self.instances[slot % self.count].best_known)
        if outcome.capped_at is not None:
            return outcome.capped_at
        spent = outcome.seconds if self.unit == "seconds" else outcome.evaluations
        solved = outcome.ok and outcome.solved
        limit = self._limits[slot % self.count]
        gap = outcome.remaining_gap if outcome.ok else 1
        return float(loss.effort_loss(math.nan if spent is None else spent, solved, limit, self.goal, gap))

    def losses(self, slots: np.ndarray, measured: np.ndarray, extremes: Extremes) -> np.ndarray:
        instances, failed = slots % self.count, np.isnan(measured)
        if failed.any():
            measured = np.where(failed, loss.failure_losses(*extremes, self._of_nothing)[instances], measured)
        return measured * self._weights[instances]

    def instance_means(self, slots: np.ndarray, losses: np.ndarray) -> np.ndarray:
        """NaN for an instance without a run."""
        counts = np.bincount(slots % self.count, minlength=self.count)
        return np.bincount(slots % self.count, losses, self.count) / np.where(counts, counts, np.nan)

    def value(self, slots: np.ndarray, losses: np.ndarray) -> float:
        """On the instances that these runs cover."""
        if self.count == 1:  # A grid can have a million small trials, and NumPy is slow on those.
            return sum(losses.tolist()) / len(losses)
        means = self.instance_means(slots, losses)
        return float(loss.overall(means[~np.isnan(means)], geometric=self.geometric))

    def cap(self, effort: float, slot: int) -> float | None:
        """A run's cap, or None where that would be no lower than its budget."""
        limit = self._limits[slot % self.count]
        if not effort < limit:
            return None
        cap = max(math.ceil(effort), 1) if self.unit == "evaluations" else max(effort, LEAST_CAP_SECONDS)
        return cap if cap < limit else None
