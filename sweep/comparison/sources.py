"""The folders under comparison, and the few columns that it reads from them: never a solution or a trace."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from solvers import InputError
from solvers.values.records import CAPPED
from sweep.store import schema
from sweep.store.folder import RUNS, is_live
from sweep.store.machines import Key, Series, read_machines
from sweep.store.manifest import read_manifest
from sweep.store.reader import read_runs, scan

_MEASURED = ["score", "cost", "evaluations", "cpu_seconds", "budget_evaluations", "budget_seconds", "best_known"]
_COLUMNS = [
    *("arm", "algorithm", "problem", "instance", "instance_digest", "instance_size", "minimize"),
    *("trial", "phase", "seed", "status", "solved", "metrics", *_MEASURED),
]

METRIC = "metric_"
FolderLike = str | os.PathLike[str]
"""A path, or `Results`."""

SEARCH = pc.field("phase") == "search"


@dataclass(frozen=True, eq=False)
class Source:
    """One results folder."""

    path: Path
    name: str
    """Short, and unlike that of any other folder under comparison."""
    manifest: dict[str, Any]
    live: bool

    @cached_property
    def machines(self) -> dict[Key, Series]:
        return read_machines(self.path)

    def searches(self) -> dict[tuple[str, str], dict[str, Any]]:
        """The `[search]` values of each (problem, arm), in the study's order."""
        return {(arm["problem"], arm["name"]): arm["search"] for arm in self.manifest["study"].get("arms", ())}

    def runs(self, which: pc.Expression | None = None, also: Sequence[str] = (), table: str = RUNS) -> pd.DataFrame:
        """The runs, with `ok` and `failed` for `status`: a capped one is neither. A missing number is NaN.

        A run is `answered` if it has a cost. Each further number has a column `metric_<name>`.
        """
        columns = [*_COLUMNS, *also]
        parts = [_compact(part) for part in scan(self.path, table, columns, which) if len(part)]
        runs = pa.concat_tables(parts or [_compact(schema.RUNS.empty_table().select(columns))]).to_pandas()
        runs = runs.astype(dict.fromkeys(_MEASURED, float))
        status = runs.pop("status")
        runs["ok"] = status == "ok"
        runs["answered"] = runs["ok"] & runs["cost"].notna()
        runs["failed"] = ~runs["ok"] & (status != CAPPED)
        runs["solved"] = runs["ok"] & runs["solved"].eq(True)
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
        return read_runs(self.path, columns, which).to_pylist()


def _compact(part: pa.Table) -> pa.Table:
    """Texts repeat from run to run, so each is kept once. They become pandas categories."""
    columns = [column.dictionary_encode() if column.type == pa.string() else column for column in part.columns]
    return pa.table(columns, part.column_names)


def open_sources(folders: Sequence[FolderLike], warnings: list[str]) -> list[Source]:
    if not folders:
        raise InputError("name at least one results folder")
    paths: dict[Path, Path] = {}
    for folder in map(Path, folders):
        if folder.resolve() in paths:
            warnings.append(f"{folder} is given more than once, and counts once.")
        paths.setdefault(folder.resolve(), folder)
    names = [resolved.name for resolved in paths]
    sources = [
        Source(path, name if names.count(name) == 1 else str(path), read_manifest(path), is_live(path))
        for name, path in zip(names, paths.values(), strict=True)
    ]
    warnings += [f"{source.name} is still running, so its figures may change." for source in sources if source.live]
    return sources
