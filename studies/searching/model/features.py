"""Settings as the model sees them."""

import numpy as np

from studies.spaces.space import Space
from studies.values.axes import Choice


class Features:
    """A number or an ordered choice is its position, and any other choice has a feature for each value.

    An inactive parameter lies in the middle.
    """

    def __init__(self, space: Space) -> None:
        axes = list(space.axes.values())
        self.sizes = np.array([min(axis.size, 1e12) for axis in axes], float)
        self.unordered = np.array([isinstance(axis, Choice) and not axis.ordered for axis in axes])
        self.stepped = np.array([isinstance(axis, Choice) or (axis.step is not None and not axis.log) for axis in axes])
        widths = np.where(self.unordered & (self.sizes > 2), self.sizes, 1).astype(int)
        self.groups = np.repeat(np.arange(len(axes)), widths)
        """Each feature's axis."""
        self._value = np.concatenate([np.arange(width) for width in widths])
        self.numeric = ~self.unordered[self.groups]
        self._height = np.where(widths > 1, 0.5, 0.5**0.5)[self.groups]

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
