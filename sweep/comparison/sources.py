"""The results under comparison, and the few columns that it reads from them. It never keeps a solution or a trace."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from solvers.runners.traces import comes_at_once
from solvers.values.goals import GOALS
from solvers.values.progress import mean_cost
from solvers.values.records import CAPPED, RULING_OUT
from sweep.store import schema
from sweep.store.folder import ABLATION, RUNS
from sweep.store.machines import Key, Series, read_machines
from sweep.store.reader import scan

_EFFORTS = ["evaluations", "cpu_seconds", "wall_seconds"]
_MEASURED = ["score", "cost", *_EFFORTS, "budget_evaluations", "budget_seconds", "budget_memory", "best_known"]
_COLUMNS = [
    *("arm", "algorithm", "problem", "instance", "instance_digest", "instance_size", "minimize"),
    *("trial", "phase", "seed", "status", "stop_reason", "clock", "solved", "metrics", *_MEASURED),
]

ANYTIME = ("mean_cost", "first_cost", "waiting")
"""What `mean_cost` says of a run's trace. Only a folder with the goal `anytime` has these columns."""
ALL_AT_END = "all_at_end"
"""Beside those: 1 where all of a trace's answers show at its end."""
METRIC = "metric_"
UNKNOWN_CLOCK = "unknown"
"""That of a table which doesn't say how its seconds were measured."""

SEARCH = pc.field("phase") == "search"

Features = dict[str, float | str]


@dataclass(frozen=True, eq=False)
class Source:
    """One results folder, or a table of results that were obtained elsewhere."""

    path: Path
    name: str
    """Short, and unlike that of any other source under comparison."""
    manifest: dict[str, Any]
    live: bool = False
    imported: pa.Table | None = None
    """A table's rows, as validation runs."""

    @cached_property
    def machines(self) -> dict[Key, Series]:
        return read_machines(self.path) if self.imported is None else {}

    @cached_property
    def arms(self) -> dict[tuple[str, str], dict[str, Any]]:
        """As the manifest has each (problem, arm), in the study's order."""
        return {(arm["problem"], arm["name"]): arm for arm in self.manifest["study"].get("arms", ())}

    def searches(self) -> dict[tuple[str, str], dict[str, Any]]:
        """The `[search]` values of each (problem, arm)."""
        return {key: arm["search"] for key, arm in self.arms.items()}

    def features(self, problem: str) -> dict[str, Features]:
        """By the instance's name."""
        problems = (each for each in self.manifest["study"].get("problems", ()) if each["kind"] == problem)
        instances = (instance for each in problems for instance in each["instances"] + each["test_instances"])
        return {instance["name"]: instance.get("features", {}) for instance in instances}

    def ruling_out(self, problem: str, arm: str, params: str) -> Counter[str]:
        """How many runs of this setting were wrong, and how many rejected, in any phase."""
        return self._ruling_out.get((problem, arm, _normal(params)), Counter())

    @cached_property
    def _ruling_out(self) -> dict[tuple[str, str, str], Counter[str]]:
        found: dict[tuple[str, str, str], Counter[str]] = defaultdict(Counter)
        which = pc.field("stop_reason").isin(RULING_OUT)
        for table in (RUNS, ABLATION):
            for part in self._scan(table, ["problem", "arm", "params", "stop_reason"], which):
                for row in part.to_pylist():
                    found[row["problem"], row["arm"], _normal(row["params"])][row["stop_reason"]] += 1
        return found

    def _scan(self, table: str, columns: Sequence[str], which: pc.Expression | None) -> Iterable[pa.Table]:
        if self.imported is None:
            return scan(self.path, table, columns, which)
        return [(self.imported if which is None else self.imported.filter(which)).select(columns)] * (table == RUNS)

    def runs(self, which: pc.Expression | None = None, also: Sequence[str] = (), table: str = RUNS) -> pd.DataFrame:
        """The runs, with `ok` and `failed` for `status`: a capped one is neither. A missing number is NaN.

        A run is `answered` if it has a cost. Its `seconds` are on its `clock`, and what a failed run spent counts for
        nothing. Each further number has a column `metric_<name>`.
        """
        anytime = any(
            GOALS[each.get("minimize", "cost")].anytime for each in self.manifest["study"].get("problems", ())
        )
        columns = [*_COLUMNS, *also, *["trace"] * anytime]
        parts = [_compact(part) for part in self._scan(table, columns, which) if len(part)]
        runs = pa.concat_tables(parts or [_compact(schema.RUNS.empty_table().select(columns))]).to_pandas()
        runs = runs.astype(dict.fromkeys(_MEASURED, float))
        status = runs.pop("status")
        runs["ok"] = status == "ok"
        runs["answered"] = runs["ok"] & runs["cost"].notna()
        runs["failed"] = ~runs["ok"] & (status != CAPPED)
        runs["solved"] = runs["ok"] & runs["solved"].eq(True)
        runs.loc[runs["failed"], _EFFORTS] = float("nan")
        runs["seconds"] = runs.pop("wall_seconds").where(runs["clock"] == "wall", runs["cpu_seconds"])
        texts = runs.pop("metrics").cat
        metrics = pd.DataFrame(list(map(json.loads, texts.categories)), dtype=float).sort_index(axis=1)
        return runs.join(metrics.reindex(texts.codes).set_axis(runs.index).add_prefix(METRIC)) if metrics.size else runs

    def retired_instances(self) -> set[tuple[str, str]]:
        """Each (problem, instance) that validation no longer uses, if it ever did, because there are test instances."""
        problems = [problem for problem in self.manifest["study"].get("problems", ()) if problem["test_instances"]]
        return {(problem["kind"], instance["name"]) for problem in problems for instance in problem["instances"]}

    def details(self, runs: pd.DataFrame, columns: Sequence[str]) -> list[dict[str, Any]]:
        """Further columns of a few runs of one trial and phase."""
        which = pc.field("seed").isin(runs["seed"].tolist()) & pc.field("instance").isin(list(set(runs["instance"])))
        for column in ("problem", "arm", "phase", "trial"):
            which &= pc.field(column) == runs[column].iloc[0]
        return [row for part in self._scan(RUNS, columns, which) for row in part.to_pylist()]


def latest_trial(runs: Mapping[Any, int], sound: Iterable[int]) -> int | None:
    """Of an arm's validated trials, the highest that isn't ruled out, or else the one with the most runs."""
    return max(sound, default=max(runs, key=lambda trial: (runs[trial], trial), default=None))


def _compact(part: pa.Table) -> pa.Table:
    """Texts repeat from run to run, so each is kept once. They become pandas categories."""
    part = part.set_column(part.column_names.index("clock"), "clock", part["clock"].fill_null("cpu"))
    if "trace" in part.column_names:
        means = [_of_trace(row) for row in part.select(["trace", "budget_evaluations", "budget_seconds"]).to_pylist()]
        for place, name in enumerate((*ANYTIME, ALL_AT_END)):
            part = part.append_column(name, pa.array([each[place] for each in means], pa.float64()))
        part = part.drop_columns("trace")
    columns = [column.dictionary_encode() if column.type == pa.string() else column for column in part.columns]
    return pa.table(columns, part.column_names)


def _of_trace(run: dict[str, Any]) -> tuple[float, ...]:
    unit = "evaluations" if run["budget_evaluations"] else "seconds"
    trace, budget = run["trace"] or (), run[f"budget_{unit}"]
    return *mean_cost(trace, unit, budget), float(unit == "seconds" and comes_at_once(trace, budget))


def _normal(params: str) -> str:
    return json.dumps(json.loads(params), sort_keys=True)
