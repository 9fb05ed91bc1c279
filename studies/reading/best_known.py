"""Each instance's best known value, from a table in the study or a file with an instance and a value on each row."""

import re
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
from studies.reading.numerals import is_missing
from studies.reading.tables import Column, Table, read_table

_BEST = {"best", "bks", "bkv", "bk", "bestknown", "opt", "optimum", "optima", "optimal"}
_VALUE = {"cost", "costs", "score", "value", "values", "objective", "obj", "makespan", "length", "distance", "profit"}
_FILLERS = {"known", "solution", "sol", "found", "of", "the", "so", "far", "function", "tour", "result", "total"}
_OTHER_THINGS = {"time", "seconds", "sec", "cpu", "runtime", "gap", "iterations", "evaluations", "seed", "year"}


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
    column = _value_column(table, [each for each in table.columns if each is not named_in], goal)
    wanted = [(name, row) for name, its_rows in rows.items() for row in its_rows]
    values: dict[str, float] = {}
    for (name, row), value in zip(wanted, table.numbers(column, [row for _, row in wanted]), strict=True):
        if value is not None and values.setdefault(name, value) != value:
            raise table.fault(row, f"{name} has another value on an earlier line")
    if values:
        name, value = next(iter(values.items()))
        notes.append(f"best_known: the values are in {column} of {path.name}, such as {value:.15g} for {name}.")
    return values


def _value_column(table: Table, columns: list[Column], goal: Goal) -> Column:
    """The one whose heading says so most clearly, or else the only one with numbers."""
    ranks = {column: _rank(column.heading, goal) for column in columns}
    numeric = [column for column in columns if column.is_numeric]
    # A column "opt" of yes and no holds no values, but one with none yet does.
    blank = [each for each in columns if ranks[each] > 3 and all(map(is_missing, each.cells))]
    candidates = [each for each in columns if each in numeric + blank or ranks[each] == 5] or columns
    if not candidates:
        raise table.fault(0, "expected an instance and its value")
    top = max(ranks[each] for each in candidates)
    leaders = [each for each in candidates if ranks[each] == top]
    if len(leaders) == 1 and (top > 0 or len(columns) == 1 or (top == 0 and len(candidates) == 1)):
        return leaders[0]
    if not table.has_headings:
        raise table.fault(
            0, "there are several numbers: begin the file with headings, and call the value's column best"
        )
    doubted = " or ".join(map(str, (leaders if top > 0 else candidates)[:5]))
    raise table.fault(0, f"it isn't clear whether {doubted} has the best known value: call that column best")


def _rank(heading: str, goal: Goal) -> int:
    """How clearly a heading names the best known value. "Time to best" and "best bound" name something else."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|\(.*\)|\[.*\]", " ", heading)
    words = set(re.findall(r"[^\W\d_]+", spaced.lower())) - _FILLERS
    # A solution's cost bounds the optimum from above, and its score from below.
    reached = ({"lb"}, {"lower", "bound"}) if goal.measure == "score" else ({"ub"}, {"upper", "bound"})
    if heading.lower() == "best":
        return 5
    if words & _BEST and words <= _BEST | _VALUE:
        return 4
    if (words & _BEST and words - _BEST in reached) or words in reached:
        return 3
    if words & (_OTHER_THINGS | {"bound", "lb", "ub", "lower", "upper"}):
        return -1
    if words and words <= _VALUE:
        return 2
    return 1 if words & (_BEST | _VALUE) else 0
