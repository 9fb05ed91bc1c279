"""Estimates the time that a launch has left."""

import time
from collections import Counter, deque
from collections.abc import Sequence

from cluster.runs import Report
from studies.records import ArmProgress, RunPlan

_PACE_SECONDS = 60.0
_MIN_SECONDS = 3.0
_COMPILE_SECONDS = 3.0
_WORST_SHARING = 8


class Forecast:
    """The work left, at each arm's mean cost of a run, over the pace at which work has been done lately.

    The pace takes in everything that CPU seconds leave out: overheads, idle cores, other users and nodes that join.
    """

    def __init__(self) -> None:
        self._runs: Counter[tuple[str, str]] = Counter()
        self._seconds: dict[tuple[str, str], float] = {}
        self._history: deque[tuple[float, Counter[tuple[str, str]]]] = deque()

    def count(self, plan: RunPlan, report: Report) -> None:
        key, seconds = (plan.arm, plan.problem), report.wall_seconds
        if report.result and isinstance(plan.task.algorithm, str):
            seconds = report.result.cpu_seconds
            if report.wall_seconds > _COMPILE_SECONDS + _WORST_SHARING * seconds:
                self._history.clear()  # It compiled its kernels, so the pace until now says nothing.
        self._runs[key] += 1
        self._seconds[key] = self._seconds.get(key, 0.0) + max(seconds, 1e-6)

    def seconds_left(self, arms: Sequence[ArmProgress], cores: int) -> float | None:
        if not self._runs:
            return None
        now = time.monotonic()
        self._history.append((now, self._runs.copy()))
        cost = {key: seconds / self._runs[key] for key, seconds in self._seconds.items()}
        # Long runs end rarely, so the span is kept until it holds a few for each core.
        while len(self._history) > 2 and now - self._history[1][0] > max(_PACE_SECONDS, 4 * max(cost.values())):
            self._history.popleft()
        since, runs_then = self._history[0]
        if now - since < _MIN_SECONDS:
            return None
        typical = sum(cost.values()) / len(cost)
        left = sum(arm.runs_left * cost.get((arm.arm, arm.problem), arm.budget.seconds or typical) for arm in arms)
        pace = sum(runs * cost[key] for key, runs in (self._runs - runs_then).items()) / (now - since)
        return left / (min(pace, cores) or cores or 1)
