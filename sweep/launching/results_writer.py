"""A study's side of its results folder: what is stored already, and turning what happens into rows."""

import json
import math
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from cluster.runs import Report
from solvers.goals import GOALS
from solvers.records import CAPPED
from studies.records import Outcome, RunPlan, StoredRun, TrialRecord
from studies.study import Study
from sweep.store import schema
from sweep.store.files import found_from, keep_files
from sweep.store.folder import PROVISIONAL, RUNS, TRIALS
from sweep.store.manifest import write_manifest
from sweep.store.reader import parts, read_part, scan
from sweep.store.writer import PART_BYTES, TableWriter, write_part

FLUSH_SECONDS = 2.0

_SHARED_TEXTS = ("arm", "problem", "phase", "instance", "params")
_OUTCOME_COLUMNS = [
    *("status", "cost", "score", "solved", "evaluations", "cpu_seconds"),
    *("minimize", "budget_evaluations", "budget_seconds"),
]
_ARROW_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}


class ResultsWriter:
    """Writes to a claimed folder."""

    def __init__(self, folder: Path, study: Study) -> None:
        self.folder = folder
        self.failures: Counter[tuple[str, str]] = Counter()
        """Failed runs, past and new, by arm and problem."""
        self.runs = 0
        self._outcomes_on: dict[tuple[str, str, str], Counter[bool]] = defaultdict(Counter)
        """How many runs failed and didn't, by arm, problem and instance."""
        self._study_name = study.name
        self._param_types = study.param_types()
        self._signs = {problem.kind: problem.goal.sign for problem in study.problems}
        self._digests = {
            (instance.problem, instance.name): instance.digest
            for problem in study.problems
            for instance in problem.instances + problem.test_instances
        }
        document = keep_files(study.to_json(), folder)
        write_manifest(folder, document)
        self.study = Study.from_json(found_from(folder, document))
        """As it is stored: its runs use the folder's own copies of its files."""
        columns = [pa.field(f"param_{name}", _ARROW_TYPES[kind]) for name, kind in self._param_types.items()]
        self._runs = TableWriter(folder / RUNS, schema.RUNS)
        self._trial_schema = pa.schema([*schema.TRIALS, *columns])
        self._widen_trials()
        self._trials = TableWriter(folder / TRIALS, self._trial_schema)
        self._provisional: list[TrialRecord] | None = None
        self._unsaved_bytes = 0
        self._flushed = time.monotonic()

    def _widen_trials(self) -> None:
        """A new arm brings new parameters, and all parts must have the same columns."""
        for path in parts(self.folder / TRIALS):
            if not read_part(path).schema.equals(self._trial_schema):
                self._write_trials(path, list(self._trials_in(path)))

    def past_runs(self) -> Iterator[StoredRun]:
        """Read the stored runs, and count them."""
        for part in scan(self.folder, RUNS, ["run_id", "trial", "seed", *_SHARED_TEXTS, *_OUTCOME_COLUMNS]):
            for row in part.to_pylist():
                # Many runs share their texts, and a million runs are held at once.
                arm, problem, phase, instance, params = (sys.intern(row[name]) for name in _SHARED_TEXTS)
                run_id, trial, seed = row["run_id"], row["trial"], row["seed"]
                yield StoredRun(run_id, arm, problem, phase, trial, instance, seed, params, self._count(row))

    def past_trials(self) -> Iterator[TrialRecord]:
        """The settled ones. The others follow from their runs."""
        for path in parts(self.folder / TRIALS):
            if path.name != PROVISIONAL:
                yield from self._trials_in(path)

    def _trials_in(self, path: Path) -> Iterator[TrialRecord]:
        for row in read_part(path, [name for name in schema.TRIALS.names if name != "study"]).to_pylist():
            yield self._signed(TrialRecord(**row | {"params": json.loads(row["params"])}))

    def _signed(self, record: TrialRecord) -> TrialRecord:
        """From a loss to the value that is stored, or back."""
        return replace(record, value=-record.value) if record.value and self._signs[record.problem] < 0 else record

    def failing_instances(self) -> dict[tuple[str, str], list[str]]:
        """For each arm and problem, the instances on which all of its several runs failed."""
        failing = defaultdict(list)
        for (arm, problem, instance), failed in sorted(self._outcomes_on.items()):
            if failed[True] > 1 and not failed[False]:
                failing[arm, problem].append(instance)
        return failing

    def _count(self, row: dict[str, Any]) -> Outcome:
        failed = row["status"] == "failed"
        self.runs += 1
        self.failures[row["arm"], row["problem"]] += failed
        self._outcomes_on[row["arm"], row["problem"], row["instance"]][failed] += 1
        capped_at = row[f"budget_{GOALS[row['minimize']].effort_unit}"] if row["status"] == CAPPED else None
        spent = row.get("evaluations"), row.get("cpu_seconds")
        return Outcome(not failed, row.get("cost"), row["solved"], *spent, capped_at, row.get("score"))

    def add_run(self, plan: RunPlan, report: Report) -> Outcome:
        task, result = plan.task, report.result
        row: dict[str, Any] = {
            "run_id": plan.run_id,
            "study": self._study_name,
            "arm": plan.arm,
            "algorithm": plan.algorithm,
            "problem": plan.problem,
            "instance": task.instance.name,
            "trial": plan.trial,
            "phase": plan.phase,
            "seed": task.seed,
            "params": json.dumps(task.params),
            "node": report.node,
            "instance_digest": self._digests[task.instance.problem, task.instance.name],
            "instance_size": task.instance.size,
            "budget_evaluations": task.limits.evaluations,
            "budget_seconds": task.limits.seconds,
            "minimize": plan.minimize,
            "best_known": task.instance.best_known,
        }
        self._unsaved_bytes += report.size + len(row["params"])
        if result is None:
            row.update(status="failed", solved=False, stop_reason="error", error=report.error)
        else:
            row.update(status=CAPPED if result.stop_reason == CAPPED else "ok", stop_reason=result.stop_reason)
            row.update(solved=result.solved, evaluations=result.evaluations, cpu_seconds=result.cpu_seconds)
            row.update(trace=result.trace, metrics=json.dumps(result.metrics) if result.metrics else None)
            if not math.isnan(result.cost):
                row.update(score=float(result.score), cost=float(result.cost), solution=result.solution)
        self._runs.add(row)
        return self._count(row)

    def add_trial(self, record: TrialRecord) -> None:
        self._trials.add(self._trial_row(record))

    def replace_provisional(self, records: list[TrialRecord]) -> None:
        path = self.folder / TRIALS / PROVISIONAL
        if records != self._provisional and (records or path.exists()):
            self._runs.flush()
            self._write_trials(path, records)
        self._provisional = records

    def _write_trials(self, path: Path, records: list[TrialRecord]) -> None:
        write_part(path, pa.Table.from_pylist(list(map(self._trial_row, records)), self._trial_schema))

    def _trial_row(self, record: TrialRecord) -> dict[str, Any]:
        record = self._signed(record)
        row = {name: getattr(record, name) for name in schema.TRIALS.names if name != "study"}
        row.update(study=self._study_name, params=json.dumps(record.params))
        for name, value in record.params.items():
            if kind := self._param_types.get(name):
                row[f"param_{name}"] = kind(value)
        return row

    def flush_if_due(self) -> None:
        if self._unsaved_bytes >= PART_BYTES or time.monotonic() - self._flushed >= FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        self._runs.flush()  # Runs go first, so that a stored trial never lacks its runs.
        self._trials.flush()
        self._unsaved_bytes = 0
        self._flushed = time.monotonic()
