"""How one series of runs differs from another on the same instances."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from sweep.comparison import intervals, statistics
from sweep.comparison.intervals import UNKNOWN, Interval
from sweep.comparison.statistics import ALPHA

FEWEST_INSTANCES = 8
"""From so many on, an instance is the unit of tests and intervals."""


@dataclass
class Contrast:
    lead: float
    """The second's mean loss minus the first's."""
    interval: Interval
    effect: float
    """The chance that a run of the first beats a run of the second."""
    test: str
    p: float
    shift: float
    """Positive where the test's ranks favour the first."""
    leads: np.ndarray
    """On each instance. Under a geometric mean, as logarithms of ratios."""
    by_instance: bool
    ratio: float | None = None
    """Under a geometric mean: the second's over the first's."""
    ratio_interval: Interval = UNKNOWN
    p_adjusted: float = 1.0

    @property
    def decided(self) -> bool:
        """Whether the first is clearly better."""
        return self._favours(1)

    @property
    def reversed(self) -> bool:
        """Whether the second is."""
        return self._favours(-1)

    @property
    def excludes_zero(self) -> bool:
        low, high = self.interval
        return low is not None and high is not None and (low > 0 or high < 0)

    def _favours(self, side: int) -> bool:
        """A rank test says nothing for a mean that points the other way.

        Over the runs of a few instances it would also find arms that differ on each instance but not on the whole.
        """
        sound = self.by_instance or len(self.leads) == 1 or self.excludes_zero
        return self.p_adjusted < ALPHA and side * self.lead > 0 and side * self.shift > 0 and sound


def strata(runs: pd.DataFrame) -> list[np.ndarray]:
    """The losses on each instance, of runs that are ordered by instance."""
    losses, instances = runs["loss"].to_numpy(), runs["instance_digest"].array
    keys = np.asarray(getattr(instances, "codes", instances))
    return [losses[start:end] for start, end in pairwise([0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1), None])]


def counts_instances(instances: int, runs: int) -> bool:
    """Whether an instance is the unit. With one run on each, there is no other."""
    return instances >= FEWEST_INSTANCES or runs == instances > 1


def contrast(first: pd.DataFrame, second: pd.DataFrame, *, geometric: bool, by_instance: bool) -> Contrast:
    """Runs are paired where both met exactly the same seeds. Otherwise all runs count, as independent samples."""
    x, y = strata(first), strata(second)
    paired = list(map(len, x)) == list(map(len, y)) and np.array_equal(first["seed"], second["seed"])
    own, other = statistics.instance_means(x), statistics.instance_means(y)
    leads = statistics.differences(other, own)
    if geometric:
        leads = np.log1p(leads / own)
    if by_instance:
        test, (p, shift) = "wilcoxon", statistics.signed_rank(leads)
    elif paired:
        scales = (own + other) / 2 if geometric else np.ones(len(x))
        gaps = np.concatenate([(b - a) / scale for a, b, scale in zip(x, y, scales, strict=True)])
        test, (p, shift) = "wilcoxon", statistics.signed_rank(gaps)
    else:
        test, (p, shift) = "mann-whitney" if len(x) == 1 else "van-elteren", statistics.rank_sum(y, x)
    level, behind = (statistics.mean(each, geometric=geometric) for each in (x, y))
    lead = float(statistics.differences(np.array(behind), np.array(level)))
    found = Contrast(lead, UNKNOWN, statistics.superiority(x, y), test, p, shift, leads, by_instance)
    if geometric:
        found.ratio = 1 + lead / level
        found.ratio_interval = intervals.ratio_interval(y, x, paired=paired, by_instance=by_instance)
        levels = intervals.mean_interval(x, geometric=True, by_instance=by_instance)
        found.interval = intervals.difference_from_ratio(found.ratio, found.ratio_interval, level, levels)
    else:
        found.interval = intervals.difference_interval(y, x, paired=paired, by_instance=by_instance)
    return found


def adjust(contrasts: Sequence[Contrast]) -> None:
    """Apply Holm's correction to them as one family."""
    for each, p in zip(contrasts, statistics.holm([each.p for each in contrasts]), strict=True):
        each.p_adjusted = p
