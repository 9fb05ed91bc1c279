"""A study's side of its results folder: what is stored already, and turning what happens into rows."""

import hashlib
import json
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from cluster.runs import Report
from solvers import InputError
from studies.records import Outcome, RunPlan, TrialRecord
from studies.study import Study
from sweep.store import schema
from sweep.store.folder import MANIFEST, RUNS, TRIALS, locked
from sweep.store.manifest import read_manifest, write_manifest
from sweep.store.reader import check_parts, parts, scan
from sweep.store.writer import PART_BYTES, TableWriter

FLUSH_SECONDS = 2.0

_ARROW_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}


@contextmanager
def claimed(folder: Path, study: Study) -> Iterator[None]:
    """Lock a folder for a study. It must be new, or hold the same study and no damage."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: a file is in the way of the results folder: choose another --out")
    check_holds(folder, study)  # also before the lock, so that a folder that isn't ours is left untouched
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"{folder}: cannot make the results folder: {error.strerror}") from None
    with locked(folder):
        check_holds(folder, study)
        check_parts(folder)
        yield


def check_holds(folder: Path, study: Study) -> None:
    if (folder / MANIFEST).exists():
        stored = read_manifest(folder)["study"]
        try:
            study.check_resumes(Study.from_json(stored))
        except InputError as error:
            raise InputError(f"{folder}: {error}") from None
    elif parts(folder / RUNS) or parts(folder / TRIALS):
        raise InputError(
            f"{folder}: it holds Parquet parts but no {MANIFEST} to say of which study: "
            "restore that file or choose another --out"
        )


class Ledger:
    """Writes to a claimed folder."""

    def __init__(self, folder: Path, study: Study) -> None:
        self.folder = folder
        self.failures: Counter[tuple[str, str]] = Counter()
        """Failed runs, past and new, by arm and problem."""
        self._study_name = study.name
        self._param_types = study.param_types()
        self._digests = {
            (instance.problem, instance.name): hashlib.sha256(instance.content.encode()).hexdigest()[:16]
            for problem in study.problems
            for instance in problem.instances + problem.test_instances
        }
        write_manifest(folder, study.to_json())
        columns = [pa.field(f"param_{name}", _ARROW_TYPES[kind]) for name, kind in self._param_types.items()]
        self._runs = TableWriter(folder / RUNS, schema.RUNS)
        self._trials = TableWriter(folder / TRIALS, pa.schema([*schema.TRIALS, *columns]))
        self._unsaved_bytes = 0
        self._flushed = time.monotonic()

    def past_runs(self) -> dict[str, Outcome]:
        """Read the stored runs, and count their failures."""
        outcomes = {}
        columns = ["run_id", "arm", "problem", "status", "cost", "solved", "evaluations", "cpu_seconds"]
        for part in scan(self.folder, RUNS, columns):
            for run_id, arm, problem, status, *rest in zip(*part.to_pydict().values(), strict=True):
                outcomes[run_id] = Outcome(status == "ok", *rest)
                self.failures[arm, problem] += status != "ok"
        return outcomes

    def past_trials(self) -> Iterator[TrialRecord]:
        for part in scan(self.folder, TRIALS, [name for name in schema.TRIALS.names if name != "study"]):
            for row in part.to_pylist():
                yield TrialRecord(**row | {"params": json.loads(row["params"])})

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
            "budget_evaluations": task.budget.evaluations,
            "budget_seconds": task.budget.seconds,
            "minimize": plan.minimize,
        }
        self._unsaved_bytes += report.size + len(row["params"])
        if result is None:
            self.failures[plan.arm, plan.problem] += 1
            self._runs.add(row | {"status": "failed", "solved": False, "stop_reason": "error", "error": report.error})
            return Outcome(False, None, False, None, None)
        outcome = Outcome(True, float(result.cost), result.solved, result.evaluations, result.cpu_seconds)
        row.update(status="ok", score=float(result.score), cost=outcome.cost, solved=result.solved)
        row.update(evaluations=result.evaluations, cpu_seconds=result.cpu_seconds, stop_reason=result.stop_reason)
        row.update(solution=result.solution, trace=result.trace)
        self._runs.add(row)
        return outcome

    def add_trial(self, record: TrialRecord) -> None:
        row = {name: getattr(record, name) for name in schema.TRIALS.names if name != "study"}
        row.update(study=self._study_name, params=json.dumps(record.params))
        for name, value in record.params.items():
            if kind := self._param_types.get(name):
                row[f"param_{name}"] = kind(value)
        self._trials.add(row)

    def flush_if_due(self) -> None:
        if self._unsaved_bytes >= PART_BYTES or time.monotonic() - self._flushed >= FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        self._runs.flush()  # Runs go first, so that a stored trial never lacks its runs.
        self._trials.flush()
        self._unsaved_bytes = 0
        self._flushed = time.monotonic()
