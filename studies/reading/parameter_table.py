"""An arm's parameters as a study file gives them: a value is fixed, a list is a choice, a table is a range."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from solvers import InputError
from solvers.errors import match_name
from solvers.parameters import Parameter, Range, Value, implied_choices, parse_real
from solvers.text import parse_count
from studies.arm import Setting
from studies.reading.schema import ArmTable, RangeTable, at, parse
from studies.spaces.axes import Axis, Choice, Span

Check = Callable[[Parameter, object], Value]


def read_parameters(
    table: ArmTable, declared: Mapping[str, Parameter], check: Check
) -> tuple[Setting, dict[str, Axis], tuple[Setting, ...]]:
    """The fixed values, the axes and the points, with the choices that they imply and the default space."""
    named = _read(table.model_extra or {}, declared, check, also=list(ArmTable.model_fields))
    points = []
    for number, entries in enumerate(table.points or [], 1):
        with at(f"points[{number}]"):
            points.append(_point(_read(entries, declared, check, also=[]), named, declared))
    pointed = {name for point in points for name in point}
    if table.points == []:
        raise InputError("points is empty")

    named |= implied_choices(declared, named)
    if table.space:
        searchable = {name: _default_axis(p) for name, p in declared.items() if p.search and name not in pointed}
        named = searchable | named
    fixed = {name: value for name, value in named.items() if not isinstance(value, Axis)}
    axes = {name: value for name, value in named.items() if isinstance(value, Axis)}
    _narrow(axes, fixed, declared)
    return fixed, axes, tuple(points)


def _read(
    entries: Mapping[str, Any], declared: Mapping[str, Parameter], check: Check, also: list[str]
) -> dict[str, Value | Axis]:
    named: dict[str, Value | Axis] = {}
    for spelling, entry in entries.items():
        name = spelling if spelling in declared else match_name(spelling, [*declared, *also], "parameter")
        with at(name):
            if name in named:
                raise InputError("is given twice")
            named[name] = _entry(declared[name], entry, check)
    return named


def _entry(parameter: Parameter, entry: Any, check: Check) -> Value | Axis:
    if isinstance(entry, dict):
        return _span(parameter, parse(RangeTable, entry))
    if not isinstance(entry, list):
        return check(parameter, entry)
    if not entry:
        raise InputError("the list of choices is empty")
    values = tuple(dict.fromkeys(check(parameter, item) for item in entry))
    return Choice(values) if len(values) > 1 else values[0]


def _span(parameter: Parameter, table: RangeTable) -> Value | Span:
    if parameter.type not in (int, float):
        raise InputError("only a number can have a range: give a list of choices")
    whole = parameter.type is int
    with at("low"):
        low: Any = parameter.check(table.low)
    with at("high"):
        high: Any = parameter.check(table.high)
    with at("step"):
        step = (1 if whole else None) if table.step is None else (parse_count if whole else parse_real)(table.step)
        if step is not None and step <= 0:
            raise InputError(f"must be above 0, got {table.step}")
        if table.log and table.step is not None:
            raise InputError("a range with log = true takes no step: list the values instead")
    if low > high:
        raise InputError(f"low ({low}) is above high ({high})")
    if table.log and low <= 0:
        raise InputError(f"a range with log = true needs a low above 0, got {low}")
    if not math.isfinite((high - low) / (step or 1)) or (step and (high - low) / step > 2**53):
        raise InputError("the range is too wide" + (" for its step" if step else ""))
    span = Span(low, high, table.log, step).between(low, high)
    return span if span is not None and span.high > low else low


def _point(entries: dict[str, Value | Axis], named: Mapping[str, object], declared: Mapping[str, Parameter]) -> Setting:
    point: Setting = {}
    for name, value in entries.items():
        with at(name):
            if isinstance(value, Axis):
                raise InputError("a point holds single values: put lists and ranges in the arm itself")
            if isinstance(named.get(name), Axis):
                raise InputError("is searched by the arm already")
        point[name] = value
    return point | implied_choices(declared, {**named, **point})


def _default_axis(parameter: Parameter) -> Axis:
    search = parameter.search
    if isinstance(search, Range):
        kind = parameter.type
        return Span(kind(search.low), kind(search.high), search.log, 1 if kind is int else None)
    return Choice(tuple(map(parameter.check, search or ())))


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
