"""How one series of runs differs from another on the same instances. The test and the interval are of the means."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from sweep.comparison import intervals, permutation, statistics
from sweep.comparison.design import FEWEST_OBSERVATIONS
from sweep.comparison.intervals import UNKNOWN, Ends, Estimate, Interval
from sweep.comparison.statistics import ALPHA, RankTest, Strata


class Evidence(NamedTuple):
    """For a lead: the second's mean loss minus the first's, or the logarithm of the ratio of geometric means."""

    lead: Estimate
    permuted: np.ndarray
    """The size of t under each permutation, with the observed one first."""
    observations: int
    level: Any
    levels: Ends | None
    """The first's mean and, if it is geometric, its interval."""

    def intervals(self, critical: Any, significant: Any) -> tuple[Ends, Ends]:
        """Of the difference and of the ratio."""
        unknown = (np.nan, np.nan)
        if self.observations < FEWEST_OBSERVATIONS:  # The test rejects no value at all.
            return unknown, unknown
        low, high = intervals.lead_interval(self.lead, critical, significant)
        if self.levels is None:
            return (low, high), unknown
        ratios = intervals.exp(low), intervals.exp(high)
        return intervals.difference_from_ratio(intervals.exp(self.lead.value), ratios, self.level, self.levels), ratios


@dataclass
class Contrast:
    lead: float
    """The second's mean loss minus the first's."""
    ratio: float | None
    """Under a geometric mean: the second's over the first's."""
    leads: np.ndarray
    """On each instance. Under a geometric mean, as logarithms of ratios."""
    effect: float
    """The chance that a run of the first beats a run of the second."""
    ranks: RankTest
    """The second view. Its shift is positive where the ranks favour the first."""
    test: Literal["paired permutation", "unpaired permutation", "none"]
    evidence: Evidence | None = field(repr=False)
    """None where the results are certain."""
    p: float = 1.0
    p_adjusted: float = 1.0
    interval: Interval = UNKNOWN
    ratio_interval: Interval = UNKNOWN
    leader_fails_more: bool = False
    """Whether the one with the better mean has more failed runs, so that a larger charge would reverse the lead."""

    @property
    def clear(self) -> bool:
        """Whether the means differ by the test."""
        return self.p_adjusted < ALPHA and self.lead != 0

    @property
    def withheld(self) -> bool:
        return self.clear and self.leader_fails_more

    @property
    def decided(self) -> bool:
        """Whether the first is clearly better."""
        return self.clear and not self.withheld and self.lead > 0

    @property
    def reversed(self) -> bool:
        """Whether the second is."""
        return self.clear and not self.withheld and self.lead < 0

    @property
    def too_few(self) -> bool:
        """Whether no difference, however large, could have been clear."""
        return self.evidence is not None and self.evidence.observations < FEWEST_OBSERVATIONS


def strata(runs: pd.DataFrame) -> list[np.ndarray]:
    """The losses on each instance, of runs that are ordered by instance."""
    losses, instances = runs["loss"].to_numpy(), runs["instance_digest"].array
    keys = np.asarray(getattr(instances, "codes", instances))
    return [losses[start:end] for start, end in pairwise([0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1), None])]


def evidence(
    first: Strata, second: Strata, *, paired: bool, geometric: bool, by_instance: bool, draws: int = permutation.DRAWS
) -> Evidence:
    x, y = (intervals.observations(each, geometric=geometric, by_instance=by_instance) for each in (first, second))
    if paired and geometric and not by_instance:
        samples = [_as_log_ratio(a, b) / len(first) for a, b in zip(first, second, strict=True)]
        permuted = permutation.paired_ratio(first, second, draws)
    elif paired or by_instance:
        samples = [statistics.differences(b, a) for a, b in zip(x, y, strict=True)]
        permuted = permutation.paired(samples, draws)
    else:
        samples, permuted = [*y, *(-each for each in x)], permutation.unpaired(x, y, draws)
    count = sum(sample.shape[-1] for sample in samples)
    if not (paired or by_instance) and (permuted >= permuted.max() * (1 - 1e-6)).mean() >= ALPHA and count < 10:
        count //= 2  # Three runs against three are no better than three pairs.
    levels = intervals.mean_interval(first, geometric=True, by_instance=by_instance) if geometric else None
    return Evidence(intervals.estimate(samples), permuted, count, statistics.mean(first, geometric=geometric), levels)


def _as_log_ratio(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Values whose mean is the logarithm of the ratio of the means, and which vary as it does."""
    own, other = first.mean(-1, keepdims=True), second.mean(-1, keepdims=True)
    return np.log(other / own) + statistics.differences(second / other, first / own)


def contrast(
    first: pd.DataFrame, second: pd.DataFrame, *, geometric: bool, by_instance: bool, certain: bool
) -> Contrast:
    """Runs are paired where both met exactly the same seeds. Otherwise all runs count, as independent samples."""
    x, y = strata(first), strata(second)
    by_instance |= intervals.lacks_repeats(x) or intervals.lacks_repeats(y)
    paired = by_instance or (list(map(len, x)) == list(map(len, y)) and np.array_equal(first["seed"], second["seed"]))
    own, other = statistics.instance_means(x), statistics.instance_means(y)
    leads = statistics.differences(other, own)
    if geometric:
        leads = np.log1p(leads / own)
    if by_instance:
        ranks = statistics.signed_rank(leads)
    elif paired:
        scales = (own + other) / 2 if geometric else np.ones(len(x))
        ranks = statistics.signed_rank(np.concatenate([(b - a) / s for a, b, s in zip(x, y, scales, strict=True)]))
    else:
        ranks = statistics.rank_sum(y, x)
    level, behind = (statistics.mean(each, geometric=geometric) for each in (x, y))
    lead = float(statistics.differences(behind, level))
    ratio = float(1 + lead / level) if geometric else None
    found = Contrast(lead, ratio, leads, statistics.superiority(x, y), ranks, "none", None)
    if certain:
        found.p = found.p_adjusted = float(lead == 0)
        found.interval, found.ratio_interval = (lead, lead), (ratio, ratio) if ratio else UNKNOWN
    else:
        found.test = "paired permutation" if paired else "unpaired permutation"
        found.evidence = evidence(x, y, paired=paired, geometric=geometric, by_instance=by_instance)
        adjust([[found]])
    return found


def adjust(families: Sequence[Sequence[Contrast]]) -> None:
    """Correct the p-values and intervals of all of them together. Those of one inner list share their instances."""
    tested, permuted = [], []
    for number, family in enumerate(families):
        independent = np.random.default_rng(number).permutation(permutation.DRAWS)
        for each in family:
            if each.evidence:
                tested.append((each, each.evidence))
                permuted.append(each.evidence.permuted[independent])
    if not tested:
        return
    decisions = permutation.step_down(np.array([own.permuted[0] for _, own in tested]), np.array(permuted))
    for (each, own), p, adjusted, critical in zip(tested, *decisions, strict=True):
        each.p, each.p_adjusted = float(p), float(adjusted)
        each.interval, each.ratio_interval = map(intervals.known, own.intervals(float(critical), adjusted < ALPHA))
