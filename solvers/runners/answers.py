"""From what a user's solver returned or printed to an `Answer`. If the problem has a verifier, its word counts."""

import json
import reprlib
from typing import Any

from solvers.problems.black_box import LARGEST_NUMBER, number
from solvers.runners.observation import Answer, SolverError
from solvers.runners.task import Task
from solvers.values.errors import InputError
from solvers.values.text import MAX_FILE_BYTES, parse_count

MOST_METRICS = 50

_KEYS = ("cost", "score", "solved", "solution", "evaluations")


def as_report(task: Task, value: Any) -> dict[Any, Any]:
    """A bare value is the one thing that the problem needs, or a solution for a checker to score."""
    if isinstance(value, dict):
        return value
    is_solution = task.checker and (isinstance(value, list | tuple | str) or getattr(value, "shape", ()) != ())
    return {"solution" if is_solution else task.problem.answer_key(task.goal): value}


def read_answer(task: Task, value: Any) -> Answer:
    """Raises `SolverError` if it is invalid."""
    given = as_report(task, value)
    report = _plain({key: given[key] for key in _KEYS if key in given}, value)
    try:
        verdict = task.problem.assess(task.instance, report)
        claim = report.get("solved")
        if task.problem.has_verifier:  # It needs no solution to give up.
            claim = False if claim is False and verdict is None else None
        elif claim not in (None, True, False):
            raise InputError(f"solved must be true or false, got {reprlib.repr(claim)}")
        evaluations = None if report.get("evaluations") is None else parse_count(number(report, "evaluations"))
        if evaluations is not None and evaluations < 0:
            raise InputError(f"evaluations may not be negative, got {evaluations}")
        if verdict and report.get("cost") is None and not task.problem.has_verifier:
            _check_sign(task, verdict.score)
    except InputError as error:
        raise SolverError(f"{task.runner.name} gave an invalid answer: {error}") from None
    metrics, notes = _metrics(given)
    claim = None if claim is None else bool(claim)
    return Answer(verdict, claim, evaluations, report.get("solution"), given.get("trace"), metrics, notes=tuple(notes))


def _check_sign(task: Task, score: float) -> None:
    """Any score would pass for the target if that is in fact a score too."""
    best_known = task.instance.best_known
    if task.goal.measure != "score" and best_known and score * best_known > 0:
        raise InputError(
            f"it is a score of {score:.10g}, but without maximize the best known value {best_known:.10g} is a cost. "
            "For the time to a score, give the best known values as negative scores"
        )


def _metrics(given: dict[Any, Any]) -> tuple[dict[str, float], list[str]]:
    """The further numbers of an answer, and notes on the rest. One that isn't finite is missing in that run."""
    metrics, others, notes = {}, [], []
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
    return dict(list(metrics.items())[:MOST_METRICS]), notes


def _plain(report: dict[str, Any], answer: Any) -> dict[str, Any]:
    """As JSON values: tuples and NumPy's arrays and numbers become lists and plain numbers."""
    try:
        text = json.dumps(report, allow_nan=False, default=lambda value: value.tolist())
    except (TypeError, ValueError, AttributeError, RecursionError) as error:
        raise SolverError(
            f"the answer must be finite numbers, text, lists and dicts: got {reprlib.repr(answer)}"
        ) from error
    if len(text) > MAX_FILE_BYTES:
        raise SolverError(f"the answer is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return json.loads(text)
