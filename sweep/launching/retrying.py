"""`--retry-failed`: doing a folder's failed runs again, before its launch goes on from the new results."""

import json
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from solvers.values.records import REJECTED
from studies.records import ArmProgress, Outcome, RunPlan
from studies.study import Study
from sweep.launching.display import Display
from sweep.launching.run_loop import Placement, RunLoop
from sweep.store.folder import RUNS, TRIALS
from sweep.store.reader import read_runs
from sweep.store.replacing import RowReplacer, drop_rows
from sweep.store.results_writer import store_study
from sweep.store.run_writer import RunWriter
from sweep.wording import counted


def retry_failed_runs(
    study: Study, folder: Path, placement: Placement, display: Display, check_interrupt: Callable[[], None]
) -> None:
    study = store_study(folder, study)
    failed = (pc.field("status") == "failed") & (pc.field("stop_reason") != REJECTED)
    plans = [_plan(study, run) for run in read_runs(folder, None, failed).to_pylist()]
    if not plans:
        display.say("No stored run has failed, so there is nothing to retry.")
        return
    display.say(f"Retrying {counted(len(plans), 'failed run')}.")
    # Trials follow from their runs. They go first, so that none outlives the failure that it was judged by.
    for arm, problem in {(plan.arm, plan.problem) for plan in plans if plan.phase == "search"}:
        drop_rows(folder / TRIALS, (pc.field("arm") == arm) & (pc.field("problem") == problem))
    writer = RunWriter(folder, study, RUNS, RowReplacer(folder))
    RunLoop(_Retries(study, plans), writer, display, check_interrupt).do_runs(placement)
    again = writer.failures.total()
    display.say(f"Retried: {len(plans) - again:,} finished, and {again:,} failed again.")


def _plan(study: Study, run: dict[str, Any]) -> RunPlan:
    task = study.task(run["arm"], run["problem"], run["instance"], json.loads(run["params"]), run["seed"])
    limits = replace(task.budget, evaluations=run["budget_evaluations"], seconds=run["budget_seconds"])
    own = study.arm(run["arm"], run["problem"]).own
    return RunPlan(
        **{name: run[name] for name in ("run_id", "arm", "algorithm", "problem", "trial", "phase", "minimize")},
        task=replace(task, cap=None if limits == task.budget else limits),
        time_limit=own.time_limit if own else None,
        is_baseline=bool(run["is_baseline"]) or run["phase"] == "baseline",
    )


class _Retries:
    def __init__(self, study: Study, plans: list[RunPlan]) -> None:
        self._study, self._waiting = study, deque(plans)
        self._arms = {plan.run_id: (plan.arm, plan.problem) for plan in plans}
        self._total = Counter(self._arms.values())
        self._left = self._total.copy()

    @property
    def done(self) -> bool:
        return not self._left.total()

    def take(self) -> RunPlan | None:
        return self._waiting.popleft() if self._waiting else None

    def finish(self, run_id: str, outcome: Outcome) -> None:
        self._left[self._arms[run_id]] -= 1

    def progress(self) -> list[ArmProgress]:
        return [
            ArmProgress(
                *key, "retry", 0, 0, total - self._left[key], self._left[key], None, self._study.arm(*key).budget
            )
            for key, total in self._total.items()
        ]
