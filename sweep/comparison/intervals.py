"""Estimates of means and of their differences, with 95% intervals.

With `by_instance`, each instance's mean is one observation and an interval speaks of instances like these. Otherwise
the runs are the observations, within their instances, and it speaks of these instances alone.

Runs lie along the last axis. Any axes before it hold separate studies. An end that isn't known is NaN.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from sweep.comparison.design import FEWEST_OBSERVATIONS
from sweep.comparison.statistics import ALPHA, Strata, instance_means

FEWEST_RUNS_FOR_SKEW = 8

Interval = tuple[float, float] | tuple[None, None]
UNKNOWN = (None, None)
Ends = tuple[Any, Any]


class Estimate(NamedTuple):
    """Of the sum of independent samples' means."""

    value: Any
    error: Any
    quantile: Any
    """Student's, with Welch and Satterthwaite's degrees of freedom."""
    below: Any
    above: Any
    """How many standard errors an interval reaches to each side with Hall's correction for skewness."""


def observations(strata: Strata, *, geometric: bool, by_instance: bool) -> list[np.ndarray]:
    """Independent samples whose means add up to the mean, or to the logarithm of the geometric mean."""
    if by_instance or lacks_repeats(strata):
        means = instance_means(strata)
        return [np.log(means) if geometric else means]
    return [(_as_logarithms(runs) if geometric else runs) / len(strata) for runs in strata]


def lacks_repeats(strata: Strata) -> bool:
    return min(runs.shape[-1] for runs in strata) < 2


def estimate(samples: Strata) -> Estimate:
    counts = np.array([sample.shape[-1] for sample in samples], float)
    value = sum(sample.mean(-1) for sample in samples)
    centred = [(each - each.mean(-1, keepdims=True)) * (np.ptp(each, axis=-1, keepdims=True) > 0) for each in samples]
    pooled = np.concatenate(centred, axis=-1)
    scale = np.abs(pooled).max(-1, keepdims=True) + np.finfo(float).tiny
    with np.errstate(divide="ignore", invalid="ignore"):
        squares, cubes, fourths = (np.stack([((each / scale) ** k).sum(-1) for each in centred], -1) for k in (2, 3, 4))
        variances = squares / (counts - 1) / counts
        error = np.sqrt(variances.sum(-1))
        freedom = np.where(error > 0, error**4 / (variances**2 / (counts - 1)).sum(-1), (counts - 1).sum())
        skew = (cubes / (counts * (counts - 1) * (counts - 2).clip(1))).sum(-1) / error**3
        together = skew
        if len(samples) > 1 and counts.min() < FEWEST_RUNS_FOR_SKEW:  # Within an instance, so few runs show no tail.
            runs = np.concatenate(samples, axis=-1)
            runs = (runs - runs.mean(-1, keepdims=True)) / (np.ptp(runs, axis=-1, keepdims=True))
            together = (runs**3).sum(-1) / np.square(runs).sum(-1) ** 1.5
        quantile = special.stdtrit(freedom, 1 - ALPHA / 2)
        # A long tail also makes the variance less certain, which Satterthwaite's formula tells from the kurtosis.
        fewer = 2 * error**4 / ((fourths - squares**2 / counts).clip(0) / (counts * (counts - 1)) ** 2).sum(-1)
        wider, reaches = special.stdtrit(np.fmin(freedom, fewer), 1 - ALPHA / 2), []
        for side in (-1, 1):
            farthest = len(samples) * (side * pooled / scale).max(-1) / error
            reach = np.fmax(_hall(wider, side * skew), _hall(wider, side * together))
            reaches.append(np.fmax(quantile, np.minimum(reach, farthest)))
    return Estimate(value, error * scale[..., 0], quantile, *reaches)


def mean_interval(strata: Strata, *, geometric: bool = False, by_instance: bool = False) -> Ends:
    """Student's, with Hall's correction on the side of the bad runs. It holds only what the runs make possible."""
    samples = observations(strata, geometric=geometric, by_instance=by_instance)
    found = estimate(samples)
    low, high = found.value - found.quantile * found.error, found.value + found.above * found.error
    if geometric:
        if not by_instance and not lacks_repeats(strata):  # The logarithm of a few runs' mean tends to be too low.
            high = high + np.mean([runs.var(-1, ddof=1) / runs.shape[-1] / runs.mean(-1) ** 2 for runs in strata], 0)
        return exp(low), exp(high)
    if sum(sample.shape[-1] for sample in samples) >= FEWEST_OBSERVATIONS:
        low = np.maximum(low, len(samples) * np.concatenate(samples, axis=-1).min(-1))
    runs = np.concatenate(strata, axis=-1)
    return (
        np.where(runs.min(-1) >= 0, np.maximum(low, 0), low),
        np.where(runs.max(-1) <= 0, np.minimum(high, 0), high),
    )


def lead_interval(lead: Estimate, critical: Any, significant: Any) -> Ends:
    """The estimate give or take the test's critical value in standard errors, so it excludes 0 if the test does.

    Where that leaves a choice it also holds Student's interval, and away from 0 it reaches as far as Hall's does.
    """
    size, side = np.abs(lead.value), np.where(lead.value < 0, -1, 1)
    near = size - np.maximum(critical, lead.quantile) * lead.error
    tested = np.maximum(size - critical * lead.error, size * 1e-9)
    near = np.where(significant, np.where(near > 0, near, tested), np.minimum(near, 0))
    far = size + np.maximum(critical, np.maximum(lead.above, lead.below)) * lead.error
    far = np.where(significant, far, np.maximum(far, 2 * size))
    return np.where(side > 0, near, -far) + 0.0, np.where(side > 0, far, -near) + 0.0


def difference_from_ratio(ratio: Any, ratios: Ends, level: Any, levels: Ends) -> Ends:
    """Of a geometric mean `ratio` times the `level`, minus the level. It holds 0 exactly if the ratios hold 1."""
    ends = []
    for side, end in zip((-1, 1), ratios, strict=True):
        outwards = side * (end - 1) > 0
        with np.errstate(divide="ignore", invalid="ignore"):  # Both uncertainties are factors, and add in squares.
            scale = np.log(np.where(outwards, levels[1], levels[0]) / level)
            factor = np.hypot(np.log(np.divide(end - 1, ratio - 1)), scale)
        widened = (ratio - 1) * level * exp(np.where(outwards, factor, -factor))
        ends.append(np.where((end - 1) * (ratio - 1) > 0, widened, (end - 1) * level))
    return ends[0], ends[1]


def known(ends: Ends) -> Interval:
    """Of one study."""
    return UNKNOWN if np.isnan(ends).any() else (float(ends[0]), float(ends[1]))


def exp(logarithm: Any) -> Any:
    return np.exp(np.clip(logarithm, -700, 700))


def _hall(quantile: Any, skew: Any) -> Any:
    """The inverse of Hall's (1992) cubic transformation of t, given the mean's skewness. 0 without a tail."""
    return np.where(skew > 1e-9, 3 / skew * (1 - np.cbrt(1 - skew * (quantile + skew / 6))), 0)


def _as_logarithms(runs: np.ndarray) -> np.ndarray:
    """Values whose mean is the logarithm of the runs' mean, and which vary as the jackknife says that it does."""
    total, count = runs.sum(-1, keepdims=True), runs.shape[-1]
    others = np.maximum(total - runs, runs.min(-1, keepdims=True) * (count - 1))
    influences = (1 - count) * np.log(others / total)
    return np.log(total / count) + influences - influences.mean(-1, keepdims=True)
