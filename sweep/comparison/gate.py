"""Whether any arm is clearly worse than a reference, by more than a margin."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from solvers import InputError
from solvers.values.errors import at, match_name
from sweep.comparison import statistics
from sweep.comparison.analysis import Analysis
from sweep.comparison.contrast import Contrast, adjust, contrast, strata
from sweep.comparison.groups import Entry, Group
from sweep.comparison.intervals import Interval
from sweep.comparison.measures import failures
from sweep.comparison.ranking import Ranking
from sweep.wording import listed


class Margin(NamedTuple):
    size: float = 0.0
    relative: bool = False
    """Whether it is in percent of the reference's mean, and not in the unit of the goal."""

    @staticmethod
    def parse(text: str) -> "Margin":
        try:
            size = float(text.strip().removesuffix("%"))
        except ValueError:
            size = math.nan
        if not 0 <= size < 1e150:
            raise InputError(f"--margin {text}: expected a share such as 5%, or a number from 0 in the goal's unit")
        return Margin(size, text.strip().endswith("%"))


@dataclass(frozen=True)
class Check:
    """Of one arm. Its losses are tested against those of the reference made worse by the margin."""

    group: Group
    entry: Entry
    reference: Entry
    level: float
    """The reference's mean loss."""
    allowed: float
    """The margin, in the unit of the loss."""
    beyond: Contrast
    """Its lead is the loss beyond the margin."""
    failing: Contrast
    """Its lead is the share of runs that fail beyond the reference's. No margin applies to it."""

    @property
    def interval(self) -> Interval:
        """Of the loss beyond the margin. Under a geometric mean it is the ratio's, times the mean that is allowed."""
        low, high = self.beyond.ratio_interval
        if low is None or high is None:
            return self.beyond.interval
        return (low - 1) * (self.level + self.allowed), (high - 1) * (self.level + self.allowed)

    @property
    def lost_instances(self) -> list[str]:
        """Those on which all its runs fail, and the reference answers."""
        return self._only_answered_by(self.reference, self.entry)

    def _only_answered_by(self, one: Entry, other: Entry) -> list[str]:
        answers = strata(one.runs.assign(loss=one.runs["solved" if self.group.goal.effort_unit else "answered"]))
        rows = zip(self.group.instances.values(), answers, strata(failures(other.runs)), strict=True)
        return [name for name, answered, failed in rows if answered.any() and failed.all()]

    @property
    def fails_more(self) -> bool:
        """Clearly: by the test, or on more whole instances than the reference."""
        return self.failing.decided or len(self.lost_instances) > len(
            self._only_answered_by(self.entry, self.reference)
        )

    @property
    def clearly_worse(self) -> bool:
        return self.beyond.clear and self.beyond.lead > 0

    @property
    def worse_by(self) -> float:
        return self.allowed + self.beyond.lead

    @property
    def passed(self) -> bool:
        return not (self.clearly_worse or self.fails_more or self.entry.ruled_out)

    def worse_instances(self) -> pd.DataFrame:
        """Those on which the arm's mean is worse than the reference's, the largest change in percent first."""
        before, after = (statistics.instance_means(strata(each.runs)) for each in (self.reference, self.entry))
        change = statistics.differences(after, before)
        percent = 100 * change / np.where(before == 0, np.nan, np.abs(before))
        columns = {"reference_mean": self.group.shown(before), "mean": self.group.shown(after)}
        table = pd.DataFrame({"instance": list(self.group.instances.values()), **columns})
        table = table.assign(worse_by=change, percent=percent)[change > 0]
        return table.sort_values(["percent", "instance"], ascending=[False, True], na_position="first")


def gate(analysis: Analysis, against: str, margin: Margin) -> list[Check]:
    """It refuses where an arm can't be checked, so that no fault passes for want of runs."""
    with at(f"--against {against}"):
        if unranked := list(_unranked(analysis)):
            raise InputError(f"{listed(unranked)} can't be checked without validation runs on every instance")
        if not analysis.groups:
            raise InputError("there are no validation runs")
        families = [list(_checks(each, _reference(each.group, against), margin)) for each in analysis.rankings]
    adjust([[check.beyond for check in family] for family in families])
    adjust([[check.failing for check in family if check.failing.lead] for family in families])
    return [check for family in families for check in family]


def _unranked(analysis: Analysis) -> Iterator[str]:
    ranked = {(e.source, group.problem, e.arm) for group in analysis.groups for e in group.entries + group.copies}
    for source in analysis.sources:
        yield from dict.fromkeys(arm for problem, arm in source.arms if (source, problem, arm) not in ranked)


def _reference(group: Group, name: str) -> Entry:
    """By its label, or by its folder where that has one arm."""
    entries = group.entries + group.copies
    if len(entries) < 2:
        raise InputError(
            f"{entries[0].label} on {group.title} has no arm to be compared with: that needs the same instances, "
            "goal and clock"
        )
    named: dict[str, list[Entry]] = {}
    for entry in entries:
        for each in (entry.source.name, entry.source.path.stem, str(entry.source.path)):
            named[each] = [*dict.fromkeys([*named.get(each, []), entry])]
    names = {name: own[0] for name, own in named.items() if len(own) == 1}
    names |= {f"{entry.arm} ({entry.source.name})": entry for entry in entries}
    labels = {entry.label: entry for entry in entries}
    return labels.get(name) or names.get(name) or labels[match_name(name, labels, "arm")]


def _recommended(entry: Entry, ranking: Ranking) -> Entry:
    """With the runs of its defaults, where those are to be kept. That never hides a wrong answer."""
    same = (
        arm
        for arm in ranking.ranked
        if arm.entry is entry or (entry in ranking.group.copies and entry.repeats(arm.entry))
    )
    if any(arm.defaults_better for arm in same) and len(entry.baseline) and not entry.ruled_out:
        return replace(entry, runs=entry.baseline, baseline=entry.baseline[:0])
    return entry


def _checks(ranking: Ranking, named: Entry, margin: Margin) -> Iterator[Check]:
    group, reference = ranking.group, _recommended(named, ranking)
    level, losses = group.estimate(reference.runs)[0], reference.runs["loss"]
    allowed = abs(level) * margin.size / 100 if margin.relative else margin.size
    scaled = (margin.relative or group.geometric) and level != 0
    limit = reference.runs.assign(loss=losses * (1 + allowed / level) if scaled else losses + allowed)
    for entry in (_recommended(each, ranking) for each in group.entries + group.copies if each is not named):
        failed = failures(reference.runs), failures(entry.runs)
        failing = contrast(*failed, geometric=False, by_instance=False, certain=False)
        yield Check(group, entry, reference, level, allowed, group.contrast(limit, entry.runs), failing)
