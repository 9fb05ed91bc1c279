"""From what a user's solver returned to a result. Where the problem has a verifier, only its word counts."""

import json
import math
import reprlib
from typing import Any

from solvers import registry
from solvers.problems.base import Verdict
from solvers.problems.black_box import LARGEST_NUMBER, number
from solvers.runners.task import Task
from solvers.runners.traces import best_so_far
from solvers.values.errors import InputError
from solvers.values.records import ABORTED, CAPPED, CUTOFF, REJECTED, Result, TracePoint
from solvers.values.text import MAX_FILE_BYTES, parse_count

# A solver keeps its own budget. It is allowed this much more, for starting up and for finishing a step.
OVERRUN_FACTOR = 1.5
OVERRUN_SECONDS = 2.0
OVERRUN_EVALUATIONS = 100

MOST_METRICS = 50

_KEYS = ("cost", "score", "solved", "solution", "evaluations")
_NO_ANSWER = Verdict(math.nan, math.nan)


class SolverError(Exception):
    """A user's solver gave no usable answer."""

    stop_reason = "error"


class Rejected(SolverError):
    """It says that the setting may not win."""

    stop_reason = REJECTED


class Aborted(SolverError):
    """It says that no further run should start."""

    stop_reason = ABORTED


def judge(task: Task, name: str, answer: Any, cpu_seconds: float, *, cut_off: bool = False) -> Result:
    """With `cut_off`, we ended the solver, and the answer is what it had given by then."""
    problem = registry.problem(task.instance.problem)
    required = problem.answer_key(task.goal)
    given = answer if isinstance(answer, dict) else {required: answer}
    report = _plain({key: given[key] for key in _KEYS if key in given}, answer)
    try:
        verdict = problem.assess(task.instance, report)
        claim = None if problem.has_verifier else report.get("solved")
        if claim not in (None, True, False):
            raise InputError(f"solved must be true or false, got {reprlib.repr(claim)}")
        evaluations = None if report.get("evaluations") is None else parse_count(number(report, "evaluations"))
        if evaluations is not None and evaluations < 0:
            raise InputError(f"evaluations may not be negative, got {evaluations}")
    except InputError as error:
        raise SolverError(f"{name} gave an invalid answer: {error}") from None
    needs_none = cut_off or claim is not None or report.get("solved") is False
    if verdict is None and not (needs_none and (task.goal.effort_unit or task.cap)):
        raise SolverError(f"{name} returned no {required}: got {reprlib.repr(answer)}")
    solved = bool(verdict and problem.is_solved(task.instance, verdict, task.goal) if claim is None else claim)
    if not cut_off:
        _check_budget(task, name, evaluations or 0, cpu_seconds)

    notes: list[str] = []
    score, cost = verdict or _NO_ANSWER
    end: TracePoint = {"evaluations": evaluations or task.limits.evaluations or 0, "seconds": cpu_seconds, "cost": cost}
    return Result(
        problem=task.instance.problem,
        instance=task.instance.name,
        algorithm=name,
        seed=task.seed,
        params=task.params,
        score=score,
        cost=cost,
        solved=solved,
        evaluations=evaluations,
        cpu_seconds=cpu_seconds,
        stop_reason="solved" if solved else _stop_reason(task, evaluations, cpu_seconds, cut_off),
        solution=report.get("solution"),
        trace=_trace(task, given.get("trace"), end, notes),
        metrics=_metrics(given, notes),
        notes=tuple(notes),
    )


def overrun_seconds(task: Task) -> float | None:
    return task.budget.seconds and task.budget.seconds * OVERRUN_FACTOR + OVERRUN_SECONDS


def _stop_reason(task: Task, evaluations: int | None, cpu_seconds: float, cut_off: bool) -> str:
    """A solver that stops before half of its cap has given up by itself."""
    if task.cap_seconds:
        capped = cut_off or cpu_seconds >= task.cap_seconds / 2
    else:
        capped = task.cap is not None and (evaluations is None or evaluations >= (task.cap.evaluations or 0) / 2)
    return CAPPED if capped else CUTOFF if cut_off else "returned"


def _trace(task: Task, reported: Any, end: TracePoint, notes: list[str]) -> list[TracePoint]:
    try:
        return best_so_far(() if reported is None else reported, end, task)
    except InputError as error:
        notes.append(f"its trace is not stored: {error}")
        return best_so_far((), end, task)


def _metrics(given: dict[Any, Any], notes: list[str]) -> dict[str, float]:
    """The further numbers of an answer. One that isn't finite is missing in that run."""
    metrics, others = {}, []
    for key, value in given.items():
        if key in _KEYS or key == "trace" or value is None:
            continue
        if getattr(value, "shape", None) == ():
            value = value.item()
        if not isinstance(value, int | float):
            others.append(str(key))
        elif abs(value) <= LARGEST_NUMBER:
            metrics[str(key)] = float(value)
    if others:
        notes.append(f"only numbers are stored beside the solution, so not {', '.join(others[:5])}")
    if len(metrics) > MOST_METRICS:
        notes.append(f"only the first {MOST_METRICS} of its further numbers are stored")
    return dict(list(metrics.items())[:MOST_METRICS])


def _plain(report: dict[str, Any], answer: Any) -> dict[str, Any]:
    """As JSON values: tuples and NumPy's arrays and numbers become lists and plain numbers."""
    try:
        text = json.dumps(report, allow_nan=False, default=_from_numpy)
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


def _check_budget(task: Task, name: str, evaluations: int, cpu_seconds: float) -> None:
    """Where time is the goal, a late run is merely unsolved."""
    budget = task.budget
    if task.goal.measure != "seconds" and cpu_seconds > (overrun_seconds(task) or math.inf):
        raise SolverError(f"{name} took {cpu_seconds:.3g} CPU seconds, far over its budget of {budget.seconds:g}")
    if evaluations > (budget.evaluations or math.inf) * OVERRUN_FACTOR + OVERRUN_EVALUATIONS:
        raise SolverError(f"{name} made {evaluations:,} evaluations, far over its budget of {budget.evaluations:,}")
