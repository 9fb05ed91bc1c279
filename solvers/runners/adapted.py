"""A solver behind an adapter. The adapter's `solve` is called as a user's function is, and then its `check`."""

import bz2
import codecs
import gzip
import lzma
import math
import reprlib
import shutil
import socket
import zlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from solvers.adapters.interface import FEASIBLE, INFEASIBLE, OPTIMAL, STATUSES, UNBOUNDED, Run, as_written
from solvers.processes.environment import solver_environment
from solvers.processes.function_process import Reply
from solvers.processes.functions import Code, call_function
from solvers.processes.messages import Cause, Ending, Limits
from solvers.runners.answers import read_answer
from solvers.runners.base import Runner
from solvers.runners.checker import LEAST_TIME_LIMIT
from solvers.runners.judging import deadline
from solvers.runners.observation import Aborted, NoAnswer, Observation, SolverError, Wrong, crash, fault_of, log_of
from solvers.runners.task import Task
from solvers.values.files import File, FileRef, references
from solvers.values.goals import REMAINING_GAP
from solvers.values.parameters import Params, Value
from solvers.values.records import CAPPED

UNPACKERS: dict[str, Callable[[Path], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}

_confirmed: set[Hashable] = set()
"""The solvers that this machine has been found to have, in the right version."""


@dataclass(frozen=True)
class Adapted(Runner):
    name: str
    version: str
    module: str
    files: dict[str, File]
    written: dict[str, str]
    """How the solver takes each of the arm's parameters."""
    solver_defaults: dict[str, Value]
    tolerance: float = 0
    stops_itself: bool = True
    form: str = ""
    """What its written changes are, in words."""
    thread_setting: str = ""
    always_passed: tuple[str, ...] = ()
    """Those that the arm fixes. Another parameter, such as an emphasis of SCIP, may have moved their defaults."""

    @property
    def file_refs(self) -> list[FileRef]:
        return references(self.files)

    def changes(self, params: Params) -> Params:
        """What the solver is passed, in the adapter's order."""
        return {
            name: params[name]
            for name, usual in self.solver_defaults.items()
            if name in params and (params[name] != usual or name in self.always_passed)
        }

    def usage(self, params: Params) -> str:
        """The changes and the thread setting as one line of flags, or else with a line for each."""
        lines = [as_written(self.written[name], value) for name, value in self.changes(params).items()]
        lines += [self.thread_setting] * bool(self.thread_setting)
        return (" " if all(line.startswith("-") for line in lines) else "\n").join(lines)

    def collect(self, task: Task) -> Observation:
        if fault := self._other_version(task):
            return Observation(None, fault=Aborted(fault))
        run = Run(task.seed, task.allocation.cores, task.limits.seconds or 0, task.budget.clock)
        limits = task.process_limits(deadline(task, told=self.stops_itself))
        ending, reply = self._call(task, "solve", limits, self.changes(task.params), run)
        shown = f"{self.name}: solve({task.instance.name!r}, {self.changes(task.params)}, {run})"
        log = log_of(shown, ending)
        # What watches the time beside the solver does no work, but on a loaded machine it often waits for a core.
        usage = ending.usage and ending.usage._replace(busy_threads=max(ending.usage.busy_threads - 1, 1))
        seen = Observation(usage, fault=fault_of(ending, self.name, limits), cause=ending.cause, log=log)
        if seen.fault or seen.cause:
            return seen
        if (
            reply
            and reply.error
            and ending.usage
            and ending.usage.seconds(limits.clock) >= (limits.seconds or math.inf)
        ):
            return replace(seen, cause=Cause.SECONDS)  # In a callback, our interrupt becomes an error of the solver's.
        if reply is None or reply.error:
            return replace(seen, fault=SolverError(reply.error if reply else crash(ending.code or 0)))
        try:
            answer = read_answer(task, _report(self.name, said := reply.value))
            figures = "".join(f", {key} {said[key]}" for key in ("objective", "bound") if said.get(key) is not None)
            seen = replace(seen, log=log._replace(stdout=f"{log.stdout}status {said['status']}{figures}\n"))
            if said["status"] in (OPTIMAL, FEASIBLE):
                self._check(task, said)
        except SolverError as error:
            return replace(seen, fault=error)
        lacking = NoAnswer(f"{self.name} ended with the status {said['status']} and no objective, which the goal needs")
        if answer.verdict and ending.usage:
            last = {"seconds": ending.usage.seconds(task.budget.clock), "cost": answer.verdict.cost}
            answer = replace(answer, progress=[*reply.trace, last])
        seen = replace(seen, answer=answer, said=said, stop_reason=CAPPED if reply.capped_at else None)
        return seen if answer.verdict else replace(seen, fault=lacking)

    def _other_version(self, task: Task) -> str | None:
        """A cluster's node may differ from the machine that read the study, and a solver may be upgraded."""
        if (key := (self.module, self.version, *self.files.items())) in _confirmed:
            return None
        _, reply = self._call(task, "version", Limits(time_limit=LEAST_TIME_LIMIT))
        if reply is None or reply.error:
            cause = (reply and reply.error) or "it crashes"
            return f"{self.name} doesn't work on {socket.gethostname()}: {cause.partition(chr(10))[0]}"
        if str(reply.value) != self.version:
            return f"the study is of {self.name} {self.version}, but {socket.gethostname()} has {reply.value}"
        _confirmed.add(key)
        return None

    def _check(self, task: Task, said: dict[str, Any]) -> None:
        limits = Limits(time_limit=max(task.allocation.time_limit or 0, LEAST_TIME_LIMIT))
        ending, reply = self._call(task, "check", limits, said)
        if reply is None or reply.error:
            cause = reply.error if reply else fault_of(ending, "it", limits) or crash(ending.code or 0)
            raise SolverError(f"the check of {self.name}'s solution failed: {cause}")
        if not reply.value:
            raise Wrong(f"wrong answer: {self.name}'s solution breaks the model, or has another objective than it says")

    def _call(self, task: Task, function: str, limits: Limits, *arguments: Any) -> tuple[Ending, Reply | None]:
        """Any arguments follow the model. Each solver has a process of its own, as two bring a build of HiGHS."""
        cores = task.allocation.cores
        return call_function(
            Code(f"{self.module}:{function}", self.files, None),
            lambda folder: (_without_mark(_unpacked(task.place_instance(folder))), *arguments) if arguments else (),
            {},
            seed=task.seed,
            limits=limits,
            environment=solver_environment(cores) | {"SWEEP_ADAPTER": f"{self.module} {cores}"},
            copies=task.copies,
            cap=task.progress_cap,
        )


def _unpacked(path: Path) -> Path:
    """This happens before the run's clock starts."""
    if (unpacker := UNPACKERS.get(path.suffix.lower())) is None:
        return path
    try:
        with unpacker(path) as packed, path.with_suffix("").open("wb") as plain:
            shutil.copyfileobj(packed, plain)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        if getattr(error, "errno", None):
            raise
        raise SolverError(f"{path.name} can't be unpacked: {error}") from None
    return path.with_suffix("")


def _without_mark(path: Path) -> Path:
    """Behind a byte-order mark, SCIP overlooks the objective of an LP file, and solves the rest."""
    with path.open("rb") as file:
        if file.read(3).startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raise SolverError(f"{path.name} begins with a byte-order mark: save it as ASCII, or as UTF-8 without one")
    return path


def _report(name: str, said: Any) -> dict[str, Any]:
    """As a user's function would answer. An objective that is maximised is a score."""
    try:
        if (status := said["status"]) not in STATUSES:
            raise ValueError
        objective, bound = (_finite(said.get(key)) for key in ("objective", "bound"))
        measure = "score" if said.get("maximize") else "cost"
    except (TypeError, KeyError, ValueError, IndexError):
        raise SolverError(
            f"{name} must return a dict with a status ({', '.join(STATUSES)}), and numbers as its objective and "
            f"bound: got {reprlib.repr(said)}"
        ) from None
    objective = objective if status in (OPTIMAL, FEASIBLE) else None
    bound = objective if bound is None and status == OPTIMAL else bound
    solved = status in (OPTIMAL, INFEASIBLE, UNBOUNDED)
    if objective is None or bound is None:
        gap = float(not solved)
    else:
        gap = min(abs(objective - bound) / (max(abs(objective), abs(bound)) or 1), 1)
    return {
        "solved": solved,
        measure: objective,
        "objective": objective,
        "bound": bound,
        REMAINING_GAP: gap,
        "feasible": {OPTIMAL: 1, FEASIBLE: 1, INFEASIBLE: 0}.get(status),
        "maximize": 1 if measure == "score" else None,
        "unbounded": 1 if status == UNBOUNDED else None,
    }


def _finite(value: Any) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
