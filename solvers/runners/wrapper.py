"""A program that was written for irace or SMAC: it runs in its own folder, and reports its own time."""

import json
import math
import os
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from solvers.problems.instance_sets import located
from solvers.processes.messages import Ending
from solvers.runners.answers import read_answer
from solvers.runners.command import plain_number, words_of
from solvers.runners.observation import Observation
from solvers.runners.protocols import NO_LIMIT, PROTOCOLS
from solvers.runners.task import Task
from solvers.values.errors import InputError
from solvers.values.text import printed_text

WRAPPER_PLACEHOLDERS = ("configuration_id", "instance_id", "bound", "cutoff", "runlength", "specifics")

_LEAST_SECONDS = 0.01
"""A run is charged at least this, as by irace, so that a budget in time ends."""


@dataclass(frozen=True)
class Wrapper:
    protocol: str
    arm: str
    base: str
    """The study's folder. Where a node has it too, the wrapper's files and instances are used in place."""
    folder: str = "."
    retries: int = 0
    bound_digits: int | None = None

    @property
    def working_folder(self) -> Path | None:
        path = located(self.folder, Path(self.base))
        return path if path.is_dir() else None

    def original(self, task: Task) -> Path | None:
        """The instance's own file, since wrappers often read others beside it."""
        path = os.path.abspath(located(task.instance.name, Path(self.base)))  # noqa: PTH100 (keeps links)
        return replace(task.instance.file, path=path).find() if task.instance.file else None

    def values(self, task: Task, file: Path | None) -> dict[str, Any]:
        """Of its placeholders. A list is several arguments, and None drops the argument."""
        words = [str(file)] if file else words_of(task.instance.content) or [task.instance.name]
        bound, setting = self._bound(task), json.dumps([self.arm, task.params], sort_keys=True)
        return {
            "instance": words if self.protocol == "irace" else words[0],
            "specifics": " ".join(words[1:]) or "0",
            "configuration_id": str(zlib.crc32(setting.encode()) % NO_LIMIT),
            "instance_id": str(task.instance_number),
            "bound": bound and plain_number(bound),
            "cutoff": plain_number(bound or NO_LIMIT),
            "runlength": str(task.limits.evaluations or NO_LIMIT),
        }

    def read(self, task: Task, seen: Observation, ending: Ending) -> Observation:
        """A wrapper that we had to end has no answer."""
        if ending.code is None:
            return seen
        printed = printed_text(ending.stdout)
        reply = PROTOCOLS[self.protocol].read(f"{printed}\n{printed_text(ending.stderr)}", ending.code)
        if reply.seconds is None and task.goal.measure == "seconds" and self.protocol == "irace":
            raise InputError("it must print COST TIME, since the goal is time")
        seconds = None if reply.seconds is None else max(reply.seconds, _LEAST_SECONDS)
        report = {"score" if task.goal.measure == "score" else "cost": reply.cost, "evaluations": reply.evaluations}
        notes = []
        if task.goal.effort_unit:
            in_time = max(reply.seconds or 0, reply.cost or 0) < (self._bound(task) or math.inf)
            report["solved"] = in_time if reply.solved is None else reply.solved
            if reply.solved is None and in_time and not math.isclose(reply.cost or 0, seconds or 0, abs_tol=0.02):
                notes = ["its cost differs from its time, and the goal is the time"]
        answer = replace(read_answer(task, report), notes=tuple(notes))
        return replace(seen, answer=answer, own_seconds=seconds, said=printed)

    def _bound(self, task: Task) -> float | None:
        limit, scale = task.limits.seconds, 10 ** (self.bound_digits or 0)
        if limit is None or self.bound_digits is None:
            return limit
        return min(math.ceil(round(limit * scale, 6)) / scale, task.budget.seconds or limit)
