"""Each instance's best known value, from a table in the study or a file with an instance and a value on each row."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from solvers import InputError
from solvers.values.errors import at
from solvers.values.goals import Goal
from solvers.values.parameters import parse_real
from solvers.values.records import Instance
from studies.reading.context import Context
from studies.reading.instance_names import InstanceNames
from studies.reading.tables import read_table
from studies.reading.value_column import value_column


def with_best_known(
    instances: list[Instance], given: str | Mapping[str, Any] | None, goal: Goal, context: Context
) -> list[Instance]:
    if given is None:
        if goal.relative:
            raise InputError('is missing: the goal "gap" needs each instance\'s best known value')
        return instances
    names = [instance.name for instance in instances]
    values = _read(context.path(given), names, goal, context.notes) if isinstance(given, str) else _given(given, names)
    for name in names:
        if goal.relative and name not in values:
            raise InputError(f"{name} has no value")
        if goal.relative and not values[name]:
            raise InputError(f"{name} has the value 0, of which there is no percentage: minimize cost instead")
    if missing := [name for name in names if name not in values]:
        if not values:
            raise InputError(f"it has a value for none of the instances, such as {missing[0]}")
        context.notes.append(f"best_known has no value for {len(missing):,} of the instances, such as {missing[0]}.")
    return [replace(instance, best_known=values.get(instance.name)) for instance in instances]


def _given(table: Mapping[str, Any], names: list[str]) -> dict[str, float]:
    values = {}
    for name, value in table.items():
        with at(name):
            if isinstance(value, dict):
                raise InputError("a name with dots needs quotes")
            values[name] = parse_real(value)
    matches = InstanceNames(names).match(values)
    for name, keys in matches.items():
        if len({values[key] for key in keys}) > 1:
            raise InputError(f"{' and '.join(keys)} give {name} different values")
    return {name: values[keys[0]] for name, keys in matches.items()}


def _read(path: Path, names: list[str], goal: Goal, notes: list[str]) -> dict[str, float]:
    table = read_table(path, names)
    named_in, rows = table.rows_of(names)
    column = value_column(table, [each for each in table.columns if each is not named_in], goal)
    wanted = [(name, row) for name, its_rows in rows.items() for row in its_rows]
    values: dict[str, float] = {}
    for (name, row), value in zip(wanted, table.numbers(column, [row for _, row in wanted]), strict=True):
        if value is not None and values.setdefault(name, value) != value:
            raise table.fault(row, f"{name} has another value on an earlier line")
    if values:
        name, value = next(iter(values.items()))
        notes.append(f"best_known: the values are in {column} of {path.name}, such as {value:.15g} for {name}.")
    return values
