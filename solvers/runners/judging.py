"""What a run counts as, whatever kind of solver made it: its time, cutoff, target, trace and sign."""

import math
import reprlib
from dataclasses import replace
from typing import Any

from solvers.problems.base import Verdict
from solvers.processes.descendants import can_be_seen
from solvers.processes.messages import Cause
from solvers.runners.observation import (
    Aborted,
    Answer,
    NoAnswer,
    Observation,
    OutOfMemory,
    SolverError,
    Wrong,
    account,
)
from solvers.runners.task import Task
from solvers.runners.traces import AT_ONCE, Progress, comes_at_once, read_progress
from solvers.user_code.workspace import DiskFull
from solvers.values.errors import InputError
from solvers.values.records import CAPPED, CUTOFF, MEMORY, Budget, Result, TracePoint, Usage
from solvers.values.text import size_text

# A solver keeps its own budget. It is allowed this much more, for starting up and for finishing a step.
OVERRUN_FACTOR = 1.5
OVERRUN_SECONDS = 2.0
OVERRUN_EVALUATIONS = 100
WRAPPER_FACTOR = 10
"""SMAC 2 ends a wrapper only at so many times its cutoff, and counts the quality of any answer before that."""

LATE_FACTOR, LATE_SECONDS = 1.1, 0.02
"""One that knows its cutoff gets this long to hand over what it had found by then."""

LEAST_SECONDS = 0.001
"""For a target that a trace reaches at the time 0."""
ROUNDING = 1e-3
"""The share by which a checker's cost may differ from the solver's own, and still confirm it."""

GOES_ON = "it goes on after budget.report has returned True, so capping saves nothing"

_NO_VERDICT = Verdict(math.nan, math.nan)
_CLOCK_NAMES = {"cpu": "CPU seconds", "wall": "seconds on the wall clock"}


def deadline(task: Task, *, told: bool, own_time: bool = False, anytime: bool = False) -> float | None:
    """The seconds at which a runner ends a user's solver.

    It may be `told` its limit, report its `own_time`, which leaves out its start, or be an `anytime` solver that
    answers when it is asked to end.
    """
    if anytime:
        return task.limits.seconds
    if own_time or task.cutoff is None:
        return _overrun(task, task.budget if told else task.limits)
    return task.cutoff * LATE_FACTOR + LATE_SECONDS if told else task.cutoff


def is_overrun(seconds: Any, budget_seconds: Any) -> Any:
    """Whether a run had so much more than its budget that comparing answers is unfair. It takes numbers or arrays."""
    return seconds > 1.25 * budget_seconds + 0.05


def used(task: Task, seen: Observation) -> Usage | None:
    """What the whole run took. A time of 0 is only rounding, and would weigh as infinitely fast."""
    if seen.usage is None or not seen.own_seconds:
        return seen.usage
    return seen.usage.with_seconds(task.budget.clock, seen.own_seconds)


def judge(task: Task, seen: Observation) -> Result:
    """Raises `SolverError` if the run has failed."""
    try:
        return _result(task, seen)
    except SolverError as error:
        details = f"\n{account(seen.log)}" if seen.log else ""
        cause, mark, traceback = str(error).partition("\nTraceback (")
        raise type(error)(f"{cause}{details}{mark}{traceback}") from None


def _result(task: Task, seen: Observation) -> Result:
    answer, usage, unit = _accepted(task, seen), used(task, seen), task.goal.effort_unit
    assert usage
    notes: list[str] = []
    seconds, evaluations = usage.seconds(task.budget.clock), answer.evaluations
    score, cost = answer.verdict or _NO_VERDICT
    end: Any = {
        "evaluations": evaluations or task.limits.evaluations,
        "seconds": seconds,
        "cost": -score if task.goal.measure == "score" else cost,
    }
    progress = _progress(task, answer, end, max(usage.cpu_seconds, usage.wall_seconds), notes)
    trace = progress.trace(end, task.budget.unit) if seen.trace is None else seen.trace
    if task.followed and seen.trace is None:
        _check_progress(task, seen, answer, progress, notes)
        if task.goal.anytime and task.budget.seconds and comes_at_once(trace, task.budget.seconds):
            notes.append(f"{AT_ONCE}, so it counts as having no answer until then")

    at_target = answer.verdict is not None and task.problem.is_solved(task.instance, answer.verdict, task.goal)
    solved = at_target if answer.claim is None else answer.claim
    if unit and (reached := progress.first(unit, lambda cost: _is_target(task, cost))) and solved and not answer.claim:
        # It went on only because it wasn't told the target, where a built-in algorithm would have stopped.
        seconds = seconds if reached["seconds"] is None else reached["seconds"] or min(seconds, LEAST_SECONDS)
        evaluations = evaluations if reached["evaluations"] is None else reached["evaluations"]
        usage = usage.with_seconds(task.budget.clock, seconds)
    elif unit and seen.cause:  # Without that, a solver has solved an instance only once it has ended.
        solved = False
    evaluations = 1 if evaluations == 0 and unit == "evaluations" and solved else evaluations
    late = bool(unit) and ((seconds if unit == "seconds" else evaluations) or 0) > getattr(task.budget, str(unit))

    return Result(
        problem=task.instance.problem,
        instance=task.instance.name,
        algorithm=task.runner.name,
        seed=task.seed,
        params=task.params,
        score=score,
        cost=cost,
        solved=solved and not late,
        evaluations=evaluations,
        cpu_seconds=usage.cpu_seconds,
        wall_seconds=usage.wall_seconds,
        peak_memory=usage.peak_memory,
        stop_reason=_stop_reason(task, seen, evaluations, seconds, solved=solved, late=late),
        solution=answer.solution,
        trace=trace,
        metrics=answer.metrics,
        front=answer.front,
        notes=(*notes, *answer.notes, *_notes_on_measuring(task, seen)),
    )


def _accepted(task: Task, seen: Observation) -> Answer:
    """The answer that counts. It may be empty where the goal is effort, which an unsolved run has too."""
    name, may_be_empty = task.runner.name, bool(task.goal.effort_unit)
    if seen.cause is Cause.MEMORY:
        passed = f"went past its memory limit of {size_text(task.budget.memory or 0)}"
        if not may_be_empty or seen.usage is None:
            raise OutOfMemory(f"{name} {passed}")
        return Answer(notes=(f"a run {passed}, and counts as unsolved",))
    if seen.fault and seen.cause is not Cause.SECONDS and not isinstance(seen.fault, NoAnswer):
        raise seen.fault
    assert seen.usage
    if seen.cause is None and seen.trace is None:
        _check_budget(task, seen.answer.evaluations or 0, seen.usage)
    answer = _checked(task, seen) if task.checker else seen.answer
    if answer.verdict or seen.stop_reason == CAPPED or (may_be_empty and (seen.cause or answer.claim is not None)):
        return answer
    if seen.cause:
        raise SolverError(
            f"{name} was ended after {seen.usage.seconds(task.budget.clock):.3g} {_CLOCK_NAMES[task.budget.clock]}, "
            f"and had given no answer within its budget of {task.budget.seconds:g}"
        )
    wanted = task.problem.answer_key(task.goal)
    raise seen.fault or SolverError(f"{name} returned no {wanted}: got {reprlib.repr(seen.said)}")


def _check_budget(task: Task, evaluations: int, usage: Usage) -> None:
    """Where time is the goal, a late run is merely unsolved."""
    name, budget, seconds = task.runner.name, task.budget, usage.seconds(task.budget.clock)
    if task.goal.measure != "seconds" and seconds > (_overrun(task, budget) or math.inf):
        took = f"{seconds:.3g} {_CLOCK_NAMES[budget.clock]}"
        raise SolverError(f"{name} took {took}, far over its budget of {budget.seconds:g}")
    if evaluations > (budget.evaluations or math.inf) * OVERRUN_FACTOR + OVERRUN_EVALUATIONS:
        raise SolverError(f"{name} made {evaluations:,} evaluations, far over its budget of {budget.evaluations:,}")


def _overrun(task: Task, budget: Budget) -> float | None:
    factor = WRAPPER_FACTOR if task.runner.may_be_late and task.goal.measure != "seconds" else OVERRUN_FACTOR
    return budget.seconds and budget.seconds * factor + OVERRUN_SECONDS


def _checked(task: Task, seen: Observation) -> Answer:
    """With the checker's word in the place of the solver's."""
    assert task.checker
    answer = seen.answer
    is_unsolved = bool(task.goal.effort_unit) and answer.claim is False
    if seen.said is None or (task.goal.effort_unit and (is_unsolved or seen.cause) and not answer.verdict):
        return answer  # Nothing in it could count.
    try:
        true = task.checker.check(task.instance, seen.said, task.copies, task.allocation.time_limit)
    except DiskFull as error:
        raise Aborted(str(error)) from None
    except SolverError as error:
        note = f"an unfinished answer doesn't count where {str(error).partition(chr(10))[0]}"
        if seen.stop_reason == CAPPED:
            return Answer(evaluations=answer.evaluations, progress=answer.progress, notes=(note,))
        if seen.cause or is_unsolved or (answer.claim is False and not answer.verdict):  # It is cut short or given up.
            return Answer(claim=False if is_unsolved else None, evaluations=answer.evaluations, notes=(note,))
        raise Wrong(f"wrong answer: {error}") if isinstance(error, Wrong) else error from None
    if true is None:
        return answer
    key = task.problem.answer_key(task.goal)
    verdict = task.problem.assess(task.instance, {key: true})
    told = getattr(answer.verdict, key, true)
    if math.isclose(told, true, rel_tol=ROUNDING, abs_tol=1e-9):
        return replace(answer, verdict=verdict)
    note = (
        f"the checker's {key} differs from the solver's own, as with {true:.10g} for {told:.10g}. "
        "The checker's counts, and the solver's trace and its word on solving don't"
    )
    return replace(answer, verdict=verdict, claim=answer.claim and None, progress=None, notes=(*answer.notes, note))


def _progress(task: Task, answer: Answer, end: TracePoint, took: float, notes: list[str]) -> Progress:
    try:
        return read_progress(() if answer.progress is None else answer.progress, end, task, took)
    except InputError as error:
        notes.append(f"its trace is not stored: {error}")
        return Progress([])


def _check_progress(task: Task, seen: Observation, answer: Answer, progress: Progress, notes: list[str]) -> None:
    """Where the trace counts. Nothing tells how a run without one would have done if it had been stopped."""
    unit, seconds = task.budget.unit, task.budget.seconds
    if not progress.points or any(point.get(unit) is None for point in progress.points):
        lack = f"a trace with the {unit} of each point"
        if task.goal.anytime:
            causes = "".join(f" ({note})" for note in (*notes, *answer.notes))
            raise SolverError(f'minimize = "anytime" needs {lack}, and {task.runner.name} gave none{causes}')
        notes.append(f"capping needs {lack}, and saves nothing without one")
    elif seen.stop_reason == CAPPED and seen.usage and seen.usage.seconds(task.budget.clock) > (seconds or math.inf):
        notes.append(GOES_ON)


def _is_target(task: Task, cost: float) -> bool:
    return task.problem.is_solved(task.instance, Verdict(-cost, cost), task.goal)


def _stop_reason(task: Task, seen: Observation, evaluations: Any, seconds: float, *, solved: bool, late: bool) -> str:
    if seen.cause is Cause.MEMORY:
        return MEMORY
    if seen.stop_reason and not (solved and (late or seen.stop_reason == CAPPED)):
        return seen.stop_reason
    if solved and not late:
        return "solved"
    # A solver that stops before half of its cap has given up by itself.
    if task.cap_seconds:
        capped = seen.cause is not None or seconds >= task.cap_seconds / 2
    else:
        most = task.limits.evaluations
        capped = most != task.budget.evaluations and (evaluations is None or evaluations >= (most or 0) / 2)
    return CAPPED if capped and not solved else CUTOFF if seen.cause or late else "returned"


def _notes_on_measuring(task: Task, seen: Observation) -> list[str]:
    """Where the time that counts may not be the one that the user has in mind."""
    assert seen.usage
    usage, budget, cores = seen.usage, task.budget, task.allocation.cores
    if seen.trace is not None or budget.seconds is None:
        return []
    if seen.own_seconds == 0:
        return ["where the time that it reports is 0, the one that we measure counts"]
    took = used(task, seen) or usage
    if not task.goal.effort_unit and not seen.cause and is_overrun(took.seconds(budget.clock), budget.seconds):
        took_text = f"{took.seconds(budget.clock):.3g} {_CLOCK_NAMES[budget.clock]}"
        return [f"it overruns its budget, as with {took_text} for {budget.seconds:g}, and its late answers count"]
    if not can_be_seen():
        return ["this machine lacks Linux's /proc, so runs are ended by the wall clock, and without their descendants"]
    if budget.clock == "wall":
        fault = f"it keeps about {usage.busy_threads} threads busy, but a run has {cores} core{'s' * (cores > 1)}"
        return [f"{fault}. Give it more with the arm's resources = {{ cores = N }}"] * (usage.busy_threads > cores)
    if usage.busy_threads > 1 or usage.cpu_seconds > 1.3 * usage.wall_seconds + 0.02:
        return [
            "it keeps several cores busy, and their time adds up in its CPU seconds. "
            'To count the time that you wait, set budget.clock = "wall" and the arm\'s resources = { cores = N }'
        ]
    if "seconds" in seen.answer.metrics and task.goal.measure == "seconds":
        return [
            'the "seconds" that it reports are only stored, and the CPU time that we measure counts. '
            'To count the time that you wait, set budget.clock = "wall"'
        ]
    return []
