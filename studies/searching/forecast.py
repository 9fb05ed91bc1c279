"""How well a run will end, judged by its progress so far and by how much the runs of similar settings still gained.

A run's **excess** is by how much it stands above the good runs on its instance, on a scale that is logarithmic for
large ones. Its **gain** at a check is the excess that it loses from there to its end. A Gaussian process predicts the
gains from the setting, so a slow starter is measured against other slow starters, and a setting unlike all others gets
the benefit of the doubt.
"""

from typing import NamedTuple

import numpy as np

GOOD_SHARE = 0.2
"""An instance's level is the cost that this share of its runs reach."""
SPREAD_SHARE = 0.4
"""The unit of excess is the distance from their level within which this share of the runs end."""
MOST_ROWS = 160
"""Of the process: the latest finished runs, and an even sample of the earlier ones."""
HOPE = 1.0
"""A run may count on a gain that is so many deviations above the expected one."""
LATE_EXCESS = 1.5
"""Ending a run late saves little. So it may miss its aim by this excess, times the square of its share so far."""
_WIDTHS = (0.05, 0.2, 0.8)
_NOISES = (0.03, 0.1, 0.3, 1.0, 5.0)
_GROUPS = 4
_LEAST_RELEVANCE = 0.005


class Seen(NamedTuple):
    """Runs as columns."""

    points: np.ndarray
    """Their settings in the unit cube, with NaN for an inactive parameter."""
    instances: np.ndarray
    standings: np.ndarray
    """At each check."""
    last: np.ndarray
    capped: np.ndarray


class Forecast:
    def __init__(self, seen: Seen, count: int, unordered: np.ndarray) -> None:
        """There are `count` instances. `unordered` says which parameters are choices without an order."""
        self.runs_on = np.bincount(seen.instances, minlength=count)
        places = np.cumsum(self.runs_on) - self.runs_on + (GOOD_SHARE * self.runs_on).astype(int)
        ordered = seen.last[np.lexsort((seen.last, seen.instances))]
        self.levels = np.where(self.runs_on > 0, ordered.take(places, mode="clip"), np.nan)
        distances = np.abs(seen.last - self.levels[seen.instances])
        sizes = np.abs(self.levels) + (np.median(distances) or 1.0)
        shares = distances / sizes[seen.instances]
        self.units = sizes * (np.quantile(shares[shares > 0], SPREAD_SHARE) if shares.any() else 1e-9)

        rows = np.flatnonzero(~seen.capped)
        if len(rows) > MOST_ROWS:
            half = MOST_ROWS // 2
            rows = np.r_[rows[np.linspace(0, len(rows) - half - 1, half).astype(int)], rows[-half:]]
        instances = seen.instances[rows, None]
        gains = self._excess(seen.standings[rows], instances) - self._excess(seen.last[rows, None], instances)
        # Small gains vary less than large ones, and their roots about alike.
        self._roots = _Process(seen.points[rows], np.sqrt(gains.clip(0)), unordered)

    def worst_standings(self, point: np.ndarray, instance: int, cost: float, shares: np.ndarray) -> np.ndarray:
        """At each check, the worst from which a run of this setting can hope to end at that cost.

        The checks come at these shares of the budget.
        """
        (mean,), (deviation,) = self._roots.predict(point[None])
        gains = (mean + HOPE * deviation).clip(0) ** 2
        return self._cost(self._excess(cost, instance) + gains + LATE_EXCESS * shares**2, instance)

    def endings(self, points: np.ndarray, instances: np.ndarray, checks: np.ndarray, last: np.ndarray) -> np.ndarray:
        """Where runs would have ended that were capped at these checks. None is taken to have been a good run."""
        mean, deviation = (each[np.arange(len(checks)), checks] for each in self._roots.predict(points))
        excess = self._excess(last, instances) - mean.clip(0) ** 2 - deviation**2
        return np.fmin(self._cost(excess.clip(0), instances), last)

    def _excess(self, costs: np.ndarray | float, instances: np.ndarray | int) -> np.ndarray:
        return np.arcsinh((costs - self.levels[instances]) / self.units[instances])

    def _cost(self, excess: np.ndarray, instances: np.ndarray | int) -> np.ndarray:
        return self.levels[instances] + self.units[instances] * np.sinh(excess.clip(-300, 300))


class _Process:
    """For several columns of values, which share a kernel. With no fit by gradients, it costs milliseconds."""

    def __init__(self, points: np.ndarray, values: np.ndarray, unordered: np.ndarray) -> None:
        self._points, self._unordered = np.nan_to_num(points, nan=0.5), unordered
        self._mean = values.mean(axis=0)
        centred = values - self._mean
        relevance = np.array(
            [_relevance(column, centred, kind) for column, kind in zip(points.T, unordered, strict=True)]
        )
        variances = np.where(unordered, 0.25, self._points.var(axis=0).clip(0.01))
        self._weights = relevance / relevance.sum() / variances
        distances, fits = self._distances(self._points), []
        for width in _WIDTHS:
            sizes, vectors = np.linalg.eigh(np.exp(-width * distances))
            turned = vectors.T @ centred
            for noise in _NOISES:
                scales = (turned**2 / (sizes + noise)[:, None]).mean(axis=0)
                misfit = len(sizes) * np.log(scales + 1e-4).mean() + np.log(sizes + noise).sum()
                fits.append((misfit, width, noise, scales, sizes, vectors))
        _, self._width, self._noise, self._scales, sizes, vectors = min(fits, key=lambda fit: fit[0])
        self._whitening = vectors / np.sqrt(sizes + self._noise)
        self._whitened = self._whitening.T @ centred

    def predict(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The means and deviations of new values, with a row for each point."""
        near = np.exp(-self._width * self._distances(np.nan_to_num(points, nan=0.5))) @ self._whitening
        unknown = (1 - (near**2).sum(axis=1)).clip(0) + self._noise
        return self._mean + near @ self._whitened, np.sqrt(unknown[:, None] * self._scales)

    def _distances(self, points: np.ndarray) -> np.ndarray:
        total = np.zeros((len(points), len(self._points)))
        for new, known, weight, unordered in zip(points.T, self._points.T, self._weights, self._unordered, strict=True):
            total += weight * (new[:, None] != known if unordered else (new[:, None] - known) ** 2)
        return total


def _relevance(positions: np.ndarray, centred: np.ndarray, unordered: bool) -> float:
    """The share of the values' variance that one parameter explains, beyond what chance would."""
    positions = np.nan_to_num(positions, nan=-1)
    edges = np.quantile(positions, np.arange(1, _GROUPS) / _GROUPS)
    _, groups, counts = np.unique(
        positions if unordered else edges.searchsorted(positions), return_inverse=True, return_counts=True
    )
    sums = np.zeros((len(counts), centred.shape[1]))
    np.add.at(sums, groups, centred)
    explained = (sums**2 / counts[:, None]).sum() / ((centred**2).sum() or 1.0)
    return max(float(explained) - (len(counts) - 1) / len(positions), _LEAST_RELEVANCE)
