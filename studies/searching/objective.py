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

Measured = tuple[float, float, float]
"""A run's loss, that of the first answer which counts in it, and the share of its budget without an answer.

The losses are NaN if it failed. If it was capped they are its effort or its standing at that point. Arrays have a row
for each run.
"""


class Extremes(NamedTuple):
    """The best and the worst run on each instance, from which a failed run takes its cost."""

    best: np.ndarray
    worst: np.ndarray

    def including(self, slots: np.ndarray, measured: np.ndarray) -> "Extremes":
        best, worst = self.best.copy(), self.worst.copy()
        np.fmin.at(best, slots % len(best), measured[:, 0])
        np.fmax.at(worst, slots % len(worst), measured[:, 0])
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
        is_cost = goal.measure == "cost" and not goal.relative
        self.floor = loss.LEAST_EFFORT if self.unit else problem.type.least_cost if is_cost else -math.inf
        """No loss is lower."""
        sizes = np.array([instance.size for instance in self.instances])
        self._best_known = best_known = np.array([instance.best_known for instance in self.instances], float)
        self._of_nothing = loss.loss_of_nothing(problem.type, goal, sizes, best_known)
        self._weights = loss.instance_weights(sizes) if loss.is_size_weighted(goal) else np.ones(self.count)

    def measured(self, outcome: Outcome, slot: int) -> Measured:
        if self.unit:
            effort = self._effort(outcome, slot)
            return effort, effort, 0.0
        best_known, curve = self.instances[slot % self.count].best_known, outcome.curve
        if outcome.ok and curve and (self.goal.anytime or outcome.capped_at is not None):
            last, first = (self.goal.answer_loss(cost, -cost, best_known) for cost in (curve.last, curve.first))
            return (last, first, curve.waiting) if self.goal.anytime else (last, last, 0.0)
        if not outcome.ok or outcome.cost is None or self.goal.anytime:
            return math.nan, math.nan, 1.0
        last = self.goal.answer_loss(outcome.cost, outcome.score, best_known)
        return last, last, 0.0

    def _effort(self, outcome: Outcome, slot: int) -> float:
        if outcome.capped_at is not None:
            return outcome.capped_at
        spent = outcome.seconds if self.unit == "seconds" else outcome.evaluations
        solved = outcome.ok and outcome.solved
        limit = self._limits[slot % self.count]
        gap = outcome.remaining_gap if outcome.ok else 1
        return float(loss.effort_loss(math.nan if spent is None else spent, solved, limit, self.goal, gap))

    def losses(self, slots: np.ndarray, measured: np.ndarray, extremes: Extremes) -> np.ndarray:
        instances, (losses, first, waiting) = slots % self.count, measured.T
        if waiting.any():
            losses = loss.charged(losses, first, waiting, loss.failure_losses(*extremes, self._of_nothing)[instances])
        return losses * self._weights[instances]

    def losses_of(self, instances: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """As they are measured, for the costs of a trace."""
        return self.goal.answer_loss(costs, -costs, self._best_known[instances])

    def costs(self, instances: np.ndarray, losses: np.ndarray) -> np.ndarray:
        """The reverse of that."""
        if not self.goal.relative:
            return losses
        best = self._best_known[instances] * (-1 if self.goal.measure == "score" else 1)
        return best + losses * np.abs(best) / 100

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
