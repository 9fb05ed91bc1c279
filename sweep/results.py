"""`sweep.load` and what it returns."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.store.manifest import read_manifest
from sweep.store.reader import read_runs, read_trials

if TYPE_CHECKING:
    import pandas as pd


class Results:
    """A results folder. Each table is read when it is first used; load the folder again to see later rows."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.manifest: dict[str, Any] = read_manifest(folder)

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """One row for each run."""
        return read_runs(self.folder).to_pandas()

    @cached_property
    def trials(self) -> "pd.DataFrame":
        """One row for each trial."""
        return read_trials(self.folder).to_pandas()

    @cached_property
    def best(self) -> dict[str, dict[str, Any]]:
        """Each arm's best parameters so far, under `ARM`, or `ARM/PROBLEM` where there are several problems.

        They are those that the command `best` prints, and never a setting that is ruled out.
        """
        return {label: setting for label, (_, setting) in self._winners.items()}

    @cached_property
    def changes(self) -> dict[str, dict[str, Any]]:
        """`best` without the values that equal the defaults. A parameter that has no default stays."""
        return {
            label: {name: value for name, value in setting.items() if defaults.get(name) != value}
            for label, (defaults, setting) in self._winners.items()
        }

    @cached_property
    def _winners(self) -> dict[str, tuple[dict[str, Any], dict[str, Any]]]:
        """Each arm's defaults and its best parameters."""
        from sweep.comparison.analysis import Analysis  # Loading SciPy and pandas would hold up a launch.
        from sweep.comparison.winners import winners

        analysis, several = Analysis([self.folder]), len(self.manifest["study"]["problems"]) > 1
        arms = analysis.sources[0].arms
        return {
            f"{arm}/{problem}" if several else arm: (arms[problem, arm]["defaults"], winner.setting)
            for (problem, arm), winner in winners(analysis).items()
            if winner.setting is not None
        }

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    def _repr_html_(self) -> str:
        from sweep.reporting.result import results_html

        return results_html(self.folder, self.best)


def load(folder: str | Path) -> Results:
    """Open a results folder, finished or not."""
    return Results(folder)
