"""The launch loop: the planner names runs, the pool does them, and the results writer stores them."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import dataclass
from pathlib import Path

from cluster.address import Address
from cluster.connection import Connection, dashboard_directions, join, start_embedded
from cluster.pool import Job, Pool
from cluster.runs import Order, Report
from studies.records import RunPlan
from studies.searching.planner import Planner
from studies.study import Study
from sweep.comparison.wording import listed
from sweep.launching.display import Display, counted
from sweep.launching.forecast import Forecast
from sweep.launching.results_writer import ResultsWriter
from sweep.launching.snapshot import ArmLine, Snapshot, State
from sweep.store.folder import JOURNAL
from sweep.store.manifest import changed_versions

WORKER_PACKAGES = ("cluster", "solvers")
RAY_IS_UP = "Ray is up, with"

_TICK_SECONDS = 0.2
_SHOW_SECONDS = 0.5
_SAVE_SECONDS = 2.0
_COMPILE_NOTICE_SECONDS = 8.0
_REVISING_SHARE = 0.02
"""Of the time, at most, goes to writing provisional trials again."""
_MOST_INSTANCES_NAMED = 5


@dataclass(frozen=True)
class Placement:
    """Where the runs are done."""

    address: Address | None = None
    """None starts an embedded Ray."""
    cpus: int | None = None
    dashboard: bool = True
    in_job: bool = False
    """Whether this is a detached launch's job, which has brought our packages already."""

    def connect(self, check_interrupt: Callable[[], None]) -> AbstractContextManager[Connection]:
        if self.address is None:
            return start_embedded(self.cpus, dashboard=self.dashboard, check_interrupt=check_interrupt)
        return join(self.address, () if self.in_job else WORKER_PACKAGES, check_interrupt=check_interrupt)


class Driver:
    """One launch into a claimed folder."""

    def __init__(self, study: Study, folder: Path, display: Display, check_interrupt: Callable[[], None]) -> None:
        self._study = study
        self._display = display
        self._check_interrupt = check_interrupt
        self._began = time.monotonic()
        self._results = ResultsWriter(folder, study)
        self._planner = Planner(
            self._results.study, folder / JOURNAL, self._results.past_trials(), self._results.past_runs()
        )
        if self._results.runs:
            display.say(f"Resuming: {counted(self._results.runs, 'run')} stored already.")
            if changes := changed_versions(folder):
                display.say(f"New runs may differ from an undisturbed launch's: {', '.join(changes)}.", "yellow")
        self._next_revision = 0.0
        self._forecast = Forecast()
        self._labels = {(arm.name, arm.problem): study.label(arm) for arm in study.arms}
        self._said: set[object] = set()

    def run(self, placement: Placement) -> list[str]:
        """Finish the study and return the arms that were abandoned. However it ends, finished runs are stored."""
        with closing(self._planner):
            try:
                self._revise_trials()
                self._store_trials()
                if not self._planner.done:
                    self._run_on(placement)
                self._results.flush()
            except BaseException as error:
                with suppress(OSError):  # The first error is the one to tell.
                    self._snapshot("interrupted" if isinstance(error, KeyboardInterrupt) else "failed").save(
                        self._folder
                    )
                raise
            snapshot = self._snapshot("failed" if self._planner.abandoned else "finished")
            snapshot.save(self._folder)
            self._display.show(snapshot)
            self._warn_of_failing_instances()
            return self._planner.abandoned

    @property
    def _folder(self) -> Path:
        return self._results.folder

    def _run_on(self, placement: Placement) -> None:
        self._snapshot("starting").save(self._folder)
        self._display.say(f"Joining Ray at {placement.address} ..." if placement.address else "Starting Ray ...")
        with placement.connect(self._check_interrupt) as connection:
            self._display.say(f"{RAY_IS_UP} {counted(connection.cores, 'core')}.")
            if connection.dashboard and not placement.in_job:
                self._display.say(dashboard_directions(connection.dashboard, connection.token_path))
            elif connection.embedded and placement.dashboard:
                self._display.say("Ray's dashboard didn't start. The study goes on without it.", "yellow")
            pool: Pool[RunPlan] = Pool(connection, max_tasks=placement.cpus if placement.address else None)
            try:
                self._loop(connection, pool)
            finally:
                self._results.flush()
                pool.cancel()
                self._revise_trials()

    def _loop(self, connection: Connection, pool: Pool[RunPlan]) -> None:
        began = next_show = next_save = time.monotonic()
        any_ended = False
        while not self._planner.done:
            self._check_interrupt()
            while pool.hungry and (plan := self._planner.take()):
                self._hand_out(plan, pool)
            for plan, report in pool.collect(_TICK_SECONDS):
                self._take_in(plan, report)
                any_ended = True
            self._store_trials()
            self._results.flush_if_due()
            if time.monotonic() >= self._next_revision:
                self._revise_trials()

            if (now := time.monotonic()) >= next_show:
                connection.refresh()
                began = began if pool.cores else now
                self._advise(pool, waited=0 if any_ended else now - began)
                snapshot = self._snapshot("running", pool.cores, connection.nodes, connection.dashboard)
                self._display.show(snapshot)
                next_show = now + _SHOW_SECONDS
                if now >= next_save:
                    snapshot.save(self._folder)
                    next_save = now + _SAVE_SECONDS

    def _hand_out(self, plan: RunPlan, pool: Pool[RunPlan]) -> None:
        label = self._labels[plan.arm, plan.problem]
        order = Order(plan.task, plan.time_limit)
        if plan.phase == "search":
            pool.add(label, Job(plan, order, plan.trial))
        else:
            pool.add(f"{label} {plan.phase}", Job(plan, order, None))

    def _take_in(self, plan: RunPlan, report: Report) -> None:
        self._planner.finish(plan.run_id, self._results.add_run(plan, report))
        self._forecast.count(plan, report)
        label = self._labels[plan.arm, plan.problem]
        if report.error is not None:
            cause = "\n".join(line[:500] for line in report.error.partition("\nTraceback (")[0].split("\n")[:24])
            place = f" on instance {plan.task.instance.name}" * (len(self._study.problem(plan.problem).instances) > 1)
            self._say_once(("failure", label), f"{label}: run {plan.run_id} failed{place}: {cause}", "red")
        for note in report.result.notes if report.result else ():
            self._say_once((label, note[:20]), f"{label}: {note}.")

    def _store_trials(self) -> None:
        for record in self._planner.drain_trials():
            self._results.add_trial(record)

    def _revise_trials(self) -> None:
        began = time.monotonic()
        self._results.replace_provisional(self._planner.provisional_trials())
        self._next_revision = time.monotonic() + max(_SAVE_SECONDS, (time.monotonic() - began) / _REVISING_SHARE)

    def _warn_of_failing_instances(self) -> None:
        for key, instances in self._results.failing_instances().items():
            if self._labels[key] not in self._planner.abandoned:
                place = f"instance{'s' * (len(instances) > 1)} {listed(instances[:_MOST_INSTANCES_NAMED])}"
                more = len(instances) - _MOST_INSTANCES_NAMED
                place += f", and on {more:,} more" if more > 0 else ""
                self._display.say(f"Warning: every run of {self._labels[key]} failed on {place}.", "yellow")

    def _advise(self, pool: Pool[RunPlan], waited: float) -> None:
        study, cores = self._study, pool.cores
        if cores > study.parallelism and any(arm.search.window < arm.search.trials for arm in study.arms):
            self._say_once(
                "window",
                f"The study's window lets only {counted(study.parallelism, 'run')} be under way, too few to fill "
                f"{cores} cores. Raise search.window: under a budget in evaluations, in a new folder.",
            )
        if pool.retried:
            self._say_once("retry", "A worker was lost. Its runs are being done again.")
        if waited > _COMPILE_NOTICE_SECONDS and not all(arm.own for arm in study.arms):
            self._say_once("compile", "Kernels compile on first use, once for each machine and outside any budget.")

    def _say_once(self, topic: object, text: str, style: str = "yellow") -> None:
        if topic not in self._said:
            self._said.add(topic)
            self._display.say(text, style)

    def _snapshot(self, state: State, cores: int = 0, nodes: int = 0, dashboard: str | None = None) -> Snapshot:
        progress = self._planner.progress()
        arms = [
            ArmLine(
                arm=arm.arm,
                problem=arm.problem,
                phase=arm.phase,
                trials_done=arm.trials_told,
                trials=arm.trials,
                runs_done=arm.runs_done,
                runs_left=arm.runs_left,
                runs_failed=self._results.failures[arm.arm, arm.problem],
                best=arm.best,
                minimize=self._study.problem(arm.problem).minimize,
                counts_trials=planned.search.counts_trials,
            )
            for arm, planned in zip(progress, self._study.arms, strict=True)
        ]
        left = self._forecast.seconds_left(progress, cores) if state == "running" else None
        return Snapshot(self._study.name, state, arms, time.monotonic() - self._began, left, cores, nodes, dashboard)
