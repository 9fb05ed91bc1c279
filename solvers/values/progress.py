"""A run's progress: its mean cost over the budget, and the cap that ends it early.

A cost is that of a trace, where a score is its negative. An effort is in seconds or in evaluations.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from solvers.values.records import TracePoint

LATEST_SHARE = 0.95
"""Of its budget. A run that has come so far may as well finish."""


def mean_cost(trace: Iterable[Any], unit: str, budget: float) -> tuple[float, float, float]:
    """The mean of the best cost so far over the budget, the first cost, and the share of the budget before that.

    For that share the mean takes the first cost. After the trace's end it takes the last. With no point within the
    budget, both costs are NaN.
    """
    first = best = math.nan
    area = since = waited = 0.0
    for point in trace:
        if point[unit] is None or point[unit] > budget or point["cost"] >= best:
            continue
        effort = max(point[unit] - (unit == "evaluations"), 0)  # The first evaluation's cost holds from the start.
        if math.isnan(first):
            first, waited = point["cost"], effort
        else:
            area, since = area + best * (effort - since), effort
        best = point["cost"]
    return area / budget + best * (1 - since / budget), first, 1.0 if math.isnan(first) else waited / budget


def standing(trace: Sequence[Any], unit: str, budget: float, *, anytime: bool) -> float:
    """What a run counts as if it finds nothing better than this trace has. NaN if that is empty."""
    if anytime:
        return mean_cost(trace, unit, budget)[0]
    return trace[-1]["cost"] if trace else math.nan


class Cap(NamedTuple):
    """Says when a run is of no more use to its search."""

    unit: str
    checks: tuple[tuple[float, float], ...]
    """Rising efforts, each with the worst standing at which a run goes on from there."""
    budget: float = math.inf
    anytime: bool = False

    @staticmethod
    def at(unit: str, effort: float) -> "Cap":
        """For a run that ends there whatever its cost."""
        return Cap(unit, ((effort, -math.inf),))

    @property
    def limit(self) -> float | None:
        """The effort that no run passes, if there is one."""
        return next((effort for effort, worst in self.checks if worst == -math.inf), None)


class Follower:
    """Takes a run's progress as it comes, and says when its cap ends it. All kinds of solver are held to this rule."""

    def __init__(self, cap: Cap | None) -> None:
        self.trace: list[TracePoint] = []
        self.ended: dict[str, Any] | None = None
        """The evaluations and seconds at which the cap ended the run."""
        self._cap, self._best = cap, math.inf
        self._ahead = list(reversed(cap.checks)) if cap else []

    def improve(self, evaluations: Any, seconds: float, cost: float) -> None:
        self._best = cost
        self.trace.append({"evaluations": evaluations, "seconds": seconds, "cost": cost})

    def ends(self, evaluations: Any, seconds: float, cost: float = math.inf) -> bool:
        """Take note of how far the run has come, and of any answer. A run without one has shown no progress yet."""
        if self.ended:
            return True
        if -math.inf < cost < self._best:
            self.improve(evaluations, seconds, cost)
        if not (self._ahead and self.trace and (cap := self._cap)):
            return False
        effort, worst = (seconds if cap.unit == "seconds" else evaluations) or 0, None
        while self._ahead and self._ahead[-1][0] <= effort:
            worst = self._ahead.pop()[1]
        if worst is None or effort > LATEST_SHARE * cap.budget:
            return False
        if standing(self.trace, cap.unit, cap.budget, anytime=cap.anytime) > worst:
            self.ended = {"evaluations": evaluations, "seconds": seconds}
        return self.ended is not None


def marks(unit: str, budget: float) -> list[float]:
    """The efforts at which a built-in algorithm's answer is noted: every fortieth of the budget, and more often early.

    They are no more than a fifth apart, down to a four-thousandth of the budget.
    """
    shares, least = [step / 40 for step in range(39, 4, -1)], 1 if unit == "evaluations" else 1e-4
    while shares[-1] * budget > least:
        shares.append(shares[-1] / (2**0.25 if shares[-1] > 2**-12 else 2))
    return sorted({0, *(effort_at(share, unit, budget) for share in shares)})


def effort_at(share: float, unit: str, budget: float) -> float:
    return max(round(share * budget), 1) if unit == "evaluations" else share * budget
