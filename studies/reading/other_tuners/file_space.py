"""What a parameter file says, whether it is irace's or PCS."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import NamedTuple

from solvers import InputError
from solvers.values.errors import match_name
from studies.reading.other_tuners.r_syntax import Node, names_in

MAX_PARAMETERS = 50_000
"""In one file. Real solvers have up to a thousand, and AClib's largest synthetic files 10,000."""

Written = dict[str, str | float]
"""A setting, in which a choice is its text."""


class Rule(NamedTuple):
    """An R expression. A PCS file's rules are turned into those."""

    node: Node
    place: str
    """Its file and line."""


@dataclass
class FileParameter:
    name: str
    place: str
    type: type
    """`str` for a choice."""
    values: tuple[str, ...] = ()
    ordered: bool = False
    bounds: tuple[float | Node, ...] = ()
    log: bool = False
    label: str | None = None
    condition: Rule | None = None

    @property
    def parents(self) -> list[str]:
        return names_in(self.condition.node) if self.condition else []


@dataclass
class FileSpace:
    parameters: dict[str, FileParameter] = field(default_factory=dict)
    forbidden: list[Rule] = field(default_factory=list)
    digits: int | None = None
    """The decimal places of real values."""
    settings: list[tuple[Written, str]] = field(default_factory=list)
    """To try first, each with its place. The first is the defaults."""

    def add(self, parameter: FileParameter) -> None:
        if parameter.name in self.parameters:
            raise InputError(f"{parameter.name} is declared twice")
        if len(self.parameters) == MAX_PARAMETERS:
            raise InputError(f"a file may declare at most {MAX_PARAMETERS:,} parameters")
        if len(set(parameter.values)) < len(parameter.values):
            raise InputError(f"{parameter.name} has a value twice")
        self.parameters[parameter.name] = parameter

    def named(self, name: str) -> FileParameter:
        if name not in self.parameters:
            raise InputError(
                f"unknown parameter {name!r}: did you mean {match_name(name, self.parameters, 'parameter')!r}?"
            )
        return self.parameters[name]

    def sort(self) -> None:
        """As ConfigSpace does: by name, with each parameter after those on which its condition depends."""
        sorter = TopologicalSorter({name: each.parents for name, each in self.parameters.items()})
        with suppress(CycleError):  # The study refuses that with its own message.
            sorter.prepare()
            order: list[str] = []
            while ready := sorter.get_ready():
                order += sorted(ready)
                sorter.done(*ready)
            self.parameters = {name: self.parameters[name] for name in order if name in self.parameters}

    def check_names(self, node: Node) -> None:
        for name in names_in(node):
            if name not in ("T", "F"):
                self.named(name)


@contextmanager
def placed(place: str | Path) -> Iterator[None]:
    """Put a file, or a file and its line, in front of any bad input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{',' if str(error).startswith('line ') else ':'} {error}") from None


def meaningful_lines(text: str, path: Path) -> Iterator[tuple[str, str]]:
    """Each line without its comment, which starts at any #, with its place."""
    for number, line in enumerate(text.split("\n"), 1):
        if line := line.partition("#")[0].strip():
            if "\ufffd" in line:  # A legacy code page does no harm in comments.
                raise InputError(f"{path}, line {number}: not UTF-8 text; save the file as UTF-8")
            yield line, f"{path}, line {number}"
