"""`--retry-failed`: doing a folder's failed runs again, before its launch goes on from the new results."""

from collections import Counter, deque
from collections.abc import Callable
from pathlib import Path

import pyarrow.compute as pc

from solvers.values.records import RULING_OUT
from studies.records import SEARCH, ArmProgress, Outcome, RunPlan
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
    failed = (pc.field("status") == "failed") & ~pc.field("stop_reason").isin(RULING_OUT)
    plans = [study.plan_of(run) for run in read_runs(folder, None, failed).to_pylist()]
    if not plans:
        display.say("No stored run has failed, so there is nothing to retry.")
        return
    display.say(f"Retrying {counted(len(plans), 'failed run')}.")
    # Trials follow from their runs. They go first, so that none outlives the failure that it was judged by.
    for arm, problem in {(plan.arm, plan.problem) for plan in plans if plan.phase == "search"}:
        drop_rows(folder / TRIALS, (pc.field("arm") == arm) & (pc.field("problem") == problem))
    writer = RunWriter(folder, study, RUNS, RowReplacer(folder))
    RunLoop(_Retries(plans), writer, display, check_interrupt).do_runs(placement)
    again = writer.failures.total()
    display.say(f"Retried: {len(plans) - again:,} finished, and {again:,} failed again.")


class _Retries:
    def __init__(self, plans: list[RunPlan]) -> None:
        self._waiting = deque(plans)
        self._plans = {plan.run_id: plan for plan in plans}
        self._total = Counter((plan.arm, plan.problem) for plan in plans)
        self._finals_left = Counter((plan.arm, plan.problem) for plan in plans if plan.phase != SEARCH)
        self._left = self._total.copy()

    @property
    def done(self) -> bool:
        return not self._left.total()

    def take(self) -> RunPlan | None:
        return self._waiting.popleft() if self._waiting else None

    def finish(self, run_id: str, outcome: Outcome) -> None:
        plan = self._plans[run_id]
        self._left[plan.arm, plan.problem] -= 1
        self._finals_left[plan.arm, plan.problem] -= plan.phase != SEARCH

    def progress(self) -> list[ArmProgress]:
        return [
            ArmProgress(*key, "retry", 0, 0, total - self._left[key], self._left[key], None, self._finals_left[key])
            for key, total in self._total.items()
        ]
