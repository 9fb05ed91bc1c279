"""A user's program as a solver: an argument list with placeholders, run without a shell."""

import json
import math
import os
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from solvers import registry
from solvers.runners.command import PLACEHOLDERS, Command, Flags, filled, flat, named, without
from solvers.runners.judging import SolverError, judge, overrun_seconds
from solvers.runners.output import Output, Passage, plain_answer
from solvers.runners.streams import account, last_text, passages_in
from solvers.runners.supervisor import Ending, Request, run_supervised
from solvers.runners.task import Task, place_instance
from solvers.runners.wrapper import WRAPPER_PLACEHOLDERS, Wrapper
from solvers.values.errors import InputError
from solvers.values.files import File, FileRef, file_digest, references, unpacked
from solvers.values.parameters import Params
from solvers.values.records import Result

_SECOND_CHANCE_SECONDS = 0.5  # If the whole node is being shut down, the worker goes meanwhile.


@dataclass(frozen=True)
class Program:
    name: str
    command: Command
    files: dict[str, File]
    optional: tuple[str, ...] = ()
    """The parameters that can be inactive. An argument that names an inactive one is dropped."""
    output: Output | None = None
    flags: Flags | None = None
    wrapper: Wrapper | None = None

    @property
    def file_refs(self) -> list[FileRef]:
        return references(self.files)

    def command_for(self, params: Params) -> Command:
        return without(self.command, set(self.optional) - params.keys() - self._reserved)

    @property
    def _reserved(self) -> set[str]:
        """A parameter file may have parameters of these names, which only `{flags}` can pass."""
        return {*PLACEHOLDERS, *["flags"] * bool(self.flags), *(WRAPPER_PLACEHOLDERS if self.wrapper else ())}

    def run(self, task: Task) -> Result:
        for _ in range(self.wrapper.retries if self.wrapper else 0):
            try:
                return self._run_once(task)
            except SolverError as error:
                if type(error) is not SolverError:
                    raise
        return self._run_once(task)

    def _run_once(self, task: Task, *, second_chance: bool = True) -> Result:
        with tempfile.TemporaryDirectory(prefix="sweep-solver-", ignore_cleanup_errors=True) as scratch:
            folder, stdout, stderr = (Path(scratch, name) for name in ("run", "stdout", "stderr"))
            folder.mkdir()
            with unpacked(self.files, folder, task.copies):
                gentle = task.cutoff is None and self._runs_until_ended
                cutoff = task.cutoff or (task.budget.seconds if gentle else overrun_seconds(task))
                if self.wrapper:  # It keeps its own cutoff, and its start doesn't count.
                    (command, working), cutoff = self._wrapper_call(self.wrapper, task, folder), overrun_seconds(task)
                    shown = command
                else:
                    command, working = self._arguments(task, str(place_instance(task, folder))), folder
                    shown = self._arguments(task, task.instance.name)
                request = Request(command, str(working), dict(os.environ), str(stdout), str(stderr), cutoff, gentle)
                ending = run_supervised(request)
            passages, errors = passages_in(stdout, ending), last_text(stderr)
        if ending.from_outside and second_chance:
            time.sleep(_SECOND_CHANCE_SECONDS)
            return self._run_once(task, second_chance=False)
        try:
            return self._judge(task, ending, passages, errors, gentle)
        except (SolverError, InputError) as error:
            kind, cause = (
                (type(error), error) if isinstance(error, SolverError) else (SolverError, f"{self.name}: {error}")
            )
            raise kind(f"{cause}\n{account(shown, ending, passages, errors)}") from None

    def _wrapper_call(self, wrapper: Wrapper, task: Task, scratch: Path) -> tuple[list[str], Path]:
        """With its working folder. It gets the originals of its files, where this node has them unchanged."""
        file = wrapper.original(task) or (place_instance(task, scratch) if task.instance.file else None)
        command = self._arguments(task, "", wrapper.values(task, file))
        written = set(flat(self.command))
        for index, argument in enumerate(command):
            if argument in written and (own := self.files.get(name := Path(argument).as_posix())):
                original = Path(wrapper.base, name)
                unchanged = original.is_file() and file_digest(original) == own.sha256
                command[index] = str(original if unchanged else scratch / name)
        return command, wrapper.working_folder or scratch

    @property
    def _runs_until_ended(self) -> bool:
        """It reports its progress, and isn't told how much time it has."""
        traced = self.output is not None and "trace" in self.output.patterns
        return traced and named(self.command).isdisjoint(("seconds", "budget"))

    def _arguments(self, task: Task, instance: str, further: dict[str, Any] | None = None) -> list[str]:
        budget = task.limits
        plain = {
            "instance": instance,
            "instance_name": task.instance.name,
            "seed": task.seed,
            "budget": budget.evaluations or budget.seconds,
            "evaluations": budget.evaluations,
            "seconds": budget.seconds,
            "params": task.params,
            "python": sys.executable,
        }
        values = {
            k: value if isinstance(value, str) else json.dumps(value) for k, value in (task.params | plain).items()
        }
        flags = {"flags": self.flags.of(task.params)} if self.flags else {}
        return filled(self.command_for(task.params), values | flags | (further or {}))

    def _judge(self, task: Task, ending: Ending, passages: list[Passage], errors: str, gentle: bool) -> Result:
        code = ending.code
        if ending.fault:
            raise SolverError(f"{self.name} {ending.fault}")
        if code is None:
            return self._judge_cut_off(task, ending, passages, errors, gentle)
        if self.wrapper:
            printed = "".join(each.text for each in passages)
            return self.wrapper.judge(task, self.name, f"{printed}\n{errors}", code, ending.cpu_seconds)
        if not (self.output or Output()).accepts(code):
            how = f"was killed by signal {-code}" if code < 0 else f"ended with exit code {code}"
            last_words = errors.strip().rpartition("\n")[2][:200]
            raise SolverError(f"{self.name} {how}" + (f": {last_words}" if last_words else ""))
        answer = self._answer(task, passages, errors, code)
        seconds = answer.pop("seconds", None) if "seconds" in self._patterns else ending.cpu_seconds
        if seconds is None and answer.get("solved") is not False:
            raise InputError("output.seconds matches nothing that it printed")
        if seconds is not None and not 0 <= seconds < math.inf:
            raise InputError(f"output.seconds picked {seconds}, which is no time")
        return judge(task, self.name, answer, ending.cpu_seconds if seconds is None else seconds)

    def _judge_cut_off(self, task: Task, ending: Ending, passages: list[Passage], errors: str, gentle: bool) -> Result:
        """Its answer is what it had printed in time, if anything."""
        if self.wrapper:
            passages = []
        elif not gentle:
            passages = [each for each in passages if each.seconds <= (task.limits.seconds or math.inf)]
        if passages and not passages[-1].text.endswith("\n"):
            passages[-1] = passages[-1]._replace(text=passages[-1].text.rpartition("\n")[0])
        try:
            answer = self._answer(task, passages, errors if gentle else "", None)
            if "seconds" in self._patterns:
                answer.pop("seconds", None)
            result = judge(task, self.name, answer, ending.cpu_seconds, cut_off=True)
        except (SolverError, InputError):
            if task.cutoff is None and not task.goal.effort_unit:
                raise SolverError(
                    f"{self.name} was ended after {ending.cpu_seconds:.3g} CPU seconds, "
                    f"and had given no answer within its budget of {task.budget.seconds:g}"
                ) from None
            result = judge(task, self.name, {}, ending.cpu_seconds, cut_off=True)
        if task.cutoff is not None and result.solved:  # A program has solved an instance only once it has ended.
            unsolved = judge(task, self.name, {}, ending.cpu_seconds, cut_off=True)
            return replace(result, solved=False, stop_reason=unsolved.stop_reason)
        return result

    @property
    def _patterns(self) -> dict[str, str]:
        return self.output.patterns if self.output else {}

    def _answer(self, task: Task, passages: list[Passage], errors: str, code: int | None) -> dict[str, Any]:
        problem = registry.problem(task.instance.problem)
        key = problem.answer_key(task.goal)
        picked = self.output.read(passages, errors, code) if self.output else {}
        verdict_is_enough = task.goal.effort_unit and "solved" in picked
        if not problem.has_verifier:
            if "cost" in picked or "score" in picked:
                return picked
            if missing := [name for name in ("cost", "score", "trace") if name in self._patterns]:
                if verdict_is_enough:
                    return picked
                raise InputError(f"output.{missing[0]} matches nothing that it printed")
        printed = plain_answer(passages, key)
        if printed is None and not verdict_is_enough:
            last_line = "".join(each.text for each in passages).strip().rpartition("\n")[2]
            raise SolverError(
                f"{self.name} must print a number or JSON on its last line, but printed {last_line[:200]!r}. "
                "The arm's key output reads other forms"
            )
        return (printed or {}) | picked
