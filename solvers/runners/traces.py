"""From the progress that a solver reports, in any of its forms, to a short trace of its best cost."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

from solvers.runners.task import Task
from solvers.values.errors import InputError
from solvers.values.records import TracePoint
from solvers.values.text import MAX_COUNT

MOST_POINTS = 200


def best_so_far(reported: Any, end: TracePoint, task: Task) -> list[TracePoint]:
    """The improvements among the reported points, and then the run's end. A score is kept as its negative."""
    if hasattr(reported, "tolist"):
        reported = reported.tolist()
    if isinstance(reported, str | bytes | Mapping) or not isinstance(reported, Iterable):
        raise InputError(f"expected a list of points, got {reprlib.repr(reported)}")
    items = list(reported)
    points: list[TracePoint] = []
    best = math.inf
    for place, item in enumerate(items, 1):
        try:
            evaluations, seconds, cost = _read(item, place / len(items), end, task)
            if math.isfinite(cost) and cost < best:
                best = cost
                points.append(_point(evaluations, seconds, cost, points[-1] if points else None))
        except (TypeError, ValueError, KeyError, OverflowError):
            raise InputError(
                "a point is a cost, a pair of effort and cost, or a dict with cost and seconds or evaluations; "
                f"got {reprlib.repr(item)}"
            ) from None
    points = _thinned(points)
    if not math.isnan(end["cost"]):
        points.append(_point(end["evaluations"], end["seconds"], end["cost"], points[-1] if points else None))
    return points


def _read(item: Any, share: float, end: TracePoint, task: Task) -> tuple[Any, Any, float]:
    """Bare costs are taken to be evenly spread over the run."""
    sign = -1 if task.goal.measure == "score" else 1
    if isinstance(item, Mapping):
        cost = float(item["cost"]) if "cost" in item else -float(item["score"])
        if "evaluations" in item or "seconds" in item:
            return item.get("evaluations"), item.get("seconds"), cost
    elif isinstance(item, str | bytes):
        raise TypeError
    elif isinstance(item, Iterable):
        *efforts, value = item
        if len(efforts) == 1:
            efforts = [efforts[0], None] if task.budget.evaluations else [None, efforts[0]]
        evaluations, seconds = efforts
        return evaluations, seconds, sign * float(value)
    else:
        cost = sign * float(item)
    return round(share * end["evaluations"]) or None, share * end["seconds"], cost


def _point(evaluations: Any, seconds: Any, cost: float, before: TracePoint | None) -> TracePoint:
    """Efforts never fall from one point to the next."""
    point: Any = {"evaluations": None, "seconds": None, "cost": cost}
    earlier: Any = before or {}
    for unit, kind, effort in (("evaluations", int, evaluations), ("seconds", float, seconds)):
        if effort is not None:
            if not 0 <= kind(effort) <= MAX_COUNT:
                raise ValueError
            point[unit] = max(kind(effort), earlier.get(unit) or 0)
    return point


def _thinned(points: list[TracePoint]) -> list[TracePoint]:
    """Half are spread evenly. The others crowd at both ends, where improvements are largest and rarest."""
    count = len(points)
    if count <= MOST_POINTS:
        return points
    quarter = MOST_POINTS // 4
    from_end = {round(count ** (step / quarter)) - 1 for step in range(quarter)}
    kept = from_end | {count - 1 - place for place in from_end} | {*range(0, count, math.ceil(count / 2 / quarter))}
    return [points[place] for place in sorted(kept)]
