"""A program that was written for irace or SMAC: it runs in its own folder, and reports its own time."""

import json
import math
import os
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from solvers.problems.instance_sets import located
from solvers.runners.command import plain_number, words_of
from solvers.runners.judging import judge
from solvers.runners.protocols import NO_LIMIT, PROTOCOLS
from solvers.runners.task import Task
from solvers.values.errors import InputError
from solvers.values.records import Result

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

    def judge(self, task: Task, name: str, printed: str, code: int, cpu_seconds: float) -> Result:
        reply = PROTOCOLS[self.protocol].read(printed, code)
        timed = task.goal.measure == "seconds"
        if reply.seconds is None and timed and self.protocol == "irace":
            raise InputError("it must print COST TIME, since the goal is time")
        seconds = cpu_seconds if reply.seconds is None else max(reply.seconds, _LEAST_SECONDS)
        answer = {"score" if task.goal.measure == "score" else "cost": reply.cost, "evaluations": reply.evaluations}
        notes = []
        if task.goal.effort_unit:
            in_time = max(reply.seconds or 0, reply.cost or 0) < (self._bound(task) or math.inf)
            answer["solved"] = in_time if reply.solved is None else reply.solved
            if reply.solved is None and in_time and not math.isclose(reply.cost or 0, seconds, abs_tol=0.02):
                notes = ["its cost differs from its time, and the goal is the time"]
        result = judge(task, name, answer, seconds)
        return replace(result, notes=(*result.notes, *notes))

    def _bound(self, task: Task) -> float | None:
        limit, scale = task.limits.seconds, 10 ** (self.bound_digits or 0)
        if limit is None or self.bound_digits is None:
            return limit
        return min(math.ceil(round(limit * scale, 6)) / scale, task.budget.seconds or limit)
