"""A launch's progress at one moment, with the time that it has left.

`launch` shows it and keeps it in progress.json, where `status` finds it.
"""

import time
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from cluster.runs import Report
from studies.records import ArmProgress, RunPlan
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
