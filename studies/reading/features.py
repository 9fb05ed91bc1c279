"""`problem.features`: each instance's numbers and words, from a file with a row for each or a table in the study."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from solvers import InputError
from solvers.values.errors import at, canonical
from solvers.values.parameters import parse_real
from solvers.values.records import Instance
from studies.reading.context import Context
from studies.reading.instance_names import InstanceNames
from studies.reading.numerals import is_missing
from studies.reading.tables import read_table

Features = dict[str, float | str]

_MOST_NAMED = 8


def with_features(instances: list[Instance], given: str | Mapping[str, Any] | None, context: Context) -> list[Instance]:
    if given is None:
        return instances
    names = [instance.name for instance in instances]
    found = features_in(context.path(given), names) if isinstance(given, str) else _from_study(given, names)
    kinds = {name: type(value) for features in found.values() for name, value in features.items()}
    if not kinds:
        raise InputError(f"it gives no feature to any of the instances, such as {names[0]}")
    shown = [name + " (words)" * (kind is str) for name, kind in kinds.items()]
    more = f" and {len(shown) - _MOST_NAMED:,} more" if len(shown) > _MOST_NAMED else ""
    context.notes.append(f"Features: {', '.join(shown[:_MOST_NAMED])}{more}.")
    if missing := [name for name in names if not found.get(name)]:
        context.notes.append(f"features has nothing for {len(missing):,} of the instances, such as {missing[0]}.")
    return [replace(instance, features=found.get(instance.name, {})) for instance in instances]


def features_in(path: Path, names: list[str]) -> dict[str, Features]:
    table = read_table(path, names)
    name_column, rows_of = table.rows_of(names)
    if not table.has_headings:
        raise table.fault(0, "expected headings that name the features, such as instance,jobs,machines")
    owners = {row: name for name, rows in rows_of.items() for row in rows}
    found: dict[str, Features] = {name: {} for name in rows_of}
    headings: set[str] = set()
    for column in (column for column in table.columns if column is not name_column):
        if not column.heading or canonical(column.heading) in headings:
            fault = f"repeats the heading {column.heading!r}" if column.heading else "has no heading"
            raise InputError(f"{path}: column {column.place} {fault}")
        headings.add(canonical(column.heading))
        words = (None if is_missing(column.cells[row]) else column.cells[row] for row in owners)
        values = table.numbers(column, owners) if column.is_numeric else list(words)
        for (row, name), value in zip(owners.items(), values, strict=True):
            if value is not None and found[name].setdefault(column.heading, value) != value:
                raise table.fault(row, f"{name} has another value of {column.heading} on an earlier line")
    return found


def _from_study(table: Mapping[str, Any], names: list[str]) -> dict[str, Features]:
    checked: dict[str, Features] = {}
    kinds: dict[str, type] = {}
    for instance, entries in table.items():
        with at(instance):
            if not isinstance(entries, dict):
                raise InputError(f"expected a table such as {{ jobs = 20, machines = 5 }}, got {entries!r}")
            checked[instance] = {}
            for name, entry in entries.items():
                with at(name):
                    value = checked[instance][name] = _value(entry)
                    if kinds.setdefault(name, type(value)) is not type(value):
                        raise InputError("is a number for some instances and a word for others")
    found: dict[str, Features] = {}
    for name, (first, *others) in InstanceNames(names).match(checked).items():
        if any(checked[other] != checked[first] for other in others):
            raise InputError(f"{first} and {others[0]} both name {name}, and give it different features")
        found[name] = checked[first]
    return found


def _value(entry: object) -> float | str:
    if isinstance(entry, dict):
        raise InputError("a name with dots needs quotes")
    if isinstance(entry, bool):
        return str(entry).lower()
    return entry if isinstance(entry, str) else parse_real(entry)
