"""`sweep.compare` and what it returns."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sweep.comparison.analysis import Analysis, records
from sweep.comparison.imported import Meaning
from sweep.comparison.opening import Given
from sweep.comparison.ranking import Ranking
from sweep.reporting import notebook, tables
from sweep.reporting.caveats import caveats
from sweep.reporting.instance_groups import group_warnings
from sweep.reporting.verdict import overall_verdict, verdict


class Comparison(Analysis):
    """`verdict`, `warnings`, and the DataFrames `arms`, `pairs`, `instances`, `settings` and `ablation`.

    `to_dict()` gives what `compare --json` prints. Other attributes are internal.
    """

    def __init__(self, folders: Sequence[Given], meaning: Meaning | None = None) -> None:
        super().__init__(folders, meaning)
        self.verdict = overall_verdict(self.rankings)
        self.warnings = [*self.remarks, *caveats(self.rankings), *group_warnings(self.sources)]

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values, with None for what is undefined."""
        return {
            "verdict": self.verdict,
            "warnings": self.warnings,
            "groups": [_group_row(ranking) for ranking in self.rankings],
            "arms": records(self.arms),
            "pairs": records(self.pairs),
            "friedman": [vars(ranks) for ranks in self.mean_ranks],
            "instances": records(self.instances),
            "settings": records(self.settings),
            "ablation": records(self.ablation),
        }

    def __repr__(self) -> str:
        return f"Comparison({self.verdict!r})"

    def _repr_html_(self) -> str:
        pairs = [table for index in range(len(self.groups)) for table in tables.pair_tables(self, index)]
        return notebook.fragment(self.verdict, self.warnings, [*notebook.summary(self), *pairs])


def compare(
    *folders: Given,
    minimize: str | None = None,
    maximize: str | None = None,
    cutoff: float | None = None,
    ignore: str | Sequence[str] = (),
) -> Comparison:
    """Rank the arms in results, or in their folders, by their validation runs, and test their differences.

    Results from elsewhere may be given as a CSV file or a DataFrame. For those, `minimize` or `maximize` names the goal
    or a column, `cutoff` is the time limit in seconds, and `ignore` names columns to leave out.
    """
    return Comparison(folders, Meaning(minimize, maximize, cutoff, (), [ignore] if isinstance(ignore, str) else ignore))


# Stored closures know these two by this module name, in their pickles and fingerprints. `sweep` answers to it.
Comparison.__module__ = compare.__module__ = "sweep.comparison.result"


def results_html(folder: Path, best: dict[str, dict[str, Any]]) -> str:
    """`Results` in a notebook."""
    comparison = compare(folder)
    shown = [*notebook.summary(comparison), notebook.best_table(best, f"Stored in {folder}.")]
    return notebook.fragment(comparison.verdict, comparison.warnings, shown)


def _group_row(ranking: Ranking) -> dict[str, Any]:
    group = ranking.group
    return {
        "title": group.title,
        "problem": group.problem,
        "instances": sorted(group.instances.values()),
        "minimize": group.minimize,
        "clock": clocks.pop() if len(clocks := {entry.clock for entry in group.entries}) == 1 else None,
        "unit": "instance" if group.by_instance else "run",
        "winner": ranking.winner.entry.label if ranking.winner else None,
        "verdict": verdict(ranking),
    }
