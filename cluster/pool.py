"""Turns a stream of runs into Ray tasks and back: batching, the bound on work in flight, and retries."""

import math
import pickle
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from cluster.connection import Connection
from cluster.errors import ClusterError
from cluster.file_transfer import start_file_server
from cluster.runs import Order, Report, failure
from cluster.task_names import TaskNames
from cluster.versions import kernel_versions
from cluster.worker import BATCH_BYTES, run_batch
from solvers import InputError

TARGET_SECONDS = 0.25
"""Short runs are batched up to about this much work, against a millisecond or so that a task costs."""

MAX_BATCH_RUNS = 256
MAX_LOSSES = 8
"""A run fails when this many workers have been lost under it, though it ran in a child process."""

_TASKS_PER_CORE = 2  # one running, and one waiting so that the core never waits for the driver
_SPARE_DEMAND = 16  # pending tasks that an autoscaler sees even when the cluster has no cores yet

Ticket = TypeVar("Ticket")


class Job(NamedTuple, Generic[Ticket]):
    """A run on its way through the pool."""

    ticket: Ticket
    """The caller's own record of it, handed back with the report."""
    order: Order
    trial: int | None
    label: str | None = None
    """Both are for the task's name. A task whose runs have different labels takes its queue's."""
    losses: int = 0


@dataclass
class _Lane:
    """Runs that may share a task, and what such runs have cost lately."""

    label: str
    waiting: deque[Job[Any]] = field(default_factory=deque)
    batch_size: int = 1
    seconds: float = 0.0
    size: float = 0.0

    def learn(self, reports: list[Report]) -> None:
        self.seconds = (self.seconds + sum(report.wall_seconds for report in reports) / len(reports)) / 2
        self.size = (self.size + sum(report.size for report in reports) / len(reports)) / 2
        affordable = min(TARGET_SECONDS / max(self.seconds, 1e-9), BATCH_BYTES / max(self.size, 1))
        self.batch_size = max(1, min(int(affordable), 4 * self.batch_size, MAX_BATCH_RUNS))


class Pool(Generic[Ticket]):
    """Call `add` while the pool is `hungry`, then `collect`. Each run that is added comes back exactly once."""

    def __init__(self, connection: Connection, max_tasks: int | None = None) -> None:
        self._connection = connection
        self._max_tasks = max_tasks
        self._ray = connection.ray
        self._remote = self._ray.remote(num_cpus=1, max_retries=0)(run_batch)
        self._lanes: dict[str, _Lane] = {}
        self._turns: deque[_Lane] = deque()
        self._flying: dict[Any, tuple[_Lane, list[Job[Ticket]]]] = {}
        self._waiting_tasks = 0.0
        self._names = TaskNames()
        self._file_server: Any = None
        self.retried = 0
        """Runs sent again because their worker or node was lost."""

    @property
    def cores(self) -> int:
        return min(self._connection.cores, self._max_tasks or self._connection.cores)

    @property
    def hungry(self) -> bool:
        return len(self._flying) + self._waiting_tasks < self._limit + len(self._turns)

    def add(self, label: str, job: Job[Ticket]) -> None:
        """Queue a run. Runs in the queue of one label start in their order, and may share a task."""
        lane = self._lanes.get(label) or self._lanes.setdefault(label, _Lane(label))
        if not lane.waiting:
            self._turns.append(lane)
        lane.waiting.append(job)
        self._waiting_tasks += 1 / lane.batch_size

    def collect(self, timeout: float) -> list[tuple[Ticket, Report]]:
        """Send out what fits, and return the runs that have ended, waiting up to `timeout` for the first."""
        self._submit()
        if not self._flying:
            time.sleep(timeout)
            return []
        ready, others = self._ray.wait(list(self._flying), timeout=timeout)
        if ready and others:
            ready += self._ray.wait(others, num_returns=len(others), timeout=0)[0]
        ended = [pair for reference in ready for pair in self._land(reference)]
        self._count_waiting()
        return ended

    def cancel(self) -> None:
        """End the tasks under way. Compiled code sees no polite request, so their workers are killed."""
        for reference in self._flying:
            self._ray.cancel(reference, force=True)
        self._flying.clear()

    @property
    def _limit(self) -> int:
        spare = 0 if self._connection.embedded else _SPARE_DEMAND
        return self._max_tasks or _TASKS_PER_CORE * self.cores + spare

    def _submit(self) -> None:
        # When the study has little to hand out, batches shrink so that every core gets a share.
        share = math.ceil(sum(len(lane.waiting) for lane in self._turns) / max(1, self.cores))
        while self._turns and len(self._flying) < self._limit:
            lane = self._turns.popleft()
            jobs = [lane.waiting.popleft() for _ in range(min(lane.batch_size, share, len(lane.waiting)))]
            if lane.waiting:
                self._turns.append(lane)
            orders = pickle.dumps([job.order for job in jobs])
            label = jobs[0].label if len({job.label for job in jobs}) == 1 else None
            task = self._remote.options(name=self._names.of(label or lane.label, [job.trial for job in jobs]))
            isolated = any(job.losses for job in jobs)
            self._flying[task.remote(orders, kernel_versions(), isolated, self._file_server_for(jobs))] = (lane, jobs)

    def _file_server_for(self, jobs: list[Job[Ticket]]) -> Any:
        if self._connection.embedded or not any(job.order.task.file_refs for job in jobs):
            return None
        self._file_server = self._file_server or start_file_server(self._ray)
        return self._file_server

    def _land(self, reference: Any) -> list[tuple[Ticket, Report]]:
        lane, jobs = self._flying.pop(reference)
        errors = self._ray.exceptions
        try:
            answer = self._ray.get(reference)
        except (errors.RayTaskError, errors.RuntimeEnvSetupError) as error:  # A run's own errors come back as reports.
            raise ClusterError(f"a worker couldn't load or start the task: {error}") from None
        except errors.RayError as error:
            return self._lose(lane, jobs, error)
        if isinstance(answer, str):
            raise InputError(answer)
        reports: list[Report] = pickle.loads(answer)
        lane.learn(reports)
        self._put_back(lane, jobs[len(reports) :])
        return [(job.ticket, report) for job, report in zip(jobs, reports, strict=False)]

    def _lose(self, lane: _Lane, jobs: list[Job[Ticket]], error: Exception) -> list[tuple[Ticket, Report]]:
        self._connection.check()
        lane.batch_size = 1  # Whatever goes wrong next, it goes wrong for one run at a time.
        if len(jobs) == 1 and jobs[0].losses + 1 >= MAX_LOSSES:
            return [(jobs[0].ticket, failure(f"crashed: {MAX_LOSSES} workers were lost while running it\n{error}", ""))]
        self.retried += len(jobs)
        self._put_back(lane, [job._replace(losses=job.losses + 1) for job in jobs])
        return []

    def _put_back(self, lane: _Lane, jobs: list[Job[Ticket]]) -> None:
        if jobs and not lane.waiting:
            self._turns.appendleft(lane)
        lane.waiting.extendleft(reversed(jobs))

    def _count_waiting(self) -> None:
        self._waiting_tasks = sum(len(lane.waiting) / lane.batch_size for lane in self._turns)
