"""95% intervals of means and of their differences: Student's, with more room on the side of a long tail.

With `by_instance`, each instance's mean is one observation and the interval speaks of instances like these. Otherwise
the runs are the observations, within their instances, and it speaks of these instances alone.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from sweep.comparison.statistics import ALPHA, Strata, differences, instance_means

SKEW_ALLOWANCE = 5.0
"""Times Johnson's correction for skewness. A small sample has seldom met a long tail, and so understates it."""
SHORT_SIDE_SHARE = 0.15
"""Of that allowance goes to the other side, since a skewed difference may well have a tail there too."""
FEWEST_RUNS_FOR_SKEW = 8

Interval = tuple[float, float] | tuple[None, None]
UNKNOWN = (None, None)


def mean_interval(strata: Strata, *, geometric: bool = False, by_instance: bool = False) -> Interval:
    low, high = interval = _of_sum(_observations(strata, geometric, by_instance))
    if low is None or high is None or not geometric:
        return interval
    if not by_instance and not _lacks_repeats(strata):  # The logarithm of a few runs' mean tends to be too low.
        high += float(np.mean([each.var(ddof=1) / len(each) / each.mean() ** 2 for each in strata]))
    return _exp(low), _exp(high)


def difference_interval(first: Strata, second: Strata, *, paired: bool, by_instance: bool = False) -> Interval:
    """Of the first mean minus the second."""
    return _of_difference(first, second, paired, False, by_instance)


def ratio_interval(first: Strata, second: Strata, *, paired: bool, by_instance: bool = False) -> Interval:
    """Of the first geometric mean over the second."""
    low, high = _of_difference(first, second, paired, True, by_instance)
    return UNKNOWN if low is None or high is None else (_exp(low), _exp(high))


def difference_from_ratio(ratio: float, ratios: Interval, level: float, levels: Interval) -> Interval:
    """Of a geometric mean `ratio` times the `level`, minus the level. It holds 0 exactly if the ratios hold 1."""
    if ratios[0] is None or levels[0] is None:
        return UNKNOWN
    ends = []
    for side, end in zip((-1, 1), ratios, strict=True):
        outwards = side * (end - 1) > 0
        scale = math.log(levels[outwards] / level)
        if (end - 1) * (ratio - 1) > 0:  # Both uncertainties are factors, and add in squares.
            factor = math.hypot(math.log((end - 1) / (ratio - 1)), scale)
            ends.append((ratio - 1) * level * _exp(factor if outwards else -factor))
        else:
            ends.append((end - 1) * level)
    return ends[0], ends[1]


def _of_difference(first: Strata, second: Strata, paired: bool, logarithms: bool, by_instance: bool) -> Interval:
    by_instance |= _lacks_repeats(first) or _lacks_repeats(second)
    x, y = (_observations(strata, logarithms, by_instance) for strata in (first, second))
    if paired or by_instance:
        return _of_sum([differences(a, b) for a, b in zip(x, y, strict=True)])
    return _of_sum([*x, *(-each for each in y)])


def _lacks_repeats(strata: Strata) -> bool:
    return min(map(len, strata)) < 2


def _observations(strata: Strata, logarithms: bool, by_instance: bool) -> list[np.ndarray]:
    """Independent samples whose means add up to the mean, or to the logarithm of the geometric mean."""
    means = instance_means(strata)
    if by_instance or _lacks_repeats(strata):
        return [np.log(means) if logarithms else means]
    if logarithms:
        strata = list(map(_as_logarithms, strata))
    return [stratum / len(strata) for stratum in strata]


def _as_logarithms(runs: np.ndarray) -> np.ndarray:
    """Values whose mean is the logarithm of the runs' mean, and which vary as the jackknife says that it does."""
    others = np.maximum(runs.sum() - runs, runs.min() * (len(runs) - 1))
    influences = (1 - len(runs)) * np.log(others / runs.sum())
    return math.log(runs.mean()) + influences - influences.mean()


def _of_sum(samples: Sequence[np.ndarray]) -> Interval:
    """Of the sum of independent samples' means, with Welch and Satterthwaite's degrees of freedom."""
    counts = np.array([len(sample) for sample in samples], float)
    if counts.min() < 2:
        return UNKNOWN
    total = float(sum(sample.mean() for sample in samples))
    centred = [sample - sample.mean() for sample in samples]
    scale = max(np.abs(each).max() for each in centred)
    if not any(np.ptp(sample) for sample in samples):
        return total, total
    variances = np.array([np.square(each / scale).sum() for each in centred]) / (counts - 1) / counts
    error = math.sqrt(variances.sum())
    thirds = np.array([((each / scale) ** 3).sum() for each in centred]) / (
        counts * (counts - 1) * (counts - 2).clip(1)
    )
    skews = [thirds.sum() / error**3]
    if len(samples) > 1 and counts.min() < FEWEST_RUNS_FOR_SKEW:  # Within an instance, so few runs show no tail.
        pooled = np.concatenate(samples) / scale
        pooled -= pooled.mean()
        skews.append((pooled**3).sum() / np.square(pooled).sum() ** 1.5)
    quantile = special.stdtrit(variances.sum() ** 2 / (variances**2 / (counts - 1)).sum(), 1 - ALPHA / 2)
    allowance = SKEW_ALLOWANCE * (2 * min(quantile, 2.5) ** 2 + 1) / 6
    tails = [max(0, *(side * skew for skew in skews)) for side in (-1, 1)]
    below, above = (quantile + allowance * max(tail, SHORT_SIDE_SHARE * max(tails)) for tail in tails)
    return float(total - below * error * scale), float(total + above * error * scale)


def _exp(logarithm: float) -> float:
    return math.exp(min(max(logarithm, -700), 700))
