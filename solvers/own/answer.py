"""From what a user's solver returned to a result. On our puzzles, only the verifier's word counts."""

import json
import math
import reprlib
from typing import Any

from solvers import registry
from solvers.errors import InputError
from solvers.own.custom import CUSTOM
from solvers.records import CAPPED, Result
from solvers.task import Task
from solvers.text import MAX_FILE_BYTES, parse_count

# A solver keeps its own budget. It is allowed this much more, for starting up and for finishing a step.
OVERRUN_FACTOR = 1.5
OVERRUN_SECONDS = 2.0
OVERRUN_EVALUATIONS = 100


class SolverError(Exception):
    """A user's solver gave no usable answer."""


def describe_instance(task: Task) -> Any:
    """The instance as a solver receives it."""
    instance = task.instance
    return instance.content if instance.problem == CUSTOM else registry.puzzle(instance.problem).describe(instance)


def judge(task: Task, name: str, answer: Any, cpu_seconds: float) -> Result:
    custom = task.instance.problem == CUSTOM
    required = "cost" if custom else "solution"
    report = _plain(answer)
    if not isinstance(report, dict):
        report = {required: report}
    if report.get(required) is None:
        raise SolverError(f"{name} returned no {required}: got {reprlib.repr(answer)}")
    try:
        if custom:
            cost = _number(report, "cost")
            score = _number(report, "score") if "score" in report else 0.0 - cost
            solved = report.get("solved", cost == 0)
            if solved not in (True, False):
                raise InputError(f"solved must be true or false, got {reprlib.repr(solved)}")
        else:
            score, cost = registry.puzzle(task.instance.problem).verify(task.instance, report["solution"])
            solved = cost == 0
        evaluations = None if report.get("evaluations") is None else parse_count(_number(report, "evaluations"))
        if evaluations is not None and evaluations < 0:
            raise InputError(f"evaluations may not be negative, got {evaluations}")
    except InputError as error:
        raise SolverError(f"{name} gave an invalid answer: {error}") from None
    _check_budget(task, name, evaluations or 0, cpu_seconds)
    return Result(
        problem=task.instance.problem,
        instance=task.instance.name,
        algorithm=name,
        seed=task.seed,
        params=task.params,
        score=score,
        cost=cost,
        solved=bool(solved),
        evaluations=evaluations,
        cpu_seconds=cpu_seconds,
        stop_reason="solved" if solved else CAPPED if _reached_cap(task, evaluations, cpu_seconds) else "returned",
        solution=report.get("solution"),
        trace=[{"evaluations": evaluations or task.limits.evaluations or 0, "seconds": cpu_seconds, "cost": cost}],
    )


def stopped_at_cap(task: Task, name: str, cpu_seconds: float) -> Result:
    """The result of a solver that we ended before it answered."""
    return Result(
        problem=task.instance.problem,
        instance=task.instance.name,
        algorithm=name,
        seed=task.seed,
        params=task.params,
        score=math.nan,
        cost=math.nan,
        solved=False,
        evaluations=None,
        cpu_seconds=cpu_seconds,
        stop_reason=CAPPED,
        solution=None,
        trace=[],
    )


def _reached_cap(task: Task, evaluations: int | None, cpu_seconds: float) -> bool:
    """A solver that stops before half of its cap has given up by itself."""
    if task.cap_seconds:
        return cpu_seconds >= task.cap_seconds / 2
    return task.cap is not None and (evaluations is None or evaluations >= (task.cap.evaluations or 0) / 2)


def _plain(answer: Any) -> Any:
    """The answer as a JSON value: tuples and NumPy's arrays and numbers become lists and plain numbers."""
    try:
        text = json.dumps(answer, allow_nan=False, default=_from_numpy)
    except (TypeError, ValueError, RecursionError) as error:
        raise SolverError(
            f"the answer must be finite numbers, text, lists and dicts: got {reprlib.repr(answer)}"
        ) from error
    if len(text) > MAX_FILE_BYTES:
        raise SolverError(f"the answer is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return json.loads(text)


def _from_numpy(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"{type(value).__name__} is no JSON value")
    return value.tolist()


def _number(report: dict[str, Any], key: str) -> float:
    value = report[key]
    # Beyond this, sums and squares in the statistics would overflow.
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 1e150:
        raise InputError(f"{key} must be a number between -1e150 and 1e150, got {reprlib.repr(value)}")
    return float(value)


def _check_budget(task: Task, name: str, evaluations: int, cpu_seconds: float) -> None:
    budget = task.budget
    if cpu_seconds > (budget.seconds or math.inf) * OVERRUN_FACTOR + OVERRUN_SECONDS:
        raise SolverError(f"{name} took {cpu_seconds:.3g} CPU seconds, far over its budget of {budget.seconds:g}")
    if evaluations > (budget.evaluations or math.inf) * OVERRUN_FACTOR + OVERRUN_EVALUATIONS:
        raise SolverError(f"{name} made {evaluations:,} evaluations, far over its budget of {budget.evaluations:,}")
