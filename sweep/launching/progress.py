"""A launch's progress at one moment, with the time that it has left.

`launch` shows it and keeps it in progress.json, where `status` finds it.
"""

import time
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from cluster.runs import Report
from solvers.runners.built_in import BuiltIn
from studies.records import ArmProgress, RunPlan
from studies.study import Study
from sweep.store.folder import PROGRESS, read_note, write_json

State = Literal["starting", "running", "finished", "failed", "interrupted"]


@dataclass(frozen=True)
class ArmLine:
    arm: str
    problem: str
    phase: str
    trials_done: int
    trials: int
    runs_done: int
    runs_left: int
    """At most: racing may need fewer."""
    runs_failed: int
    best: float | None
    """The best trial's value."""
    minimize: str
    counts_trials: bool = True
    """False where a budget ends the search, and `trials` is only a loose bound."""


@dataclass(frozen=True)
class Snapshot:
    study: str
    state: State
    arms: list[ArmLine]
    seconds_elapsed: float
    """In the latest launch."""
    seconds_left: float | None
    cores: int
    nodes: int
    dashboard: str | None
    compiling: tuple[str, ...] = ()

    @property
    def runs_done(self) -> int:
        return sum(arm.runs_done for arm in self.arms)

    @property
    def runs_left(self) -> int:
        return sum(arm.runs_left for arm in self.arms)

    @property
    def runs_failed(self) -> int:
        return sum(arm.runs_failed for arm in self.arms)

    def label(self, line: ArmLine) -> str:
        return line.arm if all(other.problem == line.problem for other in self.arms) else f"{line.arm}/{line.problem}"

    def ended_as(self, state: str) -> "Snapshot":
        """The last snapshot of a launch that was killed still says that it runs."""
        return replace(self, state="interrupted") if self.state == "running" and state != "running" else self

    def save(self, folder: Path) -> None:
        write_json(folder / PROGRESS, asdict(self))


def read_snapshot(folder: Path) -> Snapshot | None:
    try:
        return TypeAdapter(Snapshot).validate_python(read_note(folder / PROGRESS))
    except ValidationError:
        return None


_PACE_SECONDS = 60.0
_MIN_SECONDS = 3.0
_COMPILE_SECONDS = 3.0
_WORST_SHARING = 8


_Key = tuple[str, str, str]
"""An arm, its problem, and the unit of a budget."""


class Forecast:
    """The budgets of the runs that are left, at what each arm has taken for its budgets so far, over the recent pace.

    The pace takes in everything that a run's own seconds leave out: overheads, idle cores, other users and new nodes.
    """

    def __init__(self, study: Study) -> None:
        self._sizes: dict[tuple[str, str], list[tuple[str, float]]] = {}
        """The unit and the mean budget of an arm's runs, in the search and after it."""
        for arm in study.arms:
            problem, sizes = study.problem(arm.problem), self._sizes.setdefault((arm.name, arm.problem), [])
            for rule, instances in ((arm.budget, problem.instances), (arm.final_budget, problem.validation_instances)):
                unit = "seconds" if rule.seconds else "evaluations"
                sizes.append((unit, fmean(rule.limits(unit, instances))))
        self._runs = 0
        self._budgets: dict[_Key, float] = defaultdict(float)
        self._seconds: dict[_Key, float] = defaultdict(float)
        self._history: deque[tuple[float, dict[_Key, float]]] = deque()

    def count(self, plan: RunPlan, report: Report) -> None:
        seconds, budget = report.wall_seconds, plan.task.budget
        if report.result and isinstance(plan.task.runner, BuiltIn):
            seconds = report.result.wall_seconds if budget.clock == "wall" else report.result.cpu_seconds
            if report.wall_seconds > _COMPILE_SECONDS + _WORST_SHARING * seconds:
                self._history.clear()  # It compiled its kernels, so the pace until now says nothing.
        unit = "seconds" if budget.seconds else "evaluations"
        self._runs += 1
        self._budgets[plan.arm, plan.problem, unit] += getattr(budget, unit)
        self._seconds[plan.arm, plan.problem, unit] += max(seconds, 1e-6)

    def seconds_left(self, arms: Sequence[ArmProgress], cores: int) -> float | None:
        if not self._runs:
            return None
        now = time.monotonic()
        self._history.append((now, dict(self._budgets)))
        rates = {key: seconds / self._budgets[key] for key, seconds in self._seconds.items()}
        typical = sum(self._seconds.values()) / self._runs
        left, longest = 0.0, 0.0
        for arm in arms:
            counts = (arm.runs_left - arm.final_runs_left, arm.final_runs_left)
            for runs, (unit, size) in zip(counts, self._sizes[arm.arm, arm.problem], strict=True):
                cost = size * rates.get((arm.arm, arm.problem, unit), 1 if unit == "seconds" else typical / size)
                left, longest = left + runs * cost, max(longest, cost * bool(runs))
        # Long runs end rarely, so the span is kept until it holds a few for each core.
        while len(self._history) > 2 and now - self._history[1][0] > max(_PACE_SECONDS, 4 * longest):
            self._history.popleft()
        since, then = self._history[0]
        if now - since < _MIN_SECONDS:
            return None
        pace = sum((self._budgets[key] - then.get(key, 0)) * rate for key, rate in rates.items()) / (now - since)
        return left / (min(pace, cores) or cores or 1)
