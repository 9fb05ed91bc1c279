"""Sampling and evaluating the mixture that Optuna's TPE has estimated.

Optuna does without SciPy, and spends most of a trial on the normal distribution in plain Python. This draws the same
random numbers, and agrees with it up to rounding.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

_TINY = 1e-300


class Mixture(NamedTuple):
    weights: np.ndarray
    distributions: list[Any]
    """For each parameter, those of all components: truncated normal ones, or the `weights` of categories."""

    def sample(self, random: np.random.RandomState, count: int) -> np.ndarray:
        chosen = random.choice(len(self.weights), p=self.weights, size=count)
        points = np.empty((count, len(self.distributions)))
        for column, each in enumerate(self.distributions):
            if _is_categorical(each):
                below = np.cumsum(each.weights[chosen, :-1], axis=1)
                points[:, column] = (below < random.rand(count, 1)).sum(axis=1)
        for column, each in enumerate(self.distributions):
            if not _is_categorical(each):
                points[:, column] = _numbers(each, chosen, random.uniform(size=count))
        return points

    def log_pdf(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        terms = np.tile(np.log(self.weights), (len(points), 1))
        for values, each in zip(points.T, self.distributions, strict=True):
            terms += np.log(each.weights.T)[values.astype(int)] if _is_categorical(each) else _log_pdf(each, values)
        largest = terms.max(axis=1)
        return np.log(np.exp(terms - largest[:, None]).sum(axis=1)) + largest


def _is_categorical(distribution: Any) -> bool:
    return hasattr(distribution, "weights")


def _numbers(normal: Any, chosen: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    mean, deviation = normal.mu[chosen], normal.sigma[chosen]
    low, high = (ndtr((end - mean) / deviation) for end in (normal.adapted_low, normal.adapted_high))
    values = mean + deviation * ndtri(low + quantiles * (high - low))
    values = np.exp(values) if normal.is_log else values
    if normal.step:
        values = normal.low + np.round((values - normal.low) / normal.step) * normal.step
    return values.clip(normal.low, normal.high)


def _log_pdf(normal: Any, values: np.ndarray) -> np.ndarray:
    """For each value and component."""

    def standard(ends: np.ndarray) -> np.ndarray:
        return ((np.log(ends) if normal.is_log else ends)[:, None] - normal.mu) / normal.sigma

    inside = _mass((normal.adapted_low - normal.mu) / normal.sigma, (normal.adapted_high - normal.mu) / normal.sigma)
    if not normal.step:
        return -0.5 * standard(values) ** 2 - np.log(normal.sigma * inside)
    distinct, places = np.unique(values, return_inverse=True)
    return np.log(_mass(standard(distinct - normal.step / 2), standard(distinct + normal.step / 2)) / inside)[places]


def _mass(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The upper tail is mirrored, since differences close to 1 would lose their digits."""
    side = np.where(low > 0, -1, 1)
    return np.maximum(np.abs(ndtr(side * high) - ndtr(side * low)), _TINY)
