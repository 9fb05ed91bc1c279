"""A folder's table of runs: what is stored already, and turning what comes back into rows."""

import json
import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from cluster.runs import Report
from solvers.values.records import CAPPED
from studies.records import Outcome, RunPlan, StoredRun
from studies.study import Study
from sweep.store import schema
from sweep.store.claims import Claims
from sweep.store.logs import LogWriter
from sweep.store.machines import Series, read_machines, write_machines
from sweep.store.outcomes import outcome_of, stored_runs
from sweep.store.replacing import RowReplacer
from sweep.store.writer import PART_BYTES, TableWriter

FLUSH_SECONDS = 2.0


class RunWriter:
    """Writes to a locked folder."""

    def __init__(self, folder: Path, study: Study, table: str, rows: RowReplacer | None = None) -> None:
        self.folder, self.study, self._table = folder, study, table
        self.failures: Counter[tuple[str, str]] = Counter()
        """Failed runs, past and new, by arm and problem."""
        self.runs = 0
        self.claims = Claims(study, folder)
        self._outcomes_on: dict[tuple[str, str, str], Counter[bool]] = defaultdict(Counter)
        """How many runs failed and didn't, by arm, problem and instance."""
        self._digests = {
            (instance.problem, instance.name): instance.digest
            for problem in study.problems
            for instance in problem.instances + problem.test_instances
        }
        self._validates = all(arm.search.validation for arm in study.arms)
        self._runs = rows or TableWriter(folder / table, schema.RUNS)
        self._logs, self._replaces = LogWriter(folder), rows is not None
        self._machines, self._launch = read_machines(folder), datetime.now(UTC).isoformat(timespec="milliseconds")
        self._unsaved_bytes = 0
        self._flushed = time.monotonic()

    def past_runs(self) -> Iterator[StoredRun]:
        """Read the stored runs, and count them."""
        for run in stored_runs(self.folder, self._table):
            self._count(run.arm, run.problem, run.instance, not run.outcome.ok)
            yield run

    def failing_instances(self) -> dict[tuple[str, str], list[str]]:
        """For each arm and problem, the instances on which all of its several runs failed."""
        failing = defaultdict(list)
        for (arm, problem, instance), failed in sorted(self._outcomes_on.items()):
            if failed[True] > 1 and not failed[False]:
                failing[arm, problem].append(instance)
        return failing

    def _count(self, arm: str, problem: str, instance: str, failed: bool) -> None:
        self.runs += 1
        self.failures[arm, problem] += failed
        self._outcomes_on[arm, problem, instance][failed] += 1

    def add_run(self, plan: RunPlan, report: Report) -> Outcome:
        task, result = plan.task, report.result
        row: dict[str, Any] = {
            "run_id": plan.run_id,
            "study": self.study.name,
            "arm": plan.arm,
            "algorithm": plan.algorithm,
            "problem": plan.problem,
            "instance": task.instance.name,
            "trial": plan.trial,
            "phase": plan.phase,
            "seed": task.seed,
            "params": json.dumps(task.params),
            "node": report.node,
            "started": report.started or None,
            "instance_digest": self._digests[task.instance.problem, task.instance.name],
            "instance_size": task.instance.size,
            "budget_evaluations": task.limits.evaluations,
            "budget_seconds": task.limits.seconds,
            "clock": task.budget.clock,
            "budget_memory": task.budget.memory,
            "minimize": plan.minimize,
            "best_known": task.instance.best_known,
            "is_baseline": plan.is_baseline,
        }
        self._unsaved_bytes += report.size + len(row["params"])
        if usage := report.usage:
            row.update(cpu_seconds=usage.cpu_seconds, wall_seconds=usage.wall_seconds, peak_memory=usage.peak_memory)
            row.update(used_seconds=usage.seconds(task.budget.clock))
        if report.log:
            required = result is None or self._replaces or not plan.phase.endswith("search")
            self._logs.add(plan.run_id, report.log, required=required)
        if result is None:
            row.update(status="failed", solved=False, stop_reason=report.failure_reason, error=report.error)
        else:
            row.update(status=CAPPED if result.stop_reason == CAPPED else "ok", stop_reason=result.stop_reason)
            row.update(solved=result.solved, evaluations=result.evaluations, cpu_seconds=result.cpu_seconds)
            row.update(wall_seconds=result.wall_seconds, peak_memory=result.peak_memory)
            row.update(trace=result.trace, metrics=json.dumps(result.metrics) if result.metrics else None)
            row.update(front=None if plan.phase.endswith("search") and self._validates else result.front)
            if not math.isnan(result.cost):
                row.update(score=float(result.score), cost=float(result.cost), solution=result.solution)
        row |= self.claims.judge(row)
        self._runs.add(row)
        self._count(plan.arm, plan.problem, task.instance.name, row["status"] == "failed")
        key = (plan.problem, plan.arm, plan.phase, -1 if plan.phase.endswith("search") else plan.trial)
        series = self._machines.get(key) or self._machines.setdefault(key, Series(*key))
        series.add(self._launch, report.processor, report.probe_seconds)
        return outcome_of(row, followed=task.followed)

    def flush_if_due(self) -> None:
        if self._unsaved_bytes >= PART_BYTES or time.monotonic() - self._flushed >= FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        self._logs.flush()
        self._runs.flush()
        if self._unsaved_bytes:
            write_machines(self.folder, self._machines)
        self._unsaved_bytes = 0
        self._flushed = time.monotonic()
