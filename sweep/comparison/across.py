"""Figures by which all instances weigh alike, whatever the size of their costs."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from sweep.comparison import statistics
from sweep.comparison.contrast import strata
from sweep.comparison.groups import Group

LARGEST_FACTOR = 1000
"""Where typical costs are so many times the best found, that is about 0, and ratios to it say nothing."""


class Reference(NamedTuple):
    """What answers are measured against on each instance: the best known, or else the best that any series found."""

    references: dict[str, float]
    """By digest, as costs. A score is its negative."""
    relative: bool
    """Whether the shortfall is in percent. It can't be where a reference is 0, or nearly."""
    measure: str
    known: bool

    @property
    def name(self) -> str:
        best = f"the best {'known' if self.known else 'found'}"
        if self.relative:
            return f"gap to {best} in percent"
        return f"score below {best}" if self.measure == "score" else f"cost above {best}"

    def shortfall(self, costs: Any, references: Any) -> Any:
        return (costs - references) * (100 / abs(references) if self.relative else 1)

    def of_runs(self, runs: pd.DataFrame) -> np.ndarray:
        references = pd.Series(self.references).reindex(runs["instance_digest"].to_numpy()).to_numpy()
        return self.shortfall(_costs(runs, self.measure).to_numpy(), references)


def reference_of(group: Group) -> Reference | None:
    """None where some instance has no answer at all. Those of a setting that is ruled out don't count."""
    measure = "score" if group.goal.measure == "score" else "cost"
    series = [runs for entry in group.entries for runs in (entry.runs, entry.baseline) if len(runs)]
    known = series[0].groupby("instance_digest", observed=True)["best_known"].first()
    if is_known := bool(known.notna().all()):
        references = -known if measure == "score" else known
    else:
        sound = [entry.runs for entry in group.entries if not entry.ruled_out]
        sound += [entry.baseline for entry in group.entries if len(entry.baseline) and not entry.baseline_ruled_out]
        if not sound:
            return None
        found = (
            _costs(runs, measure).where(runs["answered"]).groupby(runs["instance_digest"], observed=True).min()
            for runs in sound
        )
        references = pd.concat(found, axis=1).min(axis=1)
    if references.isna().any():
        return None
    typical = pd.concat(
        [_costs(runs, measure).abs().groupby(runs["instance_digest"], observed=True).median() for runs in series],
        axis=1,
    ).max(axis=1)
    clear_of_zero = is_known or bool((references.abs() * LARGEST_FACTOR >= typical.reindex(references.index)).all())
    one_sign = clear_of_zero and bool((references > 0).all() or (references < 0).all())
    return Reference(
        {str(k): v for k, v in references.items()}, one_sign or (is_known and bool(references.all())), measure, is_known
    )


def mean_gaps(group: Group) -> dict[str, float]:
    """Each arm's mean gap to the best that was found. Empty where that adds nothing, or has no meaning."""
    if group.goal.effort_unit or len(group.instances) < 2:
        return {}
    measure = reference_of(group)
    if measure is None or measure.known or not measure.relative:
        return {}
    return {e.label: statistics.mean(strata(e.runs.assign(loss=measure.of_runs(e.runs)))) for e in group.entries}


def instance_ranks(group: Group) -> dict[str, float]:
    """The mean rank of each arm that isn't ruled out. Empty with one arm or one instance."""
    entries = [entry for entry in group.entries if not entry.ruled_out]
    table = np.array([statistics.instance_means(strata(entry.runs)) for entry in entries])
    if min(table.shape) < 2:
        return {}
    ranks = stats.rankdata(statistics.without_rounding_noise(table), axis=0).mean(axis=1)
    return {entry.label: float(rank) for entry, rank in zip(entries, ranks, strict=True)}


def _costs(runs: pd.DataFrame, measure: str) -> pd.Series:
    return -runs["score"] if measure == "score" else runs["cost"]
