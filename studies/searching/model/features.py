"""Settings as the model sees them."""

import copy
from itertools import pairwise

import numpy as np

from solvers.runners.adapted import Adapted
from studies.spaces.space import SAME_POSITION, Space
from studies.values.axes import Choice, Span

LEAST_ROOM = 0.04
"""With less of its range on one side of its default, a number has no change to that side."""


class Features:
    """A number or an ordered choice is its position, and any other choice has a feature for each value.

    An inactive parameter lies in the middle.
    """

    def __init__(self, space: Space) -> None:
        axes = list(space.axes.values())
        self.sizes = np.array([min(axis.size, 1e12) for axis in axes], float)
        self.unordered = np.array([isinstance(axis, Choice) and not axis.ordered for axis in axes])
        self.stepped = np.array([isinstance(axis, Choice) or (axis.step is not None and not axis.log) for axis in axes])
        self.changes = Changes(space)
        widths = np.where(self.unordered & (self.sizes > 2), self.sizes, 1).astype(int)
        self.groups = np.repeat(np.arange(len(axes)), widths)
        """Each feature's axis."""
        self._value = np.concatenate([np.arange(width) for width in widths])
        self.numeric = ~self.unordered[self.groups]
        self._height = np.where(widths > 1, 0.5, 0.5**0.5)[self.groups]

    def only(self, axes: np.ndarray) -> "Features":
        """Those of the axes that a mask marks. Points keep all their dimensions."""
        part, kept = copy.copy(self), axes[self.groups]
        part.groups, part._value = self.groups[kept], self._value[kept]
        part.numeric, part._height = self.numeric[kept], self._height[kept]
        return part

    def of(self, points: np.ndarray) -> np.ndarray:
        """For a point of the unit cube in each row."""
        spread = points[:, self.groups]
        chosen = np.floor(spread * self.sizes[self.groups]) == self._value
        features = np.where(self.numeric, spread, 0.5 + self._height * (chosen - 0.5))
        return np.where(np.isnan(spread), 0.5, features)

    def snapped(self, points: np.ndarray) -> np.ndarray:
        """With each choice at the middle of its share, so that equal settings are equal points."""
        middles = (np.minimum(np.floor(points * self.sizes), self.sizes - 1) + 0.5) / self.sizes
        return np.where(self.stepped, middles, points)


class Changes:
    """The ways to leave the defaults: to each other value of a choice, and along a number in two steps to each side.

    A point has a share of each step from 0 to 1. The far step follows the near one, so that runs at any distance say
    something of both.
    """

    def __init__(self, space: Space) -> None:
        self.defaults = space.default_point
        self.known = ~np.isnan(self.defaults)
        """For each axis, whether it holds its default."""
        self.from_authors = bool(space.arm.own and isinstance(space.arm.own.solver, Adapted))
        """Whether the defaults are a ready solver's, which are known to be good."""
        steps = [
            (place, *step)
            for place, axis in enumerate(space.axes.values())
            if self.known[place]
            for step in _steps(axis, float(self.defaults[place]))
        ]
        axes, self.starts, self.ends, unordered = np.array(steps).reshape(-1, 4).T
        self.axes, self.unordered = axes.astype(int), unordered > 0
        self.far = self.starts != self.defaults[self.axes]

    def of(self, points: np.ndarray, steps: np.ndarray) -> np.ndarray:
        places, starts, ends = points[:, self.axes[steps]], self.starts[steps], self.ends[steps]
        along = np.fmin(np.fmax((places - starts) / (ends - starts), 0), 1)
        return np.where(self.unordered[steps], np.abs(places - ends) < SAME_POSITION, along)

    def made(self, points: np.ndarray) -> np.ndarray:
        """For each point and axis, whether the parameter is active and differs from its default."""
        return np.abs(points - self.defaults) >= SAME_POSITION

    def filled(self, points: np.ndarray) -> np.ndarray:
        """With a value for each inactive parameter, in case it becomes active."""
        return np.where(np.isnan(points), np.nan_to_num(self.defaults, nan=0.5), points)


def _steps(axis: Choice | Span, default: float) -> list[tuple[float, float, bool]]:
    """Where each starts and ends, and whether nothing lies between."""
    if isinstance(axis, Choice) and not axis.ordered:
        return [(default, place, True) for place in map(axis.position, axis) if place != default]
    steps = []
    for side in (0.0, 1.0):
        end = float(axis.position(axis.at(side)))
        middle = float(axis.position(axis.at((default + end) / 2)))
        if abs(end - default) >= LEAST_ROOM:
            stops = list(dict.fromkeys([default, middle, end]))
            steps += [(start, stop, False) for start, stop in pairwise(stops)]
    return steps
