"""Each group's ranking and pairwise tests, and the arms' ranks across instances."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from sweep.comparison import statistics
from sweep.comparison.groups import Entry, Group
from sweep.comparison.statistics import ALPHA, Interval


@dataclass
class Contrast:
    """How the runs of a first arm differ from those of a second."""

    lead: float
    """The second's mean loss minus the first's."""
    interval: Interval
    effect: float
    """The chance that a run of the first beats a run of the second."""
    test: str
    p: float
    ranks_agree: bool
    """Whether the test's ranks favour the first."""
    p_adjusted: float = 1.0

    @property
    def decided(self) -> bool:
        """A rank test says nothing for a mean that points the other way."""
        return self.p_adjusted < ALPHA and self.lead > 0 and self.ranks_agree


@dataclass(frozen=True)
class Standing:
    entry: Entry
    mean: float
    interval: Interval
    gain: Contrast | None
    """Of the tuned parameters over the defaults."""


@dataclass(frozen=True)
class Pair:
    """`a` is the higher in the ranking."""

    a: Standing
    b: Standing
    contrast: Contrast


@dataclass(frozen=True)
class Ranking:
    group: Group
    standings: list[Standing]
    """The lowest mean loss first."""
    pairs: list[Pair]

    @property
    def leads(self) -> list[Pair]:
        """The first arm against each other one."""
        return self.pairs[: len(self.standings) - 1]

    @property
    def winner(self) -> Standing | None:
        """The arm that beats every other."""
        return self.standings[0] if self.leads and all(pair.contrast.decided for pair in self.leads) else None

    def place(self, standing: Standing) -> int:
        return 1 + sum(other.mean < standing.mean for other in self.standings)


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
    _adjust([pair.contrast for ranking in rankings for pair in ranking.pairs])
    _adjust([standing.gain for ranking in rankings for standing in ranking.standings if standing.gain])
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


def strata(runs: pd.DataFrame) -> list[np.ndarray]:
    """The losses on each instance, of runs that are ordered by instance."""
    return np.split(runs["loss"].to_numpy(), np.flatnonzero(np.diff(pd.factorize(runs["instance_digest"])[0])) + 1)


def _rank(group: Group) -> Ranking:
    standings = sorted((_standing(entry, group) for entry in group.entries), key=lambda standing: standing.mean)
    pairs = [Pair(a, b, _contrast(a.entry.runs, b.entry.runs, group)) for a, b in combinations(standings, 2)]
    return Ranking(group, standings, pairs)


def _standing(entry: Entry, group: Group) -> Standing:
    sample = strata(entry.runs)
    return Standing(
        entry,
        statistics.mean(sample, geometric=group.geometric),
        statistics.mean_interval(sample, geometric=group.geometric),
        None if entry.baseline.empty else _contrast(entry.runs, entry.baseline, group),
    )


def _contrast(first: pd.DataFrame, second: pd.DataFrame, group: Group) -> Contrast:
    """Runs are paired where both arms met exactly the same seeds. Otherwise all runs count, as independent samples."""
    x, y = strata(first), strata(second)
    paired = list(map(len, x)) == list(map(len, y)) and np.array_equal(first["seed"], second["seed"])
    effect = statistics.superiority(x, y)
    if paired:
        scales = [np.mean([a, b]) if group.geometric else 1 for a, b in zip(x, y, strict=True)]
        gaps = np.concatenate([(b - a) / scale for a, b, scale in zip(x, y, scales, strict=True)])
        test, (p, shift) = "wilcoxon", statistics.signed_rank(gaps)
    else:
        test, (p, shift) = "mann-whitney" if len(x) == 1 else "van-elteren", statistics.rank_sum(y, x)
    lead = statistics.mean(y, geometric=group.geometric) - statistics.mean(x, geometric=group.geometric)
    interval = statistics.difference_interval(y, x, paired=paired, geometric=group.geometric)
    return Contrast(lead, interval, effect, test, p, shift > 0)


def _adjust(contrasts: Sequence[Contrast]) -> None:
    for contrast, p in zip(contrasts, statistics.holm([contrast.p for contrast in contrasts]), strict=True):
        contrast.p_adjusted = p
