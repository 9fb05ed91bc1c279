"""Where rare, very bad runs are more common.

The Gaussian process works on a scale that tames outliers, so it learns the typical run. A mean also depends on the rare
crash or time-out. Where those are spread evenly they change no ranking, and following them would only add noise. So
they count once a threshold on some parameter clearly sets them apart.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import xlogy

OUTLIER = 4.0
"""In deviations of the noise: how much of a run's loss the scale must have hidden."""
MOST_RISKS = 4


class Risk(NamedTuple):
    """A penalty that only rises, or only falls, along one feature."""

    feature: int
    values: np.ndarray
    penalties: np.ndarray


def find_risks(features: np.ndarray, hidden: np.ndarray, noise: float) -> list[Risk]:
    """`hidden` is by how much each run's response understates its loss.

    Each further risk is sought among the runs on the safe side of the last one's threshold.
    """
    found: list[Risk] = []
    hidden = np.where(hidden > OUTLIER * noise, hidden, 0)
    # The more features there are, the further chance alone gets.
    needed = 2 * np.log(features.shape[1]) + 4
    while len(found) < MOST_RISKS and (total := int(np.count_nonzero(hidden))) > 2:
        order = np.argsort(features, axis=0, kind="stable")
        values, count = np.take_along_axis(features, order, axis=0), len(hidden)
        below, outliers = np.arange(1, count)[:, None], np.cumsum((hidden > 0)[order], axis=0)[:-1]
        gains = _fit(outliers, below) + _fit(total - outliers, count - below) - _fit(total, count)
        gains[values[1:] == values[:-1]] = 0
        gains[:, [risk.feature for risk in found]] = 0
        row, feature = np.unravel_index(gains.argmax(), gains.shape)
        if 2 * gains[row, feature] < needed:
            break
        rising = bool(outliers[row, feature] / (row + 1) < total / count)
        distinct, places, runs = np.unique(features[:, feature], return_inverse=True, return_counts=True)
        rates = isotonic_regression(np.bincount(places, hidden > 0) / runs, weights=runs, increasing=rising).x
        found.append(Risk(int(feature), distinct, noise * np.arcsinh(rates * np.median(hidden[hidden > 0]) / noise)))
        safe = (features[:, feature] > values[row, feature]) != rising
        features, hidden = features[safe], hidden[safe]
    return found


def penalties(risks: list[Risk], features: np.ndarray) -> np.ndarray:
    each = (np.interp(features[:, risk.feature], risk.values, risk.penalties) for risk in risks)
    return sum(each, np.zeros(len(features)))


def _fit(outliers: np.ndarray | int, runs: np.ndarray | int) -> np.ndarray:
    """The log-likelihood of so many outliers at their own rate."""
    return xlogy(outliers, outliers / runs) + xlogy(runs - outliers, 1 - outliers / runs)
