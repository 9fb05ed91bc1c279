"""How well a run will end, judged by its progress so far and by how much the runs of similar settings still gained.

A run's **excess** is by how much it stands above the good runs on its instance, on a scale that is logarithmic for
large ones. Its **gain** at a check is the excess that it loses from there to its end. A Gaussian process predicts the
gains from the setting, so a slow starter is measured against other slow starters, and a setting unlike all others gets
the benefit of the doubt. The process is smooth, and a solver may not be, so single runs that caught up count too.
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
SIMILAR, LIKE_RIVAL = 0.1, 1.0
"""Settings are similar within so many deviations of the parameters that decide the gains. A rival reaches further."""
NEAREST = 3
"""So many of the nearest settings are similar at any distance."""
UNTRIED = 0.15
"""A parameter's value is untried if no finished run had one within this share of its range."""
SAME_EXCESS = 0.01
"""Standings that differ by less are alike."""
CAUGHT_UP = 2.5
"""A run that lost so much excess, or eleven twelfths of a large lag, shows that its standing says little of its end."""
FAR_EXCESS = 0.5
"""A standing is unlike those of the finished runs if it lies so far beyond all of them."""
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

        self._seen, self._unordered = seen, unordered
        self._standings = self._excess(seen.standings, seen.instances[:, None])
        self._ends = self._excess(seen.last, seen.instances)
        self._far = self._standings[~seen.capped].max(axis=0) + FAR_EXCESS
        self._unexplained = (self._standings > self._far).any(axis=1)
        self._firsts = np.unique(np.nan_to_num(seen.points, nan=-1), axis=0, return_index=True)[1]

        rows = np.flatnonzero(~seen.capped)
        if len(rows) > MOST_ROWS:
            half = MOST_ROWS // 2
            rows = np.r_[rows[np.linspace(0, len(rows) - half - 1, half).astype(int)], rows[-half:]]
        gains = self._standings[rows] - self._ends[rows, None]
        # Small gains vary less than large ones, and their roots about alike.
        self._roots = _Process(seen.points[rows], np.sqrt(gains.clip(0)), unordered)

    def is_unknown(self, point: np.ndarray) -> bool:
        """Whether no finished run tells how this setting ends.

        It has an untried value, or lies beside a setting that was capped at a standing unlike any finished run's.
        """
        offsets = np.abs(np.nan_to_num(self._seen.points, nan=-1) - np.nan_to_num(point, nan=-1))
        offsets = np.where(self._unordered, offsets > 0, offsets.clip(max=1))
        untried = (offsets[~self._seen.capped].min(axis=0) > UNTRIED) & ~np.isnan(point)
        return bool(untried.any() or self._unexplained[self._nearest((offsets**2).sum(axis=1))].any())

    def is_like_rival(self, point: np.ndarray, rival: np.ndarray) -> bool:
        return bool(self._roots.distances(point[None], rival[None]).item() <= LIKE_RIVAL**2)

    def worst_standings(
        self, point: np.ndarray, instance: int, cost: float, shares: np.ndarray, rivals: np.ndarray | None
    ) -> np.ndarray:
        """At each check, the worst from which a run of this setting can hope to end at that cost.

        The checks come at these shares of the budget. It is no better than any from which a run of a similar setting
        has ended so well. In a race, where a cap drops its trial for good, nor than any from which one has caught up,
        nor than the `rivals`: standings on this instance, with a row for each run.
        """
        (mean,), (deviation,) = self._roots.predict(point[None])
        gains = (mean + HOPE * deviation).clip(0) ** 2
        aim, (distances,) = self._excess(cost, instance), self._roots.distances(point[None], self._seen.points)
        similar = (distances <= SIMILAR**2) | self._nearest(distances)
        standings, ends = (each[similar & ~self._seen.capped] for each in (self._standings, self._ends[:, None]))
        hopeful = [standings[ends[:, 0] <= aim]]
        if rivals is not None:
            hopeful += [np.where(standings - ends >= CAUGHT_UP, standings, -np.inf), self._excess(rivals, instance)]
        shown = np.vstack(hopeful).max(axis=0, initial=-np.inf)
        return self._cost(np.fmax(aim + gains + LATE_EXCESS * shares**2, shown + SAME_EXCESS), instance)

    def endings(self, points: np.ndarray, instances: np.ndarray, checks: np.ndarray, last: np.ndarray) -> np.ndarray:
        """Where runs would have ended that were capped at these checks. None is taken to have been a good run.

        One that stood unlike any finished run is put level with those, so that the search tries its like again.
        """
        mean, deviation = (each[np.arange(len(checks)), checks] for each in self._roots.predict(points))
        stood = self._excess(last, instances)
        excess = np.where(stood > self._far[checks], 0, stood - mean.clip(0) ** 2 - deviation**2)
        return np.fmin(self._cost(excess.clip(0), instances), last)

    def _nearest(self, distances: np.ndarray) -> np.ndarray:
        """Which runs are those of the nearest settings."""
        return distances <= np.sort(distances[self._firsts])[:NEAREST][-1]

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
        distances, fits = self.distances(self._points, self._points), []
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
        near = np.exp(-self._width * self.distances(points, self._points)) @ self._whitening
        unknown = (1 - (near**2).sum(axis=1)).clip(0) + self._noise
        return self._mean + near @ self._whitened, np.sqrt(unknown[:, None] * self._scales)

    def distances(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Squared, with each parameter weighted by its relevance."""
        points, others = (np.nan_to_num(each, nan=0.5) for each in (points, others))
        total = np.zeros((len(points), len(others)))
        for new, known, weight, unordered in zip(points.T, others.T, self._weights, self._unordered, strict=True):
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
