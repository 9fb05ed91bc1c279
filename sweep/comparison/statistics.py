"""The statistics, on plain arrays in which lower is better.

A sample comes as strata, one array for each instance. Instances weigh equally, however many runs each has.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from studies.loss import overall

ALPHA = 0.05
RESAMPLES = 10_000
# From this many runs on, the bootstrap of a mean is as good as normal, and resampling would only cost time.
LARGEST_RESAMPLED = 2_000
# Up to these sizes a test enumerates every outcome, which stays exact under ties.
LARGEST_ENUMERATED_PAIRS = 13
MOST_ENUMERATED_SPLITS = 20_000

Strata = Sequence[np.ndarray]
Interval = tuple[float, float] | tuple[None, None]


class RankTest(NamedTuple):
    p: float
    """Two-sided."""
    shift: float
    """Positive where the differences, or the first sample, rank high."""


class Friedman(NamedTuple):
    """Each arm's mean rank over the instances, and how far apart two must be to differ (Nemenyi)."""

    mean_ranks: np.ndarray
    p: float
    critical_difference: float


def mean(strata: Strata, *, geometric: bool = False) -> float:
    """The mean of the instances' means, or their geometric mean."""
    return float(overall([stratum.mean() for stratum in strata], geometric=geometric))


def mean_interval(strata: Strata, *, geometric: bool = False) -> Interval:
    """The 95% percentile bootstrap interval of `mean`. There is none until some instance has a second run."""
    if not _shows_noise(strata):
        return None, None
    (means,) = _resample([strata], np.random.default_rng(0), geometric)
    return _percentiles(means)


def difference_interval(first: Strata, second: Strata, *, paired: bool, geometric: bool = False) -> Interval:
    """The same for the first mean minus the second."""
    if not (_shows_noise(first) and _shows_noise(second)):
        return None, None
    generator = np.random.default_rng(0)
    if paired:
        minuend, subtrahend = _resample([first, second], generator, geometric)
    else:
        (minuend,), (subtrahend,) = (_resample([sample], generator, geometric) for sample in (first, second))
    return _percentiles(minuend - subtrahend)


def signed_rank(differences: np.ndarray) -> RankTest:
    """Wilcoxon's test of paired differences. Zero differences are left out."""
    differences = _without_rounding_noise(differences)
    differences = differences[differences != 0]
    ranks = stats.rankdata(np.abs(differences))
    shift = float(np.sign(differences) @ ranks)
    if len(differences) > LARGEST_ENUMERATED_PAIRS:
        return RankTest(float(stats.wilcoxon(differences).pvalue), shift)
    # SciPy enumerates too, but takes seconds where there are ties.
    sums = np.zeros(1)
    for rank in ranks:
        sums = np.concatenate([sums - rank, sums + rank])
    return RankTest(float(np.mean(np.abs(sums) >= abs(shift))), shift)


def rank_sum(first: Strata, second: Strata) -> RankTest:
    """The test of independent samples: Mann-Whitney's, or van Elteren's over several instances."""
    shift = variance = 0.0
    for x, y in zip(first, second, strict=True):
        ranks = stats.rankdata(np.concatenate([x, y])) / (len(x) + len(y) + 1)
        shift += float(ranks[: len(x)].sum()) - len(x) / 2
        variance += len(x) * len(y) / len(ranks) * ranks.var(ddof=1)
    if variance < 1e-12:
        return RankTest(1.0, 0.0)
    if len(first) > 1:
        return RankTest(float(2 * stats.norm.sf(abs(shift) / math.sqrt(variance))), shift)
    x, y = sorted((first[0], second[0]), key=len)
    if len(x) == 1:  # Its place among the others is all there is to go by.
        return RankTest(min(1.0, 2 * float(1 + min((y <= x).sum(), (y >= x).sum())) / (len(y) + 1)), shift)
    few = len(y) < 200 and math.comb(len(x) + len(y), len(x)) <= MOST_ENUMERATED_SPLITS
    method = stats.PermutationMethod(MOST_ENUMERATED_SPLITS) if few else "auto"
    return RankTest(float(stats.mannwhitneyu(x, y, method=method).pvalue), shift)


def superiority(first: Strata, second: Strata) -> float:
    """Vargha and Delaney's A: the chance that a run of the first beats one of the second, a tie counting half."""
    chances = []
    for x, y in zip(first, second, strict=True):
        ordered = np.sort(x)
        beaten_by = np.searchsorted(ordered, y, "left") + np.searchsorted(ordered, y, "right")
        chances.append(beaten_by.sum() / (2 * len(x) * len(y)))
    return float(np.mean(chances))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction, in the order given."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()


def fewest_decisive_pairs(tests: int) -> int:
    """The fewest paired runs with which a clean sweep is significant among so many tests."""
    return math.ceil(math.log2(2 * tests / ALPHA))


def friedman(table: np.ndarray) -> Friedman:
    """Friedman's test, corrected for ties, of a table with a row for each instance and a column for each arm."""
    instances, arms = table.shape
    ranks = stats.rankdata([_without_rounding_noise(row) for row in table], axis=1)
    centred = ranks - (arms + 1) / 2
    spread = (centred**2).sum()
    statistic = (arms - 1) * (centred.sum(axis=0) ** 2).sum() / spread if spread else 0.0
    range_quantile = stats.studentized_range.ppf(1 - ALPHA, arms, np.inf)
    critical = range_quantile * math.sqrt(arms * (arms + 1) / (12 * instances))
    return Friedman(ranks.mean(axis=0), float(stats.chi2.sf(statistic, arms - 1)), float(critical))


def _without_rounding_noise(values: np.ndarray) -> np.ndarray:
    """Round to 12 digits of the largest, so that 3/7 - 2/7 ties with 2/7 - 1/7."""
    largest = np.abs(values).max(initial=0)
    return np.round(values / largest, 12) if largest else values


def _shows_noise(strata: Strata) -> bool:
    return any(len(stratum) > 1 for stratum in strata)


def _resample(samples: Sequence[Strata], generator: np.random.Generator, geometric: bool) -> np.ndarray:
    """Bootstrap means, a row for each sample. Runs are drawn within their instances, the same ones in all samples."""
    large = sum(map(len, samples[0])) > LARGEST_RESAMPLED
    total = np.zeros((len(samples), RESAMPLES))
    for strata in zip(*samples, strict=True):
        runs = np.stack(strata)
        count = runs.shape[1]
        if large:
            covariance = np.atleast_2d(np.cov(runs, bias=True)) / count
            means = generator.multivariate_normal(runs.mean(axis=1), covariance, RESAMPLES, check_valid="ignore").T
            means = means.clip(runs.min(), runs.max())
        else:
            blocks = (generator.integers(count, size=(RESAMPLES // 10, count)) for _ in range(10))
            means = np.hstack([[values[picks].mean(axis=1) for values in runs] for picks in blocks])
        total += np.log(means) if geometric else means
    return np.exp(total / len(samples[0])) if geometric else total / len(samples[0])


def _percentiles(values: np.ndarray) -> Interval:
    low, high = np.quantile(values, [ALPHA / 2, 1 - ALPHA / 2])
    return float(low), float(high)
