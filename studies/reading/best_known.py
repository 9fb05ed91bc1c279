"""Each instance's best known value, from a table in the study or a file with an instance and a value on each row."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from solvers import InputError
from solvers.values.errors import at
from solvers.values.goals import Goal
from solvers.values.parameters import parse_real
from solvers.values.records import Instance
from solvers.values.text import read_text
from studies.reading.context import Context

_VALUE_HEADINGS = re.compile(r"best|bks|opt|\bub\b|upper|cost|score|value|objective", re.IGNORECASE)
_UNKNOWN = ("", "-", "?", "na", "n/a", "nan")


def with_best_known(
    instances: list[Instance], given: str | Mapping[str, Any] | None, goal: Goal, context: Context
) -> list[Instance]:
    if given is None:
        if goal.relative:
            raise InputError('is missing: the goal "gap" needs each instance\'s best known value')
        return instances
    values = _read(context.path(given)) if isinstance(given, str) else dict(_checked(given))
    claims = Counter(form for instance in instances for form in _forms(instance.name))
    known = []
    for instance in instances:
        form = next((form for form in _forms(instance.name) if form in values), None)
        if form is not None and claims[form] > 1 and form != instance.name:
            raise InputError(f"{form} fits {instance.name} and another instance: give their whole names")
        value = None if form is None else values[form]
        if goal.relative and not value:
            fault = (
                "no value" if value is None else "the value 0, of which there is no percentage: minimize cost instead"
            )
            raise InputError(f"{instance.name} has {fault}")
        known.append(replace(instance, best_known=value))
    if missing := [instance.name for instance in known if instance.best_known is None]:
        if len(missing) == len(known):
            raise InputError(f"it names none of the instances, such as {missing[0]}")
        context.notes.append(f"best_known has no value for {len(missing):,} of the instances, such as {missing[0]}.")
    return known


def _forms(name: str) -> list[str]:
    """`train/a.vrp.gz`, `train/a.vrp`, `train/a`, `a.vrp.gz`, `a.vrp` and `a`."""
    path, forms = PurePosixPath(name), [name]
    for start in range(len(path.parts)):
        tail = PurePosixPath(*path.parts[start:])
        forms.append(str(tail))
        while re.fullmatch(r"\.[A-Za-z]\w*", tail.suffix):
            tail = tail.with_suffix("")
            forms.append(str(tail))
    return list(dict.fromkeys(forms))


def _checked(table: Mapping[str, Any]) -> Iterator[tuple[str, float]]:
    for name, value in table.items():
        with at(name):
            if isinstance(value, dict):
                raise InputError("a name with dots needs quotes")
            yield name, parse_real(value)


def _read(path: Path) -> dict[str, float]:
    lines = [(number, line.strip(" ")) for number, line in enumerate(read_text(path).split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.strip(" \t,;") and not line.startswith(("#", "sep="))]
    delimiter = next((mark for mark in "\t;," if all(mark in line for _, line in lines)), None)
    values: dict[str, float] = {}
    column = width = 0
    for number, line in lines:
        try:
            cells = _cells(line, delimiter)
            if not column:
                (column, is_heading), width = _value_column(cells), len(cells)
                if is_heading:
                    continue
            if any(cells[width:]):
                raise InputError("it has more cells than the first row")
            name, text = cells[0].replace("\\", "/").removeprefix("./"), "".join(cells[column : column + 1])
            if text.lower() not in _UNKNOWN:
                value = _number(text, delimiter)
                if values.setdefault(name, value) != value:
                    raise InputError(f"{name} has another value on an earlier line")
        except (InputError, csv.Error) as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    return values


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    if match := re.fullmatch(r"\s*(.*?)(?:\s*[:=,;]\s*|\s+)([^\s:=]+)\s*(?:#.*|\(.*\))?", line):
        return [match[1].strip('"'), match[2]]
    raise InputError("expected an instance and its value")


def _value_column(first_row: list[str]) -> tuple[int, bool]:
    """Also whether the row is one of headings."""
    filled = [place for place, cell in enumerate(first_row) if cell and place]
    numbers = [place for place in filled if _is_number(first_row[place])]
    if len(numbers) > 1:
        raise InputError("there are several numbers: begin the file with headings, and call the value's column best")
    if numbers or all(first_row[place].lower() in _UNKNOWN for place in filled):
        return (numbers or [1])[0], False
    named = [place for place in filled if _VALUE_HEADINGS.search(first_row[place])]
    named = [place for place in named if re.search("(?i)best|bks", first_row[place])] or named
    if len(filled) > 1 and len(named) != 1:
        raise InputError("it isn't clear which column has the value: call that one best")
    return (named or filled)[0], True


def _is_number(text: str) -> bool:
    return re.fullmatch(r"[-+\N{MINUS SIGN}]?[\d.,\s]*\d[\d.,]*([eE][-+]?\d+)?", text) is not None


def _number(text: str, delimiter: str | None) -> float:
    """Spreadsheets that separate cells with semicolons write a decimal comma."""
    text = text.replace("\N{MINUS SIGN}", "-")
    if delimiter == ";" or (delimiter != "," and not re.search(r",\d{3}(?!\d)", text)):
        text = text.replace(",", ".")
    return parse_real(text)
