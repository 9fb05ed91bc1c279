"""Each group's ranking and pairwise tests, and the arms' ranks across instances."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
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

    @property
    def defaults_better(self) -> bool:
        """Whether the defaults are to be preferred to the tuned setting."""
        if self.gain is None or self.entry.baseline_ruled_out:
            return False
        return self.gain.lead < 0 or bool(self.entry.ruled_out)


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
    """The lowest mean loss first, but those that are ruled out last."""
    pairs: list[Pair]
    """Of the contenders."""

    @property
    def contenders(self) -> list[Ranked]:
        return [arm for arm in self.ranked if not arm.entry.ruled_out]

    @property
    def leads(self) -> list[Pair]:
        """The first arm against each other one."""
        return self.pairs[: max(len(self.contenders) - 1, 0)]

    @property
    def winner(self) -> Ranked | None:
        """The arm that beats every other which isn't ruled out. One without any result can't win."""
        if len(self.ranked) < 2 or not self.contenders:
            return None
        first = self.ranked[0]
        has_result = first.entry.runs["solved" if self.group.goal.effort_unit else "answered"].any()
        beats_all = all(pair.contrast.decided for pair in self.leads) and not self.unbeaten_defaults
        return first if has_result and beats_all else None

    @cached_property
    def unbeaten_defaults(self) -> list[Pair]:
        """The first arm against other arms' defaults, where those are recommended and it doesn't beat them."""
        first, others = self.ranked[0], [arm for arm in self.ranked[1:] if arm.defaults_better and self.contenders]
        pairs = [Pair(first, arm, self.group.contrast(first.entry.runs, arm.entry.baseline)) for arm in others]
        adjust([[pair.contrast for pair in pairs]])
        return [pair for pair in pairs if not pair.contrast.decided]

    def side_by_ranks(self, pair: Pair) -> int:
        """1 where the ranks clearly favour `a`, and -1 for `b`. Over instances it is what Nemenyi's diagram shows."""
        if not self.group.by_instance:
            clear = pair.contrast.ranks.p * len(self.pairs) < statistics.ALPHA and not self.group.certain
            return clear * int(np.sign(pair.contrast.ranks.shift))
        found = self._mean_ranks
        lead = found.ranks[pair.b.entry.label] - found.ranks[pair.a.entry.label]
        return (found.p < statistics.ALPHA and abs(lead) > found.critical_difference) * int(np.sign(lead))

    @cached_property
    def _mean_ranks(self) -> "MeanRanks":
        return mean_ranks([self.group])[0]

    def place(self, arm: Ranked) -> int:
        rivals = [other for other in self.ranked if bool(other.entry.ruled_out) == bool(arm.entry.ruled_out)]
        ahead = sum(bool(statistics.differences(np.array(arm.mean), np.array(other.mean)) > 0) for other in rivals)
        return 1 + ahead + len(self.contenders) * bool(arm.entry.ruled_out)


@dataclass(frozen=True)
class MeanRanks:
    """Friedman's test over instances, with the best arm first."""

    title: str
    instances: int
    ranks: dict[str, float]
    p: float
    critical_difference: float


def rank(groups: Sequence[Group]) -> list[Ranking]:
    """The correction spans all groups, so the chance of any false winner stays below `ALPHA`."""
    rankings = [_rank(group) for group in groups]
    adjust([[pair.contrast for pair in ranking.pairs] for ranking in rankings])
    adjust([[arm.gain for arm in ranking.ranked if arm.gain] for ranking in rankings])
    return rankings


def mean_ranks(groups: Sequence[Group]) -> list[MeanRanks]:
    """Ranks need no common scale, so they also span the problems, where all have the same arms."""
    scopes = [(group.title, [group]) for group in groups]
    labels = {frozenset(entry.label for entry in group.entries if not entry.ruled_out) for group in groups}
    if len(labels) == 1 and len({group.problem for group in groups}) == len(groups) > 1:
        scopes.insert(0, ("all problems", list(groups)))
    results = []
    for title, scope in scopes:
        means: dict[str, list[float]] = {}
        for entry in (entry for group in scope for entry in group.entries if not entry.ruled_out):
            means.setdefault(entry.label, []).extend(stratum.mean() for stratum in strata(entry.runs))
        table = np.array(list(means.values())).T
        if means and min(table.shape) > 1:
            ranks, p, critical = statistics.friedman(table)
            ordered = sorted(zip(means, ranks.tolist(), strict=True), key=lambda item: item[1])
            results.append(MeanRanks(title, len(table), dict(ordered), p, critical))
    return results


def _rank(group: Group) -> Ranking:
    ranked = [_ranked(entry, group) for entry in group.entries]
    ranked.sort(key=lambda arm: (bool(arm.entry.ruled_out), arm.mean))
    contenders = [arm for arm in ranked if not arm.entry.ruled_out]
    pairs = [Pair(a, b, group.contrast(a.entry.runs, b.entry.runs)) for a, b in combinations(contenders, 2)]
    return Ranking(group, ranked, pairs)


def _ranked(entry: Entry, group: Group) -> Ranked:
    gain = None if entry.baseline.empty else group.contrast(entry.runs, entry.baseline)
    return Ranked(entry, *group.estimate(entry.runs), gain)
