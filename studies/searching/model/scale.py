"""The scale on which the model sees losses, so that instances are alike and outliers are tame.

A loss is first taken relative to its instance's level, about as a logarithm of their ratio but with a floor, since a
lucky run says little about a mean. Large differences are then compressed again, since it hardly matters how bad a bad
setting is. Both steps are `arcsinh`, which takes zero and negative numbers too.
"""

import numpy as np

FLOOR = 0.3
"""Of the instance's level."""
KNEE = 1.5
"""Compression begins at this multiple of the upper quartile of the differences."""
KNEE_UNDER_CAPS = 5.0
"""Caps have cut the large differences already."""
LEVEL_QUANTILE = 0.3


class Scale:
    def __init__(self, instances: np.ndarray, losses: np.ndarray, count: int, *, efforts: bool, capped: bool) -> None:
        levels = _quantiles(instances, losses, LEVEL_QUANTILE, count)
        self.known = ~np.isnan(levels)
        """For each instance, whether it has a run."""
        self.levels = np.where(self.known, levels, np.median(levels[self.known]))
        """The loss of a good run on each instance."""
        spreads = _quantiles(instances, np.abs(losses - self.levels[instances]), 0.5, count)
        sizes = np.abs(self.levels)
        if losses.min() <= 0:  # Around zero a ratio would only magnify the noise.
            sizes = np.maximum(sizes, np.nanmedian(spreads) / FLOOR)
        sizes = np.where(sizes > 0, sizes, np.median(sizes) or np.abs(losses).mean() or 1.0)
        ratios = sizes / np.median(sizes)
        self.importances = ratios if efforts else ratios ** _growth(ratios, spreads)
        """How large differences between settings are on each instance, beside those on the others."""
        self._floor, self._unit = FLOOR * sizes, self.importances / ratios
        self._centre = np.arcsinh(self.levels / self._floor)
        differences = np.abs(self._relative(instances, losses))
        knee = KNEE_UNDER_CAPS if capped else KNEE
        self._knee = knee * np.quantile(differences[differences > 0], 0.75) if differences.any() else 1.0
        compressed = np.arcsinh(self._relative(instances, losses) / self._knee)
        self._mean, self._deviation = compressed.mean(), compressed.std() or 1.0

    def responses(self, instances: np.ndarray, losses: np.ndarray) -> np.ndarray:
        """Those of the runs that made the scale have mean 0 and deviation 1."""
        return (np.arcsinh(self._relative(instances, losses) / self._knee) - self._mean) / self._deviation

    def losses(self, instances: np.ndarray, responses: np.ndarray) -> np.ndarray:
        relative = self._knee * np.sinh(np.clip(responses * self._deviation + self._mean, -30, 30))
        return self._floor[instances] * np.sinh(
            np.clip(relative * self._unit[instances] + self._centre[instances], -30, 30)
        )

    def slopes(self, instances: np.ndarray, responses: np.ndarray) -> np.ndarray:
        """By how much the loss rises with the response."""
        rise = self.losses(instances, responses + 0.01) - self.losses(instances, responses - 0.01)
        return np.where(rise > 0, rise / 0.02, np.inf)

    def _relative(self, instances: np.ndarray, losses: np.ndarray) -> np.ndarray:
        ratios = np.arcsinh(np.clip(losses / self._floor[instances], -1e12, 1e12)) - self._centre[instances]
        return ratios / self._unit[instances]


def _growth(sizes: np.ndarray, spreads: np.ndarray) -> float:
    """The power by which the spread of losses grows with their size. It is 1 unless it is clearly less."""
    usable = spreads > 0
    x, y = np.log(sizes[usable]), np.log(spreads[usable])
    if len(x) < 2 or x.std() < 0.01:
        return 1.0
    slope, intercept = np.polyfit(x, y, 1)
    error = max((y - slope * x - intercept).std(), 0.5) / x.std() / len(x) ** 0.5
    return max(float(slope), 0.0) if slope + 3 * error < 1 else 1.0


def _quantiles(groups: np.ndarray, values: np.ndarray, share: float, count: int) -> np.ndarray:
    sizes = np.bincount(groups, minlength=count)
    places = np.cumsum(sizes) - sizes + (share * sizes).astype(int)
    return np.where(sizes > 0, values[np.lexsort((values, groups))].take(places, mode="clip"), np.nan)
