"""`problem.check`: the user's own verifier, as a function or a command. Its time counts against no budget."""

import json
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solvers.problems.black_box import LARGEST_NUMBER
from solvers.processes.environment import solver_environment
from solvers.processes.functions import Code, call_function
from solvers.processes.messages import Call, Ending, Limits
from solvers.processes.supervisor import PROGRAMS, with_second_chance
from solvers.runners.command import filled
from solvers.runners.observation import SolverError, Wrong, crash, fault_of
from solvers.runners.output import parse_number
from solvers.user_code.workspace import placed_file, placed_value, scratch, temporary_folder
from solvers.values.errors import InputError
from solvers.values.files import File, FileRef, references
from solvers.values.records import Instance
from solvers.values.text import printed_text

CHECKER_PLACEHOLDERS = ("instance", "instance_name", "output", "python")

LEAST_TIME_LIMIT = 600.0
"""A checker has the arm's time limit, but at least this."""

_SHELLS_OWN_CODES = range(126, 160)
"""For a command that can't start, or that died of a signal."""


@dataclass(frozen=True)
class Checker:
    name: str
    """`module:function`, unless it is pickled or a command."""
    files: dict[str, File]
    pickled: File | None = None
    command: tuple[str, ...] | None = None
    code: dict[str, str] | None = None
    """Digests of the code that it uses besides its files."""

    @property
    def file_refs(self) -> list[FileRef]:
        return references(self.files, self.pickled)

    def check(self, instance: Instance, said: Any, copies: str | None, time_limit: float | None) -> float | None:
        """The true cost, if it tells one. Raises `Wrong`, or `SolverError` where the checker itself fails."""
        limits = Limits(time_limit=max(time_limit or 0, LEAST_TIME_LIMIT))
        verdict = (self._ask_command if self.command else self._ask_function)(instance, said, copies, limits)
        verdict = verdict.item() if getattr(verdict, "shape", None) == () else verdict
        if verdict is False:
            raise Wrong(f"the checker {self.name} refuses it")
        if verdict is not True and not (isinstance(verdict, int | float) and abs(verdict) <= LARGEST_NUMBER):
            raise self._failure(f"it must give true, false or the true cost, but gave {verdict!r:.200}")
        return None if verdict is True else float(verdict)

    def _ask_function(self, instance: Instance, said: Any, copies: str | None, limits: Limits) -> Any:
        ending, reply = call_function(
            Code(self.name, self.files, self.pickled),
            lambda folder: (_placed(instance, folder, copies), said),
            {},
            seed=0,
            limits=limits,
            environment=solver_environment(1),
            copies=copies,
        )
        if reply is None:
            raise self._failure(fault_of(ending, "it", limits) or crash(ending.code or 0))
        if reply.error and ending.usage and reply.error.startswith("AssertionError:"):
            raise Wrong(f"the checker {self.name} refuses it: {reply.error}")
        if reply.error:
            raise self._failure(reply.error)
        return reply.value

    def _ask_command(self, instance: Instance, said: Any, copies: str | None, limits: Limits) -> Any:
        def run() -> Ending:
            with temporary_folder() as name, scratch(Path(name), self.files, copies) as folder:
                (output := folder / "sweep-output").write_text(_as_text(said), encoding="utf-8", errors="replace")
                values = {"instance": _placed(instance, folder, copies), "instance_name": instance.name}
                values |= {"output": output, "python": sys.executable}
                command = filled(self.command or (), {key: str(value) for key, value in values.items()})
                return PROGRAMS.run(Call(command, name, solver_environment(1), limits, temporary=name))

        ending = with_second_chance(run)
        printed, errors = (printed_text(each).strip() for each in (ending.stdout, ending.stderr))
        last_words = (errors or printed).rpartition("\n")[2][:200]
        if ending.code is None or ending.code < 0 or ending.code in _SHELLS_OWN_CODES:
            raise self._failure(fault_of(ending, "it", limits) or f"{crash(ending.code or 0)}: {last_words}")
        if ending.code:
            raise Wrong(f"the checker {self.name} refuses it with exit code {ending.code}: {last_words}".rstrip(": "))
        try:
            return parse_number(last_line := printed.rpartition("\n")[2], "cost")
        except InputError:
            if re.fullmatch(r"[+-]?\d[\d.,_']*", last_line):
                raise self._failure(f"it must print a cost without separators, but printed {last_line!r}") from None
            return True

    def _failure(self, cause: object) -> SolverError:
        return SolverError(f"the checker {self.name} failed: {cause}")


def _placed(instance: Instance, folder: Path, copies: str | None) -> Path:
    return placed_file(instance, folder, copies) if instance.file else placed_value(instance.content, folder)


def _as_text(said: Any) -> str:
    if isinstance(said, str):
        return said
    return json.dumps(
        said, default=lambda value: value.tolist() if hasattr(value, "tolist") else repr(value), skipkeys=True
    )
