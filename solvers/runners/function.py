"""A user's Python function as a solver. The driver only reads its source or pickles it; workers call it."""

import functools
from collections.abc import Container
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from solvers.processes.environment import solver_environment
from solvers.processes.functions import Code, call_function
from solvers.runners.answers import read_answer
from solvers.runners.base import Runner
from solvers.runners.judging import GOES_ON, deadline
from solvers.runners.observation import Observation, SolverError, crash, fault_of, log_of, shown_call
from solvers.runners.repeating import call_past_compiling
from solvers.runners.task import Task
from solvers.user_code.sources import Signature
from solvers.values.files import File, FileRef, references
from solvers.values.records import CAPPED, Instance

PROBLEM = "problem"


@dataclass(frozen=True)
class _Handover:
    """Unpickled in the function's process, before the call's clock starts, it becomes the loaded problem."""

    task: Task

    def __reduce__(self) -> tuple[Any, ...]:
        from solvers.problems.user_defined.handover import hand_over  # loads Numba

        task = self.task
        return hand_over, (task.instance, task.copies, task.problem.target(task.instance, task.goal))


@dataclass(frozen=True)
class Function(Runner):
    name: str
    """`module:function`, unless it is pickled."""
    files: dict[str, File]
    pickled: File | None = None
    gets_problem: bool = False
    """Whether it is passed a user-defined problem, loaded and compiled."""

    @property
    def file_refs(self) -> list[FileRef]:
        return references(self.files, self.pickled)

    def collect(self, task: Task) -> Observation:
        def arguments(folder: Path) -> tuple[Any, ...]:
            instance = (
                task.place_instance(folder) if task.as_path else task.problem.describe(task.instance, task.copies)
            )
            return instance, task.seed, task.limits

        limits = task.process_limits(deadline(task, told=True))
        call = functools.partial(
            call_function,
            Code(self.name, self.files, self.pickled),
            arguments,
            task.params | ({PROBLEM: _Handover(task)} if self.gets_problem else {}),
            seed=task.seed,
            limits=limits,
            environment=solver_environment(task.allocation.cores),
            copies=task.copies,
            cap=task.progress_cap,
            sign=-1 if task.goal.measure == "score" else 1,
        )
        ending, reply, notes = call_past_compiling(task, call)
        log = log_of(shown_call(self.name, task.instance.name, task.seed, task.limits, **task.params), ending)
        seen = Observation(ending.usage, fault=fault_of(ending, self.name, limits), cause=ending.cause, log=log)
        if seen.fault or seen.cause:
            return seen
        if reply is None or reply.error:
            return replace(seen, fault=SolverError(reply.error if reply else crash(ending.code or 0)))
        try:
            answer = read_answer(task, reply.value)
        except SolverError as error:
            return replace(seen, fault=error)
        answer = replace(answer, notes=(*answer.notes, *notes))
        if reply.trace:
            answer = replace(answer, progress=reply.trace)
        elif task.progress_cap and answer.progress is not None:
            answer = replace(answer, notes=(*answer.notes, "capping can only end a function that calls budget.report"))
        if reply.went_on:
            answer = replace(answer, notes=(*answer.notes, GOES_ON))
        if reply.capped_at:
            answer = replace(answer, evaluations=reply.capped_at["evaluations"] or answer.evaluations)
        return replace(seen, answer=answer, said=reply.value, stop_reason=CAPPED if reply.capped_at else None)


def with_problem(
    function: Function, signature: Signature, instance: Instance, given: Container[str]
) -> tuple[Function, Signature]:
    """On a user-defined problem, an argument `problem` that has no default and is given no value gets that problem."""
    if not instance.definition or PROBLEM not in signature.required or PROBLEM in given:
        return function, signature
    keywords = signature.keywords and [name for name in signature.keywords if name != PROBLEM]
    required = [name for name in signature.required if name != PROBLEM]
    return replace(function, gets_problem=True), signature._replace(keywords=keywords, required=required)
