"""A user's program as a solver: an argument list with placeholders. Only a wrapper's line may go to a shell."""

import json
import math
import sys
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from solvers.processes.environment import solver_environment
from solvers.processes.messages import Call, Cause, Ending, Limits, Mark
from solvers.processes.supervisor import PROGRAMS, with_second_chance
from solvers.runners.answers import as_report, read_answer
from solvers.runners.base import Runner
from solvers.runners.command import PLACEHOLDERS, Command, Flags, filled, flat, named, without
from solvers.runners.judging import deadline
from solvers.runners.observation import Answer, NoAnswer, Observation, SolverError, fault_of, log_of
from solvers.runners.output import Output, Passage, ProgressReader, joined, passages_in, plain_answer
from solvers.runners.shell_line import SHELL
from solvers.runners.task import Task
from solvers.runners.wrapper import WRAPPER_PLACEHOLDERS, Wrapper
from solvers.user_code.workspace import scratch, temporary_folder
from solvers.values.errors import InputError
from solvers.values.files import File, FileRef, file_digest, references
from solvers.values.parameters import Params
from solvers.values.records import CAPPED


@dataclass(frozen=True)
class Program(Runner):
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

    @property
    def may_be_late(self) -> bool:
        return self.wrapper is not None

    def command_for(self, params: Params) -> Command:
        return without(self.command, set(self.optional) - params.keys() - self._reserved)

    @property
    def _reserved(self) -> set[str]:
        """A parameter file may have parameters of these names, which only `{flags}` can pass."""
        return {*PLACEHOLDERS, *["flags"] * bool(self.flags), *(WRAPPER_PLACEHOLDERS if self.wrapper else ())}

    def collect(self, task: Task) -> Observation:
        for _ in range(1 + (self.wrapper.retries if self.wrapper else 0)):
            seen = self._collect_once(task)
            if type(seen.fault) not in (SolverError, NoAnswer) or seen.cause:
                break
        return seen

    def _collect_once(self, task: Task) -> Observation:
        used = named(self.command)
        told = bool(self.wrapper) or "seconds" in used or ("budget" in used and not task.budget.evaluations)
        own_time, anytime = bool(self.wrapper) or "seconds" in self._patterns, "trace" in self._patterns and not told
        limits = task.process_limits(deadline(task, told=told, own_time=own_time, anytime=anytime))
        shown: list[str] = []
        ending = with_second_chance(lambda: self._run(task, limits, anytime, shown))
        fault = fault_of(ending, self.name, limits)
        seen = Observation(ending.usage, fault=fault, cause=ending.cause, log=log_of(shown, ending))
        if capped := self._capped(task, ending):
            return replace(seen, answer=capped, fault=None, cause=None, stop_reason=CAPPED)
        if fault or ending.cause is Cause.MEMORY:
            return seen
        try:
            return self.wrapper.read(task, seen, ending) if self.wrapper else self._read(task, seen, ending, anytime)
        except SolverError as error:
            return replace(seen, fault=error)
        except InputError as error:
            return replace(seen, fault=SolverError(f"{self.name}: {error}"))

    def _run(self, task: Task, limits: Limits, asks_to_end: bool, shown: list[str]) -> Ending:
        """`shown` gets the command as the user would type it."""
        with temporary_folder() as name, scratch(Path(name), self.files, task.copies) as folder:
            if self.wrapper:
                command, working = self._wrapper_call(self.wrapper, task, folder)
                shown[:] = command
            else:
                command, working = self._arguments(task, str(task.place_instance(folder))), folder
                shown[:] = self._arguments(task, task.instance.name)
            environment = solver_environment(task.allocation.cores)
            return PROGRAMS.run(
                Call(command, str(working), environment, limits, asks_to_end, reader=self._reader(task), temporary=name)
            )

    def _reader(self, task: Task) -> ProgressReader | None:
        measure, cap = "score" if task.goal.measure == "score" else "cost", task.progress_cap
        return ProgressReader(self.output or Output(), measure, cap) if cap and not self.wrapper else None

    def _capped(self, task: Task, ending: Ending) -> Answer | None:
        """Its progress up to the line at which its cap ended it, if it did.

        When we see a line is a matter of chance. So where evaluations count, nothing that came after that line does.
        """
        reader, ended = self._reader(task), ending.cause is Cause.CAP
        if not (reader and ending.usage and (ended or task.budget.unit == "evaluations")):
            return None
        last = Mark(len(ending.stdout), len(ending.stderr), ending.usage.seconds(task.budget.clock))
        if not (any(reader.ends(ending.stdout, ending.stderr, mark) for mark in (*ending.marks, last)) or ended):
            return None
        follower = reader.follower
        return Answer(evaluations=(follower.ended or {}).get("evaluations"), progress=follower.trace)

    def _wrapper_call(self, wrapper: Wrapper, task: Task, folder: Path) -> tuple[list[str], Path]:
        """With its working folder. It gets the originals of its files, where this node has them unchanged."""
        file = wrapper.original(task) or (task.place_instance(folder) if task.instance.file else None)
        command = self._arguments(task, "", wrapper.values(task, file))
        written = set(flat(self.command))
        for index, argument in enumerate(command):
            if argument in written and (own := self.files.get(name := Path(argument).as_posix())):
                original = Path(wrapper.base, name)
                unchanged = original.is_file() and file_digest(original) == own.sha256
                command[index] = str(original if unchanged else folder / name)
        if wrapper.shell is not None:
            command = [
                SHELL,
                "-c",
                wrapper.line(task, file, command, self.flags.line(task.params) if self.flags else ""),
            ]
        return command, wrapper.working_folder or folder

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

    @property
    def _patterns(self) -> dict[str, str]:
        return self.output.patterns if self.output else {}

    def _read(self, task: Task, seen: Observation, ending: Ending, asked_to_end: bool) -> Observation:
        assert seen.usage
        usage, code, output = seen.usage, ending.code, self.output or Output()
        total = usage.seconds(task.budget.clock)
        passages = passages_in(ending.stdout, ((mark.stdout_bytes, mark.seconds) for mark in ending.marks), total)
        errors = passages_in(ending.stderr, ((mark.stderr_bytes, mark.seconds) for mark in ending.marks), total)
        if code is None:
            if not ending.had_last_word:  # The last line may be cut short.
                for stream in (passages, errors):
                    stream[-1] = stream[-1]._replace(text=stream[-1].text[: stream[-1].text.rfind("\n") + 1])
            if not asked_to_end and task.cutoff is None:  # Its answer is what it had printed in time.
                limit = task.limits.seconds or math.inf
                passages, errors = ([each for each in stream if each.seconds <= limit] for stream in (passages, errors))
        elif not output.accepts(code):
            how = f"was killed by signal {-code}" if code < 0 else f"ended with exit code {code}"
            last_words = joined(errors).strip().rpartition("\n")[2][:200]
            raise SolverError(f"{self.name} {how}" + (f": {last_words}" if last_words else ""))

        measure = "score" if task.goal.measure == "score" else "cost"
        picked, notes = output.read(passages, errors, code, measure, max(usage.cpu_seconds, usage.wall_seconds))
        seconds = picked.pop("seconds", None)
        seen = self._answered(task, replace(seen, said=joined(passages)), passages, picked)
        if code is not None and "seconds" in self._patterns and not seen.fault:
            if seconds is None and seen.answer.claim is not False:
                raise InputError("output.seconds matches nothing that it printed")
            if seconds is not None and not 0 <= seconds < math.inf:
                raise InputError(f"output.seconds picked {seconds}, which is no time")
        answer = replace(seen.answer, notes=(*seen.answer.notes, *notes))
        return replace(seen, answer=answer, own_seconds=None if code is None else seconds)

    def _answered(self, task: Task, seen: Observation, passages: list[Passage], picked: dict[str, Any]) -> Observation:
        """With what the patterns picked, and where they don't tell all, with the program's last line."""
        expected = [] if task.problem.has_verifier else [k for k in ("cost", "score", "trace") if k in self._patterns]
        if expected:
            lacking = f"{self.name}: output.{expected[0]} matches nothing that it printed"
        else:
            lacking = (
                f"{self.name} must print a number or JSON on its last line, but printed "
                f"{seen.said.strip().rpartition(chr(10))[2][:200]!r}. The arm's key output reads other forms"
            )
            if (printed := plain_answer(passages)) is not None:
                value, progress = printed
                report = ({"trace": progress} if progress else {}) | as_report(task, value) | picked
                verdict_is_enough = task.goal.effort_unit and "solved" in picked and not task.problem.has_verifier
                with suppress(*[SolverError] * bool(verdict_is_enough)):
                    return replace(seen, answer=read_answer(task, report))
        answer = read_answer(task, picked)
        enough = answer.verdict or (task.goal.effort_unit and answer.claim is not None)
        if enough:
            return replace(seen, answer=answer)
        may_be_solution = seen.said.strip() and not expected
        return replace(seen, answer=answer, fault=NoAnswer(lacking), said=seen.said if may_be_solution else None)
