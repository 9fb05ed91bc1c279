"""An arm's parameters as a study file gives them: a value is fixed, a list is a choice, a table is a range."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from solvers import InputError
from solvers.values.errors import at, canonical, match_name
from solvers.values.parameters import Parameter, Range, Value, implied_choices
from studies.arm import Arm, Setting
from studies.reading.ranges import read_range, with_dependent_ranges
from studies.reading.schema import ArmTable, ChoiceTable, RangeTable, parse
from studies.values.axes import Axis, Choice, Span
from studies.values.keys import is_expression

Check = Callable[[Parameter, object], Value]


class Entry(NamedTuple):
    """One parameter's part in an arm."""

    value: Value | Axis | RangeTable
    """Still a table where a bound depends on other parameters."""
    when: str | None = None


def read_parameters(table: ArmTable, arm: Arm, declared: Mapping[str, Parameter], check: Check) -> Arm:
    """Give the arm its fixed values, axes, points and conditions, with the choices that they imply."""
    entries = _read(table.model_extra or {}, declared, check, also=list(ArmTable.model_fields))
    named = {name: entry.value for name, entry in entries.items()}
    points = []
    for number, point in enumerate(table.points or [], 1):
        with at(f"points[{number}]"):
            points.append(_point(_read(point, declared, check, also=[]), named, declared))
    pointed = {name for point in points for name in point}
    if table.points == []:
        raise InputError("points is empty")

    named |= implied_choices(declared, named)
    arm = replace(arm, named=(*named, *sorted(pointed)))
    if table.space:
        searchable = {name: _default_axis(p) for name, p in declared.items() if p.search and name not in pointed}
        named = searchable | named
    arm = replace(
        arm,
        fixed={name: value for name, value in named.items() if isinstance(value, Value)},
        axes={name: value for name, value in named.items() if isinstance(value, Axis)},
        points=tuple(points),
        conditions={name: entry.when for name, entry in entries.items() if entry.when},
    )
    arm = with_dependent_ranges(arm, {k: value for k, value in named.items() if isinstance(value, RangeTable)})
    _narrow(arm.axes, arm.fixed, declared)
    return arm


def read_setting(entries: Mapping[str, Any], declared: Mapping[str, Parameter], check: Check) -> Setting:
    """A table of single values."""
    setting: Setting = {}
    for name, entry in _read(entries, declared, check, also=[]).items():
        if entry.when or not isinstance(entry.value, Value):
            with at(name):
                raise InputError("expected a single value")
        setting[name] = entry.value
    return setting


def _read(
    entries: Mapping[str, Any], declared: Mapping[str, Parameter], check: Check, also: list[str]
) -> dict[str, Entry]:
    named: dict[str, Entry] = {}
    for spelling, entry in entries.items():
        name = spelling if spelling in declared else match_name(spelling, [*declared, *also], "parameter")
        with at(name):
            if name in named:
                raise InputError("is given twice")
            named[name] = _entry(declared[name], entry, check)
    return named


def _entry(parameter: Parameter, entry: Any, check: Check) -> Entry:
    if not isinstance(entry, dict):
        return Entry(_choice(parameter, entry if isinstance(entry, list) else [entry], check))
    if any(canonical(key) in ("values", "ordered") for key in entry):
        choice = parse(ChoiceTable, entry)
        return Entry(_choice(parameter, choice.values, check, choice.ordered), choice.when)
    if any(isinstance(inner, dict | list) for inner in entry.values()) and "low" not in map(canonical, entry):
        raise InputError(f'a name with dots needs quotes, as in "{parameter.name}.{next(iter(entry))}" = ...')
    table = parse(RangeTable, entry)
    if parameter.type not in (int, float):
        raise InputError("only a number can have a range: give a list of choices")
    dependent = is_expression(table.low) or is_expression(table.high)
    return Entry(table if dependent else read_range(parameter, table), table.when)


def _choice(parameter: Parameter, items: list[Any], check: Check, ordered: bool = False) -> Value | Choice:
    if not items:
        raise InputError("the list of choices is empty")
    values = tuple(dict.fromkeys(check(parameter, item) for item in items))
    return Choice(values, ordered) if len(values) > 1 else values[0]


def _point(entries: dict[str, Entry], named: Mapping[str, object], declared: Mapping[str, Parameter]) -> Setting:
    point: Setting = {}
    for name, (value, when) in entries.items():
        with at(name):
            if when or not isinstance(value, Value):
                raise InputError("a point holds single values: put lists and ranges in the arm itself")
            if isinstance(named.get(name), Axis | RangeTable):
                raise InputError("is searched by the arm already")
        point[name] = value
    return point | implied_choices(declared, {**named, **point})


def _default_axis(parameter: Parameter) -> Axis:
    search = parameter.search
    if isinstance(search, Range):
        kind = parameter.type
        return Span(kind(search.low), kind(search.high), search.log, 1 if kind is int else None)
    return Choice(tuple(map(parameter.check, search or ())), ordered=parameter.type in (int, float))


def _narrow(axes: dict[str, Axis], fixed: Setting, declared: Mapping[str, Parameter]) -> None:
    """Cut an axis to what a fixed partner allows, such as `elites` to a fixed `population`."""
    for name, parameter in declared.items():
        ceiling = parameter.at_most or ""
        if name in axes and ceiling in fixed:
            cut, low, high = name, -math.inf, float(fixed[ceiling])
        elif name in fixed and ceiling in axes:
            cut, low, high = ceiling, float(fixed[name]), math.inf
        else:
            continue
        # The limit holds only if the partner applies whenever the axis does.
        if declared[name if cut == ceiling else ceiling].when in (None, declared[cut].when):
            allowed = axes[cut].between(low, high)
            if allowed is None:
                raise InputError(f"{name} may not exceed {ceiling}, and no value of {cut} allows that")
            if allowed.size > 1 and (isinstance(allowed, Choice) or allowed.low < allowed.high):
                axes[cut] = allowed
            else:
                fixed[cut] = allowed.at(0)
                del axes[cut]
