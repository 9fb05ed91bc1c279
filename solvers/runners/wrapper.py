"""A program that was written for irace or SMAC: it runs in its own folder, and reports its own time."""

import json
import math
import os
import re
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from solvers.problems.black_box import LARGEST_NUMBER
from solvers.problems.instance_sets import located
from solvers.processes.messages import Ending
from solvers.runners.answers import read_answer
from solvers.runners.command import plain_number, words_of
from solvers.runners.observation import Aborted, Observation
from solvers.runners.protocols import NO_LIMIT, PROTOCOLS, Reply
from solvers.runners.shell_line import Piece, leading_name, shell_line
from solvers.runners.task import Task
from solvers.values.errors import InputError
from solvers.values.text import printed_text

WRAPPER_PLACEHOLDERS = ("configuration_id", "instance_id", "bound", "cutoff", "runlength", "specifics")

_LEAST_SECONDS = 0.01
"""A run is charged at least this, as by irace, so that a budget in time ends."""
_REMARK = re.compile(r"(.*?)(?: # again \d+| # seed (-?\d+))?", re.DOTALL)
"""After a text instance's words: what tells it from an equal one, or the seed with which it is run."""


@dataclass(frozen=True)
class Wrapper:
    protocol: str
    arm: str
    base: str
    """The study's folder. Where a node has it too, the wrapper's files and instances are used in place."""
    folder: str = "."
    retries: int = 0
    bound_digits: int | None = None
    shell: str | None = None
    """What follows the command in a line for the shell."""
    names_as_written: bool = False
    """Whether it gets an instance's file by the study's name for it, from its working folder."""

    @property
    def is_exact(self) -> bool:
        """Whether it is called as its own tuner calls it."""
        return self.shell is not None or self.names_as_written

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
        text, seed = _text_and_seed(task)
        words = [self._name(task, file)] if file else words_of(text) or [task.instance.name]
        bound, setting = self._bound(task), json.dumps([self.arm, task.params], sort_keys=True)
        return {
            "instance": words if self.protocol == "irace" else words[0],
            "seed": seed,
            "specifics": " ".join(words[1:]) or "0",
            "configuration_id": str(zlib.crc32(setting.encode()) % NO_LIMIT),
            "instance_id": str(task.instance_number),
            "bound": bound and plain_number(bound),
            "cutoff": plain_number(bound or NO_LIMIT),
            "runlength": str(task.limits.evaluations or NO_LIMIT),
        }

    def line(self, task: Task, file: Path | None, command: list[str], flags: str) -> str:
        assert self.shell is not None
        values = self.values(task, file)
        pieces = {key: Piece(code=values[key] or "") for key in ("configuration_id", "instance_id", "seed", "bound")}
        pieces["instance"] = Piece(self._name(task, file)) if file else leading_name(_text_and_seed(task)[0])
        pieces |= {"flags": Piece(code=flags), "runner": Piece(command[-1])}
        return shell_line(command[:-1] or command if "{runner}" in self.shell else command, self.shell, pieces)

    def _name(self, task: Task, file: Path) -> str:
        name = task.instance.name.removeprefix(f"{self.folder}/" if self.folder != "." else "")
        folder = self.working_folder if self.names_as_written else None
        return name if folder and os.path.realpath(folder / name) == os.path.realpath(file) else str(file)

    def read(self, task: Task, seen: Observation, ending: Ending) -> Observation:
        """A wrapper that we had to end has no answer."""
        if ending.code is None:
            return seen
        printed = printed_text(ending.stdout)
        # A shell's line has joined the streams of its last command, and irace reads no others.
        errors = printed_text(ending.stderr) if self.shell is None or ending.code else ""
        reply = PROTOCOLS[self.protocol].read(f"{printed}\n{errors}", ending.code)
        notes = []
        if reply.cost is not None and abs(reply.cost) > LARGEST_NUMBER:
            reply = reply._replace(cost=math.copysign(LARGEST_NUMBER, reply.cost))
            notes.append(f"a cost beyond {reply.cost:g} is stored as that")
        if reply.seconds is None and task.goal.measure == "seconds" and self.protocol == "irace":
            raise InputError("it must print COST TIME, since the goal is time")
        seconds = None if reply.seconds is None else max(reply.seconds, _LEAST_SECONDS)
        report = {"score" if task.goal.measure == "score" else "cost": reply.cost, "evaluations": reply.evaluations}
        if task.goal.effort_unit:
            in_time = max(reply.seconds or 0, reply.cost or 0) < (self._bound(task) or math.inf)
            report["solved"] = in_time if reply.solved is None else reply.solved
            if self.shell is not None and self.protocol != "smac" and task.goal.measure == "seconds":
                _check_cost_is_time(task, reply, in_time)
            if reply.solved is None and in_time and not math.isclose(reply.cost or 0, seconds or 0, abs_tol=0.02):
                notes.append("its cost differs from its time, and the goal is the time")
        answer = replace(read_answer(task, report), notes=tuple(notes))
        return replace(seen, answer=answer, own_seconds=seconds, said=printed)

    def _bound(self, task: Task) -> float | None:
        limit, scale = task.limits.seconds, 10 ** (self.bound_digits or 0)
        if limit is None or self.bound_digits is None:
            return limit
        return min(math.ceil(round(limit * scale, 6)) / scale, task.budget.seconds or limit)


def _text_and_seed(task: Task) -> tuple[str, str]:
    match = _REMARK.fullmatch(task.instance.content)
    assert match
    return match[1], match[2] or str(task.seed)


def _check_cost_is_time(task: Task, reply: Reply, in_time: bool) -> None:
    """irace minimises the cost, so tuning for the time would have another winner."""
    cost, seconds, limit = reply.cost, reply.seconds, task.budget.seconds or math.inf
    if cost is None or seconds is None:
        return
    differs = in_time and reply.solved is not False and abs(cost - seconds) > max(cost, seconds) / 4 + limit / 20
    penalised = task.goal.penalty == 1 and cost > max(seconds, limit) * 1.5 + 2
    if differs or penalised:
        raise Aborted(
            f"the goal is time, but the runner printed the cost {cost:g} and the time {seconds:g}. To minimise the "
            "cost, write capping = 0 in the scenario" + ", or boundPar if that is a time-out's penalty" * penalised
        )
