"""A program's argument list: its placeholders, and the checks that it gets before anything runs."""

import json
import os
import re
import shlex
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from solvers.user_code.installed import package_digests
from solvers.user_code.sources import Sources
from solvers.values.errors import InputError, match_name
from solvers.values.files import File, file_digest, stays_inside
from solvers.values.records import Budget

PLACEHOLDERS = ("instance", "instance_name", "seed", "budget", "evaluations", "seconds", "params", "python")

Command = tuple[str | tuple[str, ...], ...]
"""Arguments, and groups of them that are kept or dropped whole."""

SCRIPT = re.compile(r"[^{-][^{\n]*\.(py|sh|js|jl|rb|pl|R|jar)")

# Braces around anything but an identifier or a parameter's name are plain text.
_PLACEHOLDER = re.compile(r"\{(\{\w+\})\}|\{([^\s{}]+)\}")
_SHELLS = ("sh", "bash", "dash", "zsh", "ksh")


def flat(command: Sequence[str | tuple[str, ...]]) -> list[str]:
    return [argument for item in command for argument in ([item] if isinstance(item, str) else item)]


def named(command: Sequence[str | tuple[str, ...]]) -> set[str]:
    return {match[2] for argument in flat(command) for match in _PLACEHOLDER.finditer(argument) if match[2]}


def without(command: Command, inactive: Collection[str]) -> Command:
    """Without the arguments and groups that name one of these parameters."""
    return tuple(item for item in command if named([item]).isdisjoint(inactive)) if inactive else command


def filled(command: Command, values: Mapping[str, str | list[str] | None]) -> list[str]:
    """A list becomes several arguments where its placeholder stands alone. None drops the argument or its group."""

    def text(match: re.Match[str]) -> str:
        value = match[1] or values.get(match[2], match[0]) or ""
        return value if isinstance(value, str) else " ".join(value)

    arguments = []
    for each in flat(without(command, [name for name, value in values.items() if value is None])):
        several = values.get(each[1:-1]) if each[:1] + each[-1:] == "{}" else None
        arguments += several if isinstance(several, list) else [_PLACEHOLDER.sub(text, each)]
    return arguments


def words_of(text: str) -> list[str]:
    """As a shell splits them, but nothing is expanded or run."""
    try:
        return shlex.split(text)
    except ValueError:
        return text.split()


def plain_number(number: float) -> str:
    """With no exponent and no idle zeros, as irace writes it."""
    return str(number) if isinstance(number, int) else f"{Decimal(f'{number + 0.0:.15g}'):f}"


def shortest_number(number: float) -> str:
    """As R's `as.character` gives it: with an exponent where that is shorter, so 0.0001 is 1e-04."""
    exact = Decimal(f"{number + 0.0:.15g}").normalize()
    digits, _, exponent = f"{exact:e}".partition("e")
    return min(f"{exact:f}", f"{digits}e{int(exponent):+03d}", key=len)


@dataclass(frozen=True)
class Flags:
    """What `{flags}` stands for."""

    names: tuple[str, ...]
    labels: dict[str, str]
    """irace's, to which a value is joined. Any other parameter is its name after `dashes`, and then its value."""
    dashes: str
    shell: str | None = None
    """The protocol, if they are part of a shell's line."""

    def of(self, params: Mapping[str, Any]) -> list[str]:
        if self.shell:
            return words_of(self.line(params))
        arguments = []
        for name, text in self._texts(params):
            arguments += words_of(self.labels[name] + text) if name in self.labels else [self.dashes + name, text]
        return arguments

    def line(self, params: Mapping[str, Any]) -> str:
        """As a shell takes them."""
        if not self.shell:
            return shlex.join(self.of(params))
        form = "-{} {}" if self.shell == "aclib" else "{}{}"
        return " ".join(
            form.format(self.labels[name], text) if name in self.labels else shlex.join([self.dashes + name, text])
            for name, text in self._texts(params)
        )

    def _texts(self, params: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
        for name in filter(params.__contains__, self.names):
            if isinstance(value := params[name], bool | str):
                yield name, value if isinstance(value, str) else json.dumps(value)
            else:
                as_r = self.shell == "aclib" and isinstance(value, float)
                yield name, shortest_number(value) if as_r else plain_number(value)


def check_command(
    command: Sequence[str | tuple[str, ...]],
    base: Callable[[str], Path],
    budget: Budget,
    parameters: Sequence[str],
    further: Sequence[str] = (),
    *,
    in_place: bool = False,
    line: str | None = None,
) -> tuple[Command, dict[str, File]]:
    """Returns the command as it will run, and the files beside the study that its arguments name.

    `further` are the placeholders that this program has beside the usual ones. A program that runs `in_place` keeps the
    paths of its files. With `line`, a shell starts it, and that is the rest of the shell's line.
    """
    if not command or not isinstance(command[0], str) or any("\0" in argument for argument in flat(command)):
        raise InputError("expected a program and its arguments")
    _check_placeholders(named(command) | (named([line or ""]) & {"flags"}), budget, parameters, further)
    files: dict[str, File] = {}

    def checked(index: int, argument: str) -> str:
        path = base(argument) / argument
        is_file = os.path.isfile(path)  # noqa: PTH113 (Path.is_file raises on long text)
        if is_file and (index == 0 or (index == 1 and Path(str(command[0])).name in _SHELLS)):
            check_script(path, started=index == 0, by_shell=line is not None)
        if is_file and in_place and not stays_inside(argument):
            return os.path.abspath(path)  # noqa: PTH100 (keeps links)
        if is_file and not Path(argument).is_absolute():
            name = Path(argument).as_posix() if stays_inside(argument) else path.name
            files[name] = File.read(path)
            if index == 0 or not stays_inside(argument):
                return f"./{name}"
        elif index == 0 and not _PLACEHOLDER.search(argument) and not installed_program(argument):
            hint = ": give each argument as an item of its own" if " " in argument else ""
            raise InputError(f"no program {argument!r} beside the study or on the PATH{hint}")
        elif index == 1 and SCRIPT.fullmatch(argument) and not argument.startswith("/"):
            raise InputError(f"{path}: no such file")
        return argument

    arguments = tuple(
        checked(index, item) if isinstance(item, str) else tuple(checked(-1, argument) for argument in item)
        for index, item in enumerate(command)
    )
    return arguments, files


def installed_program(program: str) -> str | None:
    """Where a program is that doesn't travel with the study."""
    return shutil.which(program) if "/" not in program or Path(program).is_absolute() else None


def check_script(path: Path, *, started: bool, by_shell: bool = False) -> None:
    """The system's own message for these faults is "No such file or directory", of a file that exists."""
    if started and not os.access(path, os.X_OK):
        raise InputError(f"{path} is not executable: chmod +x it, or put its interpreter first")
    try:
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError:
        return
    if b"\0" in head:
        return
    first_line = head.partition(b"\n")[0]
    if first_line.endswith(b"\r") and (not started or len(first_line.split()) < 3):
        raise InputError(f"{path} has Windows line ends (CRLF), with which it can't run: convert it with dos2unix")
    if not started:
        return
    if not first_line.startswith(b"#!"):
        marked = head.startswith(b"\xef\xbb\xbf")
        if by_shell and not marked:
            return
        fault = "starts with a byte order mark" if marked else "has no #! line"
        raise InputError(f"{path} {fault}: its first bytes must be such as #!/bin/sh, or put its interpreter first")
    words = os.fsdecode(first_line[2:]).split() or [""]
    through_env = Path(words[0]).name == "env" and len(words) == 2
    if not shutil.which(interpreter := words[through_env]):
        raise InputError(f"{path}, line 1: its interpreter {interpreter!r} is not on this machine")


def _check_placeholders(used: set[str], budget: Budget, parameters: Sequence[str], further: Sequence[str]) -> None:
    known = [*PLACEHOLDERS, *parameters, *further]
    for name in sorted(filter(str.isidentifier, used.difference(known))):
        raise InputError(f"unknown placeholder {name!r}: did you mean {match_name(name, known, 'placeholder')!r}?")
    for unit in ("evaluations", "seconds"):
        if unit in used and getattr(budget, unit) is None:
            raise InputError(f"it uses {{{unit}}}, but the budget has no {unit}")
    if (
        "params" not in used
        and not ("flags" in used and "flags" in further)
        and (unused := [name for name in parameters if name not in used])
    ):
        raise InputError(f"the program never receives {unused[0]}: add {{{unused[0]}}}, {{flags}} or {{params}} to it")


def program_digests(command: Command, files: Mapping[str, File]) -> dict[str, str]:
    """Of the program, of scripts and programs that are named by an absolute path, and of a module after `-m`."""
    arguments = flat(command)
    digests: dict[str, str] = {}
    for before, argument in zip(["", *arguments], arguments, strict=False):
        if before == "-m" and "python" in arguments[0]:
            digests |= package_digests([argument.partition(".")[0]])
        elif before == "" and argument.removeprefix("./") not in files and (program := installed_program(argument)):
            digests |= _script_digests(argument, Path(program))
        elif argument.startswith("/") and os.path.isfile(argument):  # noqa: PTH113, SIM102
            if SCRIPT.fullmatch(argument) or os.access(argument, os.X_OK):
                digests |= _script_digests(argument, Path(argument))
    return digests


def _script_digests(name: str, path: Path) -> dict[str, str]:
    """A Python script counts with the modules beside it that it imports."""
    digests = {}
    with suppress(OSError, InputError):
        digests[name] = file_digest(path)
        if path.suffix == ".py":
            sources = Sources()
            sources.add(path.stem, path.parent)
            digests |= {str(each): file_digest(each) for each in sources.trees if each != path}
    return digests
