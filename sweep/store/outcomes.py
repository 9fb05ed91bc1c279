"""Stored runs in the terms of a search."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from solvers.values.goals import GOALS, REMAINING_GAP
from solvers.values.records import CAPPED, RULING_OUT
from studies.loss import curve_of
from studies.records import Outcome, StoredRun
from studies.study import Study
from sweep.store.manifest import read_manifest
from sweep.store.reader import scan

_SHARED_TEXTS = ("arm", "problem", "phase", "instance", "params")
_OUTCOME_COLUMNS = [
    *("status", "stop_reason", "cost", "score", "solved", "evaluations", "cpu_seconds", "wall_seconds", "clock"),
    *("minimize", "budget_evaluations", "budget_seconds", "used_seconds", "started", "metrics"),
]


def stored_runs(folder: Path, table: str, filter: pc.Expression | None = None) -> Iterator[StoredRun]:
    study = Study.from_json(read_manifest(folder)["study"])
    followed = {(arm.problem, arm.name) for arm in study.arms if arm.is_followed(study.problem(arm.problem).goal)}
    # Traces are most of a folder's bytes.
    columns = ["run_id", "trial", "seed", *_SHARED_TEXTS, *_OUTCOME_COLUMNS, *["trace"] * bool(followed)]
    for part in scan(folder, table, columns, filter):
        for row in part.to_pylist():
            # Many runs share their texts, and a million runs are held at once.
            arm, problem, phase, instance, params = (sys.intern(row[name]) for name in _SHARED_TEXTS)
            run_id, trial, seed = row["run_id"], row["trial"], row["seed"]
            outcome = outcome_of(row, followed=(problem, arm) in followed)
            yield StoredRun(run_id, arm, problem, phase, trial, instance, seed, params, outcome)


def outcome_of(row: dict[str, Any], *, followed: bool = False) -> Outcome:
    """With a curve if the run is `followed`."""
    goal, capped_at = GOALS[row["minimize"]], None
    spent = row.get("evaluations"), row.get(f"{row.get('clock') or 'cpu'}_seconds")
    unit = "evaluations" if row["budget_evaluations"] else "seconds"
    if row["status"] == CAPPED:
        capped_at = row[f"budget_{goal.effort_unit}"] if goal.effort_unit else spent[unit == "seconds"] or 0
    curve = curve_of(row.get("trace") or (), unit, row[f"budget_{unit}"], goal, capped_at) if followed else None
    ok, rejected = row["status"] != "failed", row["stop_reason"] in RULING_OUT
    used, started = row.get("used_seconds"), row.get("started")
    lasted = used if row.get("clock") == "wall" else row.get("wall_seconds")
    ran = (started, started + (lasted or 0)) if started else None
    metrics = GOALS[row["minimize"]].least_penalty and row.get("metrics")
    gap = json.loads(metrics).get(REMAINING_GAP, 1) if metrics else 1
    return Outcome(
        ok, row.get("cost"), row["solved"], *spent, capped_at, row.get("score"), rejected, used, ran, gap, curve
    )
