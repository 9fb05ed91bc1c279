"""What a reader must know before trusting a ranking under the goal `anytime`."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from solvers.runners.traces import AT_ONCE
from sweep.comparison import statistics
from sweep.comparison.contrast import strata
from sweep.comparison.groups import Group, concat_runs
from sweep.comparison.measures import losses_by_other_charges
from sweep.comparison.sources import ALL_AT_END


def anytime_caveats(group: Group) -> Iterator[str]:
    if not group.goal.anytime:
        return
    for entry in group.entries:
        if count := (entry.runs[ALL_AT_END] > 0).sum():
            yield (
                f"{entry.label} counts as having no answer for most of {count:,} of its {len(entry.runs):,} runs: "
                f"{AT_ONCE}."
            )
    if reversal := next(_reversals(group), None):
        yield reversal


def _reversals(group: Group) -> Iterator[str]:
    """The arms whose order would not hold if the time before a first answer were charged otherwise."""
    entries = group.entries
    runs, ends = concat_runs([entry.runs for entry in entries]), np.cumsum([len(entry.runs) for entry in entries])

    def means(losses: np.ndarray) -> list[float]:
        parts = zip(entries, np.split(statistics.without_rounding_noise(losses), ends[:-1]), strict=True)
        return [float(statistics.mean(strata(entry.runs.assign(loss=own)))) for entry, own in parts]

    actual = means(runs["loss"].to_numpy())
    others = {name: means(losses.to_numpy()) for name, losses in losses_by_other_charges(runs, group.goal).items()}
    for ahead, behind in combinations(np.argsort(actual, kind="stable"), 2):
        for name, other in others.items():
            if actual[ahead] < actual[behind] and other[ahead] >= other[behind]:
                yield (
                    f"The charge for the time before a first answer decides the ranking: {entries[ahead].label} "
                    f"would not lead {entries[behind].label} if that time counted as {name}. Let every solver "
                    "report an answer at its start."
                )
