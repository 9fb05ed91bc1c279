"""A parameter's range, whose bounds are numbers or expressions of other parameters."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from solvers import InputError
from solvers.values.errors import at
from solvers.values.parameters import Parameter, Value, parse_real
from solvers.values.text import parse_count
from studies.arm import Arm
from studies.reading.schema import RangeTable
from studies.spaces.rules import Rules
from studies.values.axes import Span
from studies.values.expressions import encode
from studies.values.keys import is_expression

_PROBES = 512


def read_range(parameter: Parameter, table: RangeTable) -> Value | Span:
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
    with at("digits"):
        if table.digits is not None and step is not None:
            raise InputError("is only for a real range without a step")
    if low > high:
        raise InputError(f"low ({low}) is above high ({high})")
    if table.log and low <= 0:
        raise InputError(f"a range with log = true needs a low above 0, got {low}")
    if not math.isfinite((high - low) / (step or 1)) or (step and (high - low) / step > 2**53):
        raise InputError("the range is too wide" + (" for its step" if step else ""))
    span = Span(low, high, table.log, step, table.digits).between(low, high)
    return span if span is not None and span.high > low else low


def with_dependent_ranges(arm: Arm, tables: Mapping[str, RangeTable]) -> Arm:
    """Give each of these an axis that covers whatever its bounds can allow.

    The bounds are tried with the other parameters at the ends of their ranges and at points between.
    """
    if not tables:
        return arm
    bounds = {k: (_expression(table.low), _expression(table.high)) for k, table in tables.items()}
    rules = Rules(replace(arm, bounds=bounds, fixed=arm.fixed | dict.fromkeys(tables, 0)))
    parameters, axes, random = arm.parameters, dict(arm.axes), np.random.default_rng(0)
    columns: dict[str, np.ndarray] = {}
    for name in filter(rules.involved.__contains__, rules.order):
        if name in tables:
            with at(name):
                axes[name] = _covering(parameters[name], tables[name], *rules.bounds(name, columns))
        if name in axes:
            columns[name] = axes[name].column(random.uniform(-1, 2, _PROBES).clip(0, 1))
        else:
            values = [(arm.fixed | point).get(name, parameters[name].default) for point in arm.points or [{}]]
            columns[name] = random.choice([encode(value) for value in values], _PROBES)
    return replace(arm, axes=axes, bounds=bounds)


def _expression(bound: Any) -> str | None:
    return bound if is_expression(bound) else None


def _covering(parameter: Parameter, table: RangeTable, lows: Any, highs: Any) -> Span:
    ends = {}
    for side, values, extreme, whole in (("low", lows, np.min, math.ceil), ("high", highs, np.max, math.floor)):
        if is_expression(getattr(table, side)):
            finite = np.extract(np.isfinite(values), values)
            if not len(finite):
                with at(side):
                    raise InputError("is never a finite number")
            end = min(max(float(f"{extreme(finite):.12g}"), parameter.low), parameter.high)
            ends[side] = whole(end) if parameter.type is int else end
    span: Any = read_range(parameter, table.model_copy(update=ends))
    return span if isinstance(span, Span) else Span(span, span, step=1)
