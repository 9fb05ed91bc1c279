"""Each group's ranking and pairwise tests, and the arms' ranks across instances."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sweep.comparison import statistics
from sweep.comparison.contrast import Contrast, adjust, strata
from sweep.comparison.groups import Entry, Group
from sweep.comparison.intervals import Interval


@dataclass(frozen=True)
class Ranked:
    entry: Entry
    mean: float
    interval: Interval
    gain: Contrast | None
    """Of the tuned parameters over the defaults."""


@dataclass(frozen=True)
class Pair:
    """`a` is the higher in the ranking."""

    a: Ranked
    b: Ranked
    contrast: Contrast


@dataclass(frozen=True)
class Ranking:
    group: Group
    ranked: list[Ranked]
    """The lowest mean loss first."""
    pairs: list[Pair]

    @property
    def leads(self) -> list[Pair]:
        """The first arm against each other one."""
        return self.pairs[: len(self.ranked) - 1]

    @property
    def winner(self) -> Ranked | None:
        """The arm that beats every other."""
        return self.ranked[0] if self.leads and all(pair.contrast.decided for pair in self.leads) else None

    def place(self, arm: Ranked) -> int:
        return 1 + sum(
            bool(statistics.differences(np.array(arm.mean), np.array(other.mean)) > 0) for other in self.ranked
        )


@dataclass(frozen=True)
class MeanRanks:
    """Friedman's test over instances, with the best arm first."""

    title: str
    instances: int
    ranks: dict[str, float]
    p: float
    critical_difference: float


def rank(groups: Sequence[Group]) -> list[Ranking]:
    """Holm's correction spans all groups, so the chance of any false winner stays below `ALPHA`."""
    rankings = [_rank(group) for group in groups]
    adjust([pair.contrast for ranking in rankings for pair in ranking.pairs])
    adjust([arm.gain for ranking in rankings for arm in ranking.ranked if arm.gain])
    return rankings


def mean_ranks(groups: Sequence[Group]) -> list[MeanRanks]:
    """Ranks need no common scale, so they also span the problems, where all have the same arms."""
    scopes = [(group.title, [group]) for group in groups]
    labels = {frozenset(entry.label for entry in group.entries) for group in groups}
    if len(labels) == 1 and len({group.problem for group in groups}) == len(groups) > 1:
        scopes.insert(0, ("all problems", list(groups)))
    results = []
    for title, scope in scopes:
        means: dict[str, list[float]] = {}
        for entry in (entry for group in scope for entry in group.entries):
            means.setdefault(entry.label, []).extend(stratum.mean() for stratum in strata(entry.runs))
        table = np.array(list(means.values())).T
        if min(table.shape) > 1:
            ranks, p, critical = statistics.friedman(table)
            ordered = sorted(zip(means, ranks.tolist(), strict=True), key=lambda item: item[1])
            results.append(MeanRanks(title, len(table), dict(ordered), p, critical))
    return results


def _rank(group: Group) -> Ranking:
    ranked = sorted((_ranked(entry, group) for entry in group.entries), key=lambda arm: arm.mean)
    pairs = [Pair(a, b, group.contrast(a.entry.runs, b.entry.runs)) for a, b in combinations(ranked, 2)]
    return Ranking(group, ranked, pairs)


def _ranked(entry: Entry, group: Group) -> Ranked:
    gain = None if entry.baseline.empty else group.contrast(entry.runs, entry.baseline)
    return Ranked(entry, *group.estimate(entry.runs), gain)
