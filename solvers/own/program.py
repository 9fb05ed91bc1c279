"""A user's program as a solver: an argument list with placeholders, run without a shell."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import psutil

from solvers.errors import InputError, match_name
from solvers.own.answer import SolverError, describe_instance, judge, stopped_at_cap
from solvers.own.files import File, stays_inside, unpacked
from solvers.records import Budget, Result
from solvers.task import Task
from solvers.text import MAX_FILE_BYTES

PLACEHOLDERS = ("instance", "instance_name", "seed", "budget", "evaluations", "seconds", "params", "python")

Command = tuple[str | tuple[str, ...], ...]
"""Arguments, and groups of them that are kept or dropped whole."""

# Braces around anything but an identifier or a parameter's name are plain text.
_PLACEHOLDER = re.compile(r"\{(\{\w+\})\}|\{([^\s{}]+)\}")
_MAX_OUTPUT_BYTES = 8 * MAX_FILE_BYTES
_ERROR_TAIL_BYTES = 2000
_GUARD = "import os; os.read(0, 1); os.killpg(0, 9)"


@dataclass(frozen=True)
class Program:
    name: str
    command: Command
    files: dict[str, File]
    optional: tuple[str, ...] = ()
    """The parameters that can be inactive. An argument that names an inactive one is dropped."""

    def run(self, task: Task) -> Result:
        folder = Path(tempfile.mkdtemp(prefix="sweep-solver-"))
        with unpacked(self.files, folder), tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            instance = describe_instance(task)
            path = folder / ("sweep-instance.txt" if isinstance(instance, str) else "sweep-instance.json")
            path.write_text(instance if isinstance(instance, str) else json.dumps(instance), encoding="utf-8")
            code, cpu_seconds = _execute(self._arguments(_values(task, path)), folder, output, errors, task.cap_seconds)
            if code is None:
                return stopped_at_cap(task, self.name, cpu_seconds)
            if code:
                ending = f"was killed by signal {-code}" if code < 0 else f"ended with exit code {code}"
                raise SolverError(f"{self.name} {ending}: {_tail(errors, _ERROR_TAIL_BYTES)}")
            return judge(task, self.name, self._answer(_tail(output, MAX_FILE_BYTES)), cpu_seconds)

    def _arguments(self, values: dict[str, str]) -> list[str]:
        inactive = set(self.optional) - values.keys()
        kept = (each for item in self.command if inactive.isdisjoint(_named([item])) for each in _flat([item]))
        return [_PLACEHOLDER.sub(lambda match: match[1] or values.get(match[2], match[0]), each) for each in kept]

    def _answer(self, output: str) -> Any:
        last_line = output.rpartition("\n")[2]
        for text in (output, last_line):
            try:
                return json.loads(text)
            except (ValueError, RecursionError):
                continue
        raise SolverError(
            f"{self.name} must print its answer as JSON on its last line, but printed {last_line[:200]!r}"
        )


def _flat(command: Sequence[str | tuple[str, ...]]) -> list[str]:
    return [argument for item in command for argument in ([item] if isinstance(item, str) else item)]


def _named(command: Sequence[str | tuple[str, ...]]) -> set[str]:
    return {match[2] for argument in _flat(command) for match in _PLACEHOLDER.finditer(argument) if match[2]}


def _values(task: Task, instance: Path) -> dict[str, str]:
    budget = task.limits
    plain = {
        "instance": str(instance),
        "instance_name": task.instance.name,
        "seed": task.seed,
        "budget": budget.evaluations or budget.seconds,
        "evaluations": budget.evaluations,
        "seconds": budget.seconds,
        "params": task.params,
        "python": sys.executable,
        **task.params,
    }
    return {name: value if isinstance(value, str) else json.dumps(value) for name, value in plain.items()}


def _execute(
    command: list[str], folder: Path, output: IO[bytes], errors: IO[bytes], cap_seconds: float | None
) -> tuple[int | None, float]:
    """The exit code, or None at the cap, and the CPU seconds. The caller's time limit arrives as an exception."""
    with _process_group() as group:
        try:
            process = subprocess.Popen(
                command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, process_group=group
            )
        except OSError as error:
            raise SolverError(f"{command[0]} cannot be started: {error.strerror}") from None
        try:
            pause = 0.001
            while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
                if sum(os.fstat(file.fileno()).st_size for file in (output, errors)) > _MAX_OUTPUT_BYTES:
                    raise SolverError(f"{command[0]} printed more than {_MAX_OUTPUT_BYTES // 2**20} MiB")
                if cap_seconds and (used := _cpu_seconds(process.pid)) >= cap_seconds:
                    return None, used
                time.sleep(pause)
                pause = min(pause * 1.1, 0.05)
            _, status, usage = ended
            process.returncode = os.waitstatus_to_exitcode(status)
            return process.returncode, usage.ru_utime + usage.ru_stime
        finally:
            process.kill()
            process.wait()


def _cpu_seconds(pid: int) -> float:
    """Of a running process and its descendants."""
    seconds = 0.0
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        for each in [process, *process.children(recursive=True)]:
            seconds += sum(each.cpu_times()[:4])
    return seconds


@contextmanager
def _process_group() -> Iterator[int]:
    """A group whose members all die when the block ends, or when this process does, even by SIGKILL.

    Its leader waits for our end of a pipe to close.
    """
    with subprocess.Popen([sys.executable, "-I", "-S", "-c", _GUARD], stdin=subprocess.PIPE, process_group=0) as guard:
        yield guard.pid


def _tail(file: IO[bytes], size: int) -> str:
    file.seek(max(0, os.fstat(file.fileno()).st_size - size))
    return file.read().decode("utf-8-sig", errors="replace").strip()


def find_program(
    command: Sequence[str | tuple[str, ...]], base: Callable[[str], Path], budget: Budget, parameters: Sequence[str]
) -> tuple[Command, dict[str, File]]:
    """Check a command. Returns it, and the files beside the study that its arguments name."""
    if not command or not isinstance(command[0], str) or any("\0" in argument for argument in _flat(command)):
        raise InputError("expected a program and its arguments")
    _check_placeholders(_named(command), budget, parameters)
    files: dict[str, File] = {}

    def checked(index: int, argument: str) -> str:
        path = base(argument) / argument
        if not Path(argument).is_absolute() and os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on long text)
            name = Path(argument).as_posix() if stays_inside(argument) else path.name
            files[name] = File.read(path)
            if index == 0 and not files[name].executable:
                raise InputError(f"{path} is not executable: chmod +x it, or put its interpreter first")
            if index == 0 or not stays_inside(argument):
                return f"./{name}"
        elif index == 0 and not _PLACEHOLDER.search(argument) and not _on_this_machine(argument):
            hint = ": give each argument as an item of its own" if " " in argument else ""
            raise InputError(f"no program {argument!r} beside the study or on the PATH{hint}")
        elif index == 1 and re.fullmatch(r"[^/{-][^{]*\.(py|sh|js|jl|rb|pl|R|jar)", argument) and "\n" not in argument:
            raise InputError(f"{path}: no such file")
        return argument

    arguments = tuple(
        checked(index, item) if isinstance(item, str) else tuple(checked(-1, argument) for argument in item)
        for index, item in enumerate(command)
    )
    return arguments, files


def _on_this_machine(program: str) -> bool:
    return ("/" not in program or Path(program).is_absolute()) and shutil.which(program) is not None


def _check_placeholders(used: set[str], budget: Budget, parameters: Sequence[str]) -> None:
    known = [*PLACEHOLDERS, *parameters]
    for name in sorted(filter(str.isidentifier, used.difference(known))):
        raise InputError(f"unknown placeholder {name!r}: did you mean {match_name(name, known, 'placeholder')!r}?")
    for unit in ("evaluations", "seconds"):
        if unit in used and getattr(budget, unit) is None:
            raise InputError(f"it uses {{{unit}}}, but the budget has no {unit}")
    if "params" not in used and (unused := [name for name in parameters if name not in used]):
        raise InputError(f"the program never receives {unused[0]}: add {{{unused[0]}}} or {{params}} to it")
