"""The loop of a launch or an ablation: a planner names runs, the pool does them, and a writer stores them."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Protocol

import psutil

from cluster.address import Address
from cluster.connection import Connection, dashboard_directions, join, start_embedded
from cluster.cores import available_cpus
from cluster.pool import Job, Pool
from cluster.runs import Order, Report
from solvers import InputError
from solvers.values.records import ABORTED, Resources
from studies.records import ArmProgress, Outcome, RunPlan
from studies.study import Study
from sweep.launching.display import Display
from sweep.launching.progress import ArmLine, Forecast, Snapshot, State
from sweep.store.run_writer import RunWriter
from sweep.wording import command_line, counted

WORKER_PACKAGES = ("cluster", "solvers")

_TICK_SECONDS = 0.2
_SHOW_SECONDS = 0.5


@dataclass(frozen=True)
class Placement:
    """Where the runs are done."""

    address: Address | None = None
    """None starts an embedded Ray."""
    cpus: int | None = None
    dashboard: bool = True
    in_job: bool = False
    """Whether this is a detached launch's job, which has brought our packages already."""

    def check_fits(self, study: Study) -> None:
        cores = self.cpus or (None if self.address else available_cpus())
        for arm in study.arms:
            if cores and arm.resources.cores > cores:
                fault = f"a run needs {arm.resources}, but the launch has {counted(cores, 'core')}"
                raise InputError(f"arms.{arm.name}.resources: {fault}")
            # A folder that has stored a memory limit would refuse a lower one, so this can't wait for Ray.
            reserves_limit = arm.resources.memory in (arm.budget.memory, arm.final_budget.memory) and not self.address
            if reserves_limit and (arm.resources.memory or 0) > (memory := psutil.virtual_memory().total):
                machine = Resources(arm.resources.cores, memory)
                fault = f"a run needs {arm.resources}, but this machine has {memory / 2**30:,.3g} GiB"
                raise InputError(f"{arm.resources_key(machine)}: {fault}")
            if arm.budget.clock == "wall" and not self.address and (cores or 0) > (present := available_cpus()):
                fault = f"on the wall clock, runs may not share this machine's {counted(present, 'core')}"
                raise InputError(f"--cpus {cores}: {fault}")

    def connect(self, check_interrupt: Callable[[], None]) -> AbstractContextManager[Connection]:
        if self.address is None:
            return start_embedded(self.cpus, dashboard=self.dashboard, check_interrupt=check_interrupt)
        return join(self.address, () if self.in_job else WORKER_PACKAGES, check_interrupt=check_interrupt)


class RunSource(Protocol):
    @property
    def done(self) -> bool: ...

    def take(self) -> RunPlan | None: ...

    def finish(self, run_id: str, outcome: Outcome) -> None: ...

    def progress(self) -> list[ArmProgress]: ...


class RunLoop:
    def __init__(
        self, planner: RunSource, writer: RunWriter, display: Display, check_interrupt: Callable[[], None]
    ) -> None:
        self._source, self._writer, self._study = planner, writer, writer.study
        self._display = display
        self._check_interrupt = check_interrupt
        self._began = time.monotonic()
        self._forecast = Forecast(self._study)
        self._labels = {(arm.name, arm.problem): self._study.label(arm) for arm in self._study.arms}
        self._counts_trials = {(arm.name, arm.problem): arm.search.counts_trials for arm in self._study.arms}
        self._resources = {(arm.name, arm.problem): arm.resources for arm in self._study.arms}
        self._said: set[object] = set()
        if writer.runs:
            display.say(f"Resuming: {counted(writer.runs, 'run')} stored already.")

    def do_runs(self, placement: Placement) -> None:
        """However it ends, finished runs are stored."""
        self._display.say(f"Joining Ray at {placement.address} ..." if placement.address else "Starting Ray ...")
        with placement.connect(self._check_interrupt) as connection:
            self._display.say(f"Ray is up, with {counted(connection.cores, 'core')}.")
            if connection.dashboard and not placement.in_job:
                self._display.say(dashboard_directions(connection.dashboard, connection.token_path))
            elif connection.embedded and placement.dashboard:
                self._display.say("Ray's dashboard didn't start. The study goes on without it.", "yellow")
            pool: Pool[RunPlan] = Pool(connection, max_cores=placement.cpus if placement.address else None)
            try:
                self._loop(connection, pool)
            finally:
                self._writer.flush()
                pool.cancel()

    def _after_runs(self) -> None:
        """Called whenever the loop has taken in what has ended."""

    def _fit_to(self, pool: Pool[RunPlan]) -> None:
        """Called before the first run, and whenever the cluster may have changed."""

    def _show(self, snapshot: Snapshot) -> None:
        self._display.show(snapshot)

    def _loop(self, connection: Connection, pool: Pool[RunPlan]) -> None:
        next_show = time.monotonic()
        self._check_nodes(connection)
        self._fit_to(pool)
        while not self._source.done:
            self._check_interrupt()
            while pool.has_room and (plan := self._source.take()):
                self._hand_out(plan, pool)
            for plan, report in pool.collect(_TICK_SECONDS):
                self._take_in(plan, report)
            self._after_runs()
            self._writer.flush_if_due()

            if (now := time.monotonic()) >= next_show:
                connection.refresh()
                self._check_nodes(connection)
                self._fit_to(pool)
                self._advise(pool)
                snapshot = self._snapshot("running", pool.cores, connection.nodes, connection.dashboard)
                if compiling := pool.compiling():
                    self._say_once(
                        "compile", "Algorithms compile on first use, once for each machine, outside any budget.", ""
                    )
                self._show(replace(snapshot, compiling=tuple(compiling)))
                next_show = now + _SHOW_SECONDS

    def _hand_out(self, plan: RunPlan, pool: Pool[RunPlan]) -> None:
        """Runs that are compared with each other share a queue, which keeps their order through batching."""
        label = self._labels[plan.arm, plan.problem]
        order, needs = Order(plan.task, plan.time_limit), self._resources[plan.arm, plan.problem]
        if plan.phase == "search":
            pool.add(label, Job(plan, order, needs, plan.trial))
        else:
            queue = "validation" if plan.phase == "baseline" else plan.phase
            pool.add(f"{plan.problem} {queue}", Job(plan, order, needs, None, f"{label} {plan.phase}"))

    def _take_in(self, plan: RunPlan, report: Report) -> None:
        label = self._labels[plan.arm, plan.problem]
        if report.failure_reason == ABORTED:
            raise OSError(f"{label}: run {plan.run_id} ends the launch, and stays to be done: {report.error}")
        self._source.finish(plan.run_id, self._writer.add_run(plan, report))
        self._forecast.count(plan, report)
        if report.error is not None:
            cause = "\n".join(line[:500] for line in report.error.partition("\nTraceback (")[0].split("\n")[:24])
            place = f" on instance {plan.task.instance.name}" * (len(self._study.problem(plan.problem).instances) > 1)
            self._say_once((report.failure_reason, label), f"{label}: run {plan.run_id} failed{place}: {cause}", "red")
            if report.log:
                whole = command_line("log", self._writer.folder, plan.run_id)
                self._say_once(("log", report.failure_reason, label), f"  All that it printed: {whole}", "")
        for note in report.result.notes if report.result else ():
            self._say_once((label, note[:20]), f"{label}: {note}.")

    def _advise(self, pool: Pool[RunPlan]) -> None:
        if pool.frozen.killed:
            self._say_once("frozen", "A worker was frozen, as by SIGSTOP or a debugger, and has been killed.")
        if pool.lost_workers:
            self._say_once("retry", "A worker was lost. Its runs are being done again.")
        if pool.memory_kills:
            self._say_once(
                "memory",
                "Memory is short on a node, so Ray has killed a worker. Its runs wait and are done again, fewer at "
                'once. Free some memory, or tell what a run needs with an arm\'s resources = { memory = "2 GB" }.',
            )

    def _check_nodes(self, connection: Connection) -> None:
        """A cluster may yet get a larger node."""
        nodes = connection.worker_nodes.values()
        for key, needs in self._resources.items():
            if nodes and not any(map(needs.fits, nodes)):
                largest = max(nodes, key=lambda node: (node.cores, node.memory))
                fault = f"a run of {self._labels[key]} needs {needs}, but Ray's largest node has {largest}"
                if connection.embedded:
                    raise InputError(f"{self._study.arm(*key).resources_key(largest)}: {fault}")
                self._say_once(("resources", key), f"Waiting for a larger node: {fault}.")

    def _say_once(self, topic: object, text: str, style: str = "yellow") -> None:
        if topic not in self._said:
            self._said.add(topic)
            self._display.say(text, style)

    def _snapshot(self, state: State, cores: int = 0, nodes: int = 0, dashboard: str | None = None) -> Snapshot:
        progress = self._source.progress()
        arms = [
            ArmLine(
                arm=arm.arm,
                problem=arm.problem,
                phase=arm.phase,
                trials_done=arm.trials_told,
                trials=arm.trials,
                runs_done=arm.runs_done,
                runs_left=arm.runs_left,
                runs_failed=self._writer.failures[arm.arm, arm.problem],
                best=arm.best,
                minimize=self._study.problem(arm.problem).minimize,
                counts_trials=self._counts_trials[arm.arm, arm.problem],
            )
            for arm in progress
        ]
        left = self._forecast.seconds_left(progress, cores) if state == "running" else None
        return Snapshot(self._study.name, state, arms, time.monotonic() - self._began, left, cores, nodes, dashboard)
