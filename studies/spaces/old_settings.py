"""The settings of an earlier study in this one's space. Ranges may have moved, and parameters have come and gone."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from solvers.values.parameters import Params, Value
from studies.arm import Setting
from studies.spaces.space import Space, identity
from studies.values.axes import Axis, Choice

MARGIN = 0.15
"""A run up to this share of a range beyond its end still tells of that end."""


def nearest_settings(space: Space, settings: Iterable[Params]) -> list[Setting]:
    """Distinct ones that can run. A number moves into its range, and what else doesn't fit goes to its default."""
    found = {}
    usual = _usual(space)
    for params in settings:
        moved = {name: _nearest(axis, params.get(name)) for name, axis in space.axes.items()}
        setting = space.draw((usual | {name: value for name, value in moved.items() if value is not None}).__getitem__)
        if space.accept(setting):
            found[identity(setting)] = setting
    return list(found.values())


def old_points(space: Space, settings: Sequence[Params]) -> tuple[np.ndarray, np.ndarray]:
    """Each setting's point in the unit cube, and whether it lies in or near the space.

    A parameter that the old runs didn't name was at its default.
    """
    usual = _usual(space)
    points = np.array([[_position(axis, each.get(k, usual[k])) for k, axis in space.axes.items()] for each in settings])
    inactive = np.isnan(space.screen(np.nan_to_num(points, nan=0.5).clip(0, 1))[0])
    near = (inactive | (np.abs(points - 0.5) <= 0.5 + MARGIN)).all(axis=1)
    return np.where(inactive, np.nan, points.clip(0, 1)), near


def beyond(space: Space, params: Params) -> list[str]:
    """The parameters whose values lie outside the space by more than the margin."""
    named = ((name, axis) for name, axis in space.axes.items() if name in params)
    return [name for name, axis in named if not abs(_position(axis, params[name]) - 0.5) <= 0.5 + MARGIN]


def _usual(space: Space) -> Setting:
    defaults = space.arm.defaults | (space.arm.baseline or {})
    nearest = {name: _nearest(axis, defaults.get(name)) for name, axis in space.axes.items()}
    return {name: space.axes[name].at(0.5) if value is None else value for name, value in nearest.items()}


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _nearest(axis: Axis, value: Value | None) -> Value | None:
    if isinstance(axis, Choice) and value is not None and value in axis:
        return axis.values[axis.values.index(value)]
    if value is None or not _is_number(value):
        return None
    if not isinstance(axis, Choice):
        return type(axis.low)(value) if value in axis else axis.nearest(float(value))
    numbers = [each for each in axis.values if axis.ordered and _is_number(each)]
    return min(numbers, key=lambda each: abs(float(each) - float(value)), default=None)


def _position(axis: Axis, value: Value) -> float:
    """NaN where it has none."""
    if not isinstance(axis, Choice):
        return float(axis.position(value)) if _is_number(value) and (float(value) > 0 or not axis.log) else math.nan
    nearest = _nearest(axis, value)
    if nearest is None or (nearest != value and not min(axis.values) < value < max(axis.values)):  # type: ignore[operator]
        return math.nan
    return axis.position(nearest)
