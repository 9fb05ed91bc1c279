"""The options of a scenario file, each with its line."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from solvers import InputError
from studies.reading.other_tuners.file_space import placed

NO_TIME_LIMIT = 1e7
"""Seconds. Neither irace nor SMAC takes a slow run for a hung one."""

_TRUTHS = dict.fromkeys(("true", "t", "yes", "on"), 1) | dict.fromkeys(("false", "f", "no", "off"), 0)


class Scenario(NamedTuple):
    document: dict[str, Any]
    """The tables of the same study as a study file."""
    notes: list[str]


class Options:
    """An option that is empty, NA or NULL has no entry in `values`."""

    def __init__(self, path: Path) -> None:
        self.path, self.base = path, path.parent
        self.values: dict[str, list[Any]] = {}
        self.places: dict[str, str] = {}
        self.notes: list[str] = []

    def set(self, name: str, values: list[Any], place: str) -> None:
        self.places[name] = place
        self.values.pop(name, None)
        if values not in ([], [None], [""]):
            self.values[name] = values

    @contextmanager
    def at(self, name: str) -> Iterator[None]:
        with placed(self.places.get(name, self.path)), placed(name):
            yield

    def text(self, name: str, default: str = "") -> str:
        with self.at(name):
            values = self.values.get(name, [default])
            if len(values) != 1 or not isinstance(values[0], str):
                raise InputError("expected one text, in quotes")
        return values[0]

    def path_name(self, name: str, default: str = "") -> str:
        text = self.text(name, default)
        return text and os.path.normpath(text)

    def name_of(self, path: Path) -> str:
        """From the scenario's folder, if the two can move together."""
        whole, base = os.path.abspath(path), os.path.abspath(self.base)  # noqa: PTH100 (keeps links)
        name = os.path.relpath(whole, base)
        leads_there = os.path.realpath(Path(base, name)) == os.path.realpath(whole)
        return name if leads_there and (os.path.commonpath([whole, base]) != "/" or name == ".") else whole

    def number(self, name: str, default: float = 0, *, whole: bool = False, most: float = 1e9) -> Any:
        with self.at(name):
            values = self.values.get(name, [default])
            try:
                (number,) = map(float, (_TRUTHS.get(str(each).lower(), each) for each in values))
            except (ValueError, TypeError):
                number = math.nan
            if not 0 <= number <= most or (whole and not number.is_integer()):
                raise InputError(f"expected a {'whole ' * whole}number from 0 to {most:g}, got {values[0]!r:.80}")
        return int(number) if number.is_integer() else number

    def switch(self, name: str, default: bool = False) -> bool:
        return bool(self.number(name, default, whole=True, most=1))

    def note_ignored(self, ignored: list[str], tuner: str) -> None:
        if given := [name for name in self.values if name in ignored]:
            self.notes.append(f"Ignored, since they only steer {tuner} itself: {', '.join(given)}.")


def as_program(name: str) -> str:
    """A file's name that nobody looks for on the PATH."""
    return name if name.startswith(("./", "../", "/")) else f"./{name}"
