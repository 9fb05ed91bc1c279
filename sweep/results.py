"""`sweep.load` and what it returns."""

import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow.compute as pc

from solvers.values.goals import GOALS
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

        They are those that were validated last, or else those of its best complete trial.
        """
        study = self.manifest["study"]
        signs = {problem["kind"]: GOALS[problem["minimize"]].sign for problem in study["problems"]}
        columns = ["arm", "problem", "trial", "params"]
        trials = self.trials[self.trials["state"] == "complete"]
        trials = trials.assign(loss=trials["value"] * trials["problem"].map(signs)).sort_values(["loss", "trial"])
        validated = read_runs(self.folder, columns, pc.field("phase") == "validation").to_pandas()
        found = {}
        for rows in (trials, validated.sort_values("trial", ascending=False)):
            for arm, problem, _, params in rows.drop_duplicates(["arm", "problem"])[columns].to_numpy():
                found[arm, problem] = json.loads(params)
        keys = [(arm["name"], arm["problem"]) for arm in study["arms"]]
        return {"/".join(key[: 1 + (len(signs) > 1)]): found[key] for key in keys if key in found}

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
