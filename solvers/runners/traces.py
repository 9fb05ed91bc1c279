"""From the progress that a solver reports, in any of its forms, to a short trace of its best cost."""

import functools
import math
import operator
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from solvers.runners.task import Task
from solvers.values.errors import InputError
from solvers.values.records import TracePoint
from solvers.values.text import MAX_COUNT

MOST_POINTS = 200
FAR_FACTOR, FAR_SECONDS = 2.0, 0.5
"""No clock of a solver's shows so much more than the time that its run took."""
AT_ONCE = "all its progress shows at its end, as when a program doesn't flush its output"


class Progress(NamedTuple):
    points: list[TracePoint]
    """The improvements. A score is kept as its negative."""
    exact: bool = True
    """False if their efforts are only spread evenly over the run."""

    def first(self, unit: str, is_enough: Callable[[float], bool]) -> TracePoint | None:
        """The first point whose cost is good enough, if it tells its effort in this unit."""
        found = next((point for point in self.points if is_enough(point["cost"])), None) if self.exact else None
        return found if found and found.get(unit) is not None else None

    def trace(self, end: TracePoint, unit: str) -> list[TracePoint]:
        """A few of them, and then the run's end. The unit is that of its budget."""
        points = _thinned(self.points, unit)
        if math.isnan(end["cost"]):
            return points
        return [*points, _point(end["evaluations"], end["seconds"], end["cost"], points[-1] if points else None)]


def comes_at_once(trace: Sequence[Any], budget_seconds: float) -> bool:
    """Whether it has several answers, all in the last tenth of a run that isn't very short."""
    if len({point["cost"] for point in trace}) < 2 or any(point["seconds"] is None for point in trace):
        return False
    return trace[0]["seconds"] > max(0.9 * trace[-1]["seconds"], 0.1 * budget_seconds)


def read_progress(reported: Any, end: TracePoint, task: Task, took: float) -> Progress:
    """A point can't lie beyond the run's end, whatever clock the solver has read, nor be better than its answer.

    The run `took` so many seconds on the clock that shows most.
    """
    if hasattr(reported, "tolist"):
        reported = reported.tolist()
    if isinstance(reported, str | bytes | Mapping) or not isinstance(reported, Iterable):
        raise InputError(f"expected a list of points, got {reprlib.repr(reported)}")
    items = list(map(functools.partial(_checked, task), reported))
    latest = max((seconds or 0 for _, seconds, _ in items), default=0)
    if task.goal.anytime and task.budget.unit == "seconds" and latest > FAR_FACTOR * took + FAR_SECONDS:
        raise InputError(
            f"a point lies at {latest:g} seconds, but the run took {took:.3g}. Give the seconds since the run's start"
        )
    # An answer that came after the budget must not be moved into it.
    most = None if task.goal.anytime and end["evaluations"] == task.budget.evaluations else end["evaluations"]
    for place in (0, 1):
        if all(item[place] is not None for item in items):
            items.sort(key=operator.itemgetter(place))
            break
    points: list[TracePoint] = []
    best, exact = math.inf, True
    for place, (evaluations, seconds, cost) in enumerate(items, 1):
        if not (math.isfinite(cost) and (cost := max(cost, end["cost"])) < best):  # A NaN at the end changes nothing.
            continue
        if evaluations is None and seconds is None:
            share, exact = place / len(items), False
            evaluations, seconds = round(share * (end["evaluations"] or 0)) or None, share * end["seconds"]
        evaluations = evaluations and min(evaluations, most or evaluations)
        best, seconds = cost, seconds and min(seconds, end["seconds"])
        points.append(_point(evaluations, seconds, cost, points[-1] if points else None))
    return Progress(points, exact)


def _checked(task: Task, item: Any) -> tuple[int | None, float | None, float]:
    try:
        evaluations, seconds, cost = _read(item, task)
        efforts = None if evaluations is None else int(evaluations), None if seconds is None else float(seconds)
        if not all(0 <= (effort or 0) <= MAX_COUNT for effort in efforts):
            raise ValueError
    except (TypeError, ValueError, KeyError, OverflowError):
        raise InputError(
            "a point is a cost, a pair of effort and cost, or a dict with cost and seconds or evaluations; "
            f"got {reprlib.repr(item)}"
        ) from None
    return (*efforts, cost)


def _read(item: Any, task: Task) -> tuple[Any, Any, float]:
    """A value without a name is what the goal measures."""
    by_score = task.goal.measure == "score"
    if isinstance(item, Mapping):
        is_score = "score" in item and (by_score or "cost" not in item)
        return item.get("evaluations"), item.get("seconds"), -float(item["score"]) if is_score else float(item["cost"])
    if isinstance(item, str | bytes):
        raise TypeError
    *efforts, value = item if isinstance(item, Iterable) else (None, None, item)
    if len(efforts) == 1:
        efforts = [efforts[0], None] if task.budget.evaluations else [None, efforts[0]]
    evaluations, seconds = efforts
    return evaluations, seconds, -float(value) if by_score else float(value)


def _point(evaluations: Any, seconds: Any, cost: float, before: TracePoint | None) -> TracePoint:
    """Efforts never fall from one point to the next."""
    point: Any = {"evaluations": None, "seconds": None, "cost": cost}
    earlier: Any = before or {}
    for unit, effort in (("evaluations", evaluations), ("seconds", seconds)):
        if effort is not None:
            point[unit] = max(effort, earlier.get(unit) or 0)
    return point


def _thinned(points: list[TracePoint], unit: str) -> list[TracePoint]:
    """Half crowd at both ends, where improvements are largest and rarest.

    The others are the last in each hundredth of the run, so no improvement shows later by more than that.
    """
    count = len(points)
    if count <= MOST_POINTS:
        return points
    quarter = MOST_POINTS // 4
    from_end = {round(count ** (step / quarter)) - 1 for step in range(quarter)}
    efforts: list[Any] = [point.get(unit) for point in points]
    if None in efforts or not efforts[-1]:
        efforts = list(range(1, count + 1))
    last_in = {math.ceil(effort / efforts[-1] * 2 * quarter): place for place, effort in enumerate(efforts)}
    kept = from_end | {count - 1 - place for place in from_end} | {*last_in.values()}
    return [points[place] for place in sorted(kept)]
