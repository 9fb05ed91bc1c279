"""Means, and the statistics of ranks, on plain arrays in which lower is better.

A sample comes as strata, one array for each instance. Instances weigh equally, however many runs each has.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from studies.loss import overall

ALPHA = 0.05
ROUNDING = 1e-12
"""Numbers that differ by less than this share of their size are taken to be equal."""
# Up to these sizes a test enumerates every outcome, which stays exact under ties.
LARGEST_ENUMERATED_PAIRS = 13
MOST_ENUMERATED_SPLITS = 20_000

Strata = Sequence[np.ndarray]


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


def mean(strata: Strata, *, geometric: bool = False) -> Any:
    """The mean of the instances' means, or their geometric mean."""
    return overall(instance_means(strata), geometric=geometric)


def instance_means(strata: Strata) -> np.ndarray:
    sizes = np.array([runs.shape[-1] for runs in strata])
    return np.add.reduceat(np.concatenate(strata, axis=-1, dtype=float), sizes.cumsum() - sizes, axis=-1) / sizes


def without_rounding_noise(values: np.ndarray) -> np.ndarray:
    """Make numbers equal that only rounding tells apart, as it does 0.1 + 0.2 + 0.3 and 0.3 + 0.2 + 0.1."""
    levels, places = np.unique(values, return_inverse=True)
    distinct = np.r_[True, np.diff(levels) > ROUNDING * np.abs(levels[1:])][: len(levels)]
    return levels[distinct][np.cumsum(distinct) - 1][places].reshape(values.shape)


def differences(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """0 where only rounding tells them apart."""
    return np.where(np.abs(first - second) > ROUNDING * np.abs(first), first - second, 0.0)


def signed_rank(gaps: np.ndarray) -> RankTest:
    """Wilcoxon's test of paired differences. Zero differences are left out."""
    gaps = gaps[gaps != 0]
    gaps = np.sign(gaps) * without_rounding_noise(np.abs(gaps))
    ranks = stats.rankdata(np.abs(gaps))
    shift = float(np.sign(gaps) @ ranks)
    if len(gaps) > LARGEST_ENUMERATED_PAIRS:
        return RankTest(float(stats.wilcoxon(gaps).pvalue), shift)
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
        beaten_by = ordered.searchsorted(y, "left") + ordered.searchsorted(y, "right")
        chances.append(beaten_by.sum() / (2 * len(x) * len(y)))
    return float(np.mean(chances))


def friedman(table: np.ndarray) -> Friedman:
    """Friedman's test, corrected for ties, of a table with a row for each instance and a column for each arm."""
    instances, arms = table.shape
    ranks = stats.rankdata(without_rounding_noise(table), axis=1)
    centred = ranks - (arms + 1) / 2
    spread = (centred**2).sum()
    statistic = (arms - 1) * (centred.sum(axis=0) ** 2).sum() / spread if spread else 0.0
    range_quantile = stats.studentized_range.ppf(1 - ALPHA, arms, np.inf)
    critical = range_quantile * math.sqrt(arms * (arms + 1) / (12 * instances))
    return Friedman(ranks.mean(axis=0), float(stats.chi2.sf(statistic, arms - 1)), float(critical))
