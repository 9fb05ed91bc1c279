"""Turns a stream of runs into Ray tasks and back: batching, the bound on work under way, and retries."""

import math
import pickle
import time
from collections import deque
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

from cluster import compile_notes
from cluster.connection import Connection
from cluster.errors import ClusterError
from cluster.file_transfer import start_file_server
from cluster.frozen import FrozenWorkers, next_look_after, overdue_after
from cluster.runs import Isolation, Order, Report
from cluster.task_names import TaskNames
from cluster.throttle import PATIENCE_SECONDS, Throttle
from cluster.versions import kernel_versions
from cluster.worker import BATCH_BYTES, run_batch
from solvers import InputError
from solvers.values.records import Resources

TARGET_SECONDS = 0.25
"""Short runs are batched up to about this much work, against a millisecond or so that a task costs."""

MAX_BATCH_RUNS = 256

_TASKS_PER_CORE = 2  # one running, and one waiting so that the core never waits for the driver
_SPARE_DEMAND = 16  # pending tasks that an autoscaler sees even when the cluster has no cores yet
_WAITING_SHARE = 1 / 8  # of the slots: runs that are chosen early, and take over while the driver chooses more
_GATHER_SECONDS = 0.02
_KILLS_BEFORE_SUSPICION = 2

Ticket = TypeVar("Ticket")


def with_waiting(slots: int) -> int:
    return math.ceil(slots * (1 + _WAITING_SHARE))


class Job(NamedTuple, Generic[Ticket]):
    """A run on its way through the pool."""

    ticket: Ticket
    """The caller's own record of it, handed back with the report."""
    order: Order
    resources: Resources
    trial: int | None
    label: str | None = None
    """Both are for the task's name. A task whose runs have different labels takes its queue's."""
    lost_workers: int = 0
    memory_kills: int = 0

    @property
    def isolation(self) -> Isolation:
        if self.memory_kills >= _KILLS_BEFORE_SUSPICION:
            return Isolation.WATCHING_MEMORY
        return Isolation.CHILD_PROCESS if self.lost_workers else Isolation.NONE


@dataclass
class _Queue:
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

    def take(self, most: int) -> list[Job[Any]]:
        jobs = [self.waiting.popleft()]
        while self.waiting and len(jobs) < most and self.waiting[0].resources == jobs[0].resources:
            jobs.append(self.waiting.popleft())
        return jobs


@dataclass
class _Batch:
    name: str
    queue: _Queue
    jobs: list[Job[Any]]
    sent: float
    overdue: float


class Pool(Generic[Ticket]):
    """Call `add` while the pool `has_room`, then `collect`. Each run that is added comes back exactly once.

    A run never fails for having lost its worker. Where workers keep being lost, `collect` raises `ClusterError`.
    """

    def __init__(self, connection: Connection, max_cores: int | None = None) -> None:
        self._connection = connection
        self._max_cores = max_cores
        self._ray = connection.ray
        self._task = lru_cache(maxsize=64)(self._ray.remote(max_retries=0)(run_batch).options)
        self._queues: dict[str, _Queue] = {}
        self._turns: deque[_Queue] = deque()
        self._under_way: dict[Any, _Batch] = {}
        self._busy_cores = 0
        self._waiting_tasks = 0.0
        self._longest_seconds = 0.0
        self._next_overdue_check = 0.0
        self._names = TaskNames()
        self._file_server: Any = None
        self.throttle = Throttle()
        self.frozen = FrozenWorkers(self._ray, lambda: list(connection.worker_nodes))
        self.lost_workers = self.memory_kills = 0

    @property
    def cores(self) -> int:
        return min(self._connection.cores, self._max_cores or self._connection.cores)

    def slots(self, needs: Resources) -> int:
        """How many such runs can be done at once."""
        fitting = sum(
            min(node.cores // needs.cores, (node.memory or 0) // needs.memory if needs.memory else node.cores)
            for node in self._connection.worker_nodes.values()
        )
        return min(fitting, self.cores // needs.cores)

    def wanted(self, needs: Resources) -> int:
        """How many such runs to have under way: one for each slot, some that wait, and those that ask for nodes."""
        return with_waiting(self.slots(needs)) + self._spare_demand

    @property
    def has_room(self) -> bool:
        return len(self._under_way) + self._waiting_tasks < self._limit + len(self._turns)

    def add(self, label: str, job: Job[Ticket]) -> None:
        """Queue a run. Runs in the queue of one label start in their order, and may share a task."""
        queue = self._queues.get(label) or self._queues.setdefault(label, _Queue(label))
        if not queue.waiting:
            self._turns.append(queue)
        queue.waiting.append(job)
        self._waiting_tasks += 1 / queue.batch_size

    def collect(self, timeout: float) -> list[tuple[Ticket, Report]]:
        """Send out what fits, and return the runs that have ended, waiting up to `timeout` for the first."""
        self._submit()
        if not self._under_way:
            time.sleep(timeout)
            return []
        ready, others = self._ray.wait(list(self._under_way), timeout=timeout)
        if ready and others:
            ready += self._ray.wait(others, num_returns=len(others), timeout=self._leeway(others))[0]
        ended = [pair for reference in ready for pair in self._receive(reference)]
        self._waiting_tasks = sum(len(queue.waiting) / queue.batch_size for queue in self._turns)
        self._look_for_frozen_workers()
        return ended

    def compiling(self) -> list[str]:
        """What is being compiled. Only tasks that take unusually long are asked about."""
        now = time.monotonic()
        usual = {key: batch.queue.seconds * len(batch.jobs) for key, batch in self._under_way.items()}
        slow = (key for key, batch in self._under_way.items() if now - batch.sent > 1 + _TASKS_PER_CORE * usual[key])
        return compile_notes.noted(self._ray, slow)

    def cancel(self) -> None:
        """End the tasks under way. Compiled code can't be interrupted, so their workers are killed."""
        for reference in self._under_way:
            self._ray.cancel(reference, force=True)
        self._under_way.clear()

    @property
    def _limit(self) -> float:
        return min(self._max_cores or _TASKS_PER_CORE * self.cores + self._spare_demand, self.throttle.most_tasks)

    @property
    def _spare_demand(self) -> int:
        return 0 if self._connection.embedded or self.cores == self._max_cores else _SPARE_DEMAND

    def _leeway(self, others: list[Any]) -> float:
        """The seconds for which results can gather while waiting tasks keep the cores busy. Together they cost less."""
        latest = self._under_way[others[-1]]
        waiting = len(others) * latest.jobs[0].resources.cores / max(self.cores, 1) - 1
        return min(max(waiting, 0) * latest.queue.seconds * len(latest.jobs) / 4, _GATHER_SECONDS)

    def _submit(self) -> None:
        # When the study has little to hand out, batches shrink so that every core gets a share.
        share = math.ceil(sum(len(queue.waiting) for queue in self._turns) / max(1, self.cores))
        while self._turns and len(self._under_way) < self._limit and not self.throttle.paused:
            needs = self._turns[0].waiting[0].resources
            if self._under_way and self._busy_cores + needs.cores > (self._max_cores or math.inf):
                return
            queue = self._turns.popleft()
            jobs = queue.take(min(queue.batch_size, share))
            if queue.waiting:
                self._turns.append(queue)
            label = jobs[0].label if len({job.label for job in jobs}) == 1 else None
            name = self._names.of(label or queue.label, [job.trial for job in jobs])
            task = self._task(name=name, num_cpus=needs.cores, memory=needs.memory)
            orders, isolation = pickle.dumps([job.order for job in jobs]), max(job.isolation for job in jobs)
            message, server = pickle.dumps((orders, kernel_versions(), int(isolation))), self._file_server_for(jobs)
            reference = task.remote(message) if server is None else task.remote(message, server)
            now = time.monotonic()
            self._under_way[reference] = _Batch(name, queue, jobs, now, now + overdue_after(self._longest_seconds))
            self._busy_cores += needs.cores

    def _file_server_for(self, jobs: list[Job[Ticket]]) -> Any:
        if self._connection.embedded or not any(job.order.task.file_refs for job in jobs):
            return None
        self._file_server = self._file_server or start_file_server(self._ray)
        return self._file_server

    def _receive(self, reference: Any) -> list[tuple[Ticket, Report]]:
        batch, errors = self._under_way.pop(reference), self._ray.exceptions
        self._busy_cores -= batch.jobs[0].resources.cores
        try:
            answer = self._ray.get(reference)
        except (errors.RayTaskError, errors.RuntimeEnvSetupError) as error:  # A run's own errors come back as reports.
            raise ClusterError(f"a worker couldn't load or start the task: {error}") from None
        except errors.RayError as error:
            self._retry(batch, error)
            return []
        if isinstance(answer, str):
            raise InputError(answer)
        reports: list[Report] = pickle.loads(answer)
        batch.queue.learn(reports)
        self.throttle.finished(self.cores)
        self._longest_seconds = max(self._longest_seconds, sum(report.wall_seconds for report in reports))
        self._put_back(batch.queue, batch.jobs[len(reports) :])
        return [(job.ticket, report) for job, report in zip(batch.jobs, reports, strict=False)]

    def _retry(self, batch: _Batch, error: Exception) -> None:
        self._connection.check()
        if for_memory := isinstance(error, self._ray.exceptions.OutOfMemoryError):
            self.memory_kills += 1
            self.throttle.short_of_memory(batch.sent, min(self.cores, len(self._under_way) + 1))
            jobs = [job._replace(memory_kills=job.memory_kills + 1) for job in batch.jobs]
        else:
            self.lost_workers += 1
            self.throttle.lost(batch.sent)
            jobs = [job._replace(lost_workers=job.lost_workers + 1) for job in batch.jobs]
        if self.throttle.exhausted:
            cause = "memory has been short" if for_memory else "workers have been dying"
            said = str(error).strip().partition("\n")[0]
            raise ClusterError(
                f"{cause} for {PATIENCE_SECONDS / 60:g} minutes, and no run has finished. "
                f"The last was under {batch.name}, which stays to be done. Ray said: {said}"
            )
        batch.queue.batch_size = 1  # Whatever goes wrong next, it goes wrong for one run at a time.
        self._put_back(batch.queue, jobs)

    def _put_back(self, queue: _Queue, jobs: list[Job[Ticket]]) -> None:
        if jobs and not queue.waiting:
            self._turns.appendleft(queue)
        queue.waiting.extendleft(reversed(jobs))

    def _look_for_frozen_workers(self) -> None:
        if (now := time.monotonic()) < self._next_overdue_check:
            return
        self._next_overdue_check = now + 1
        late = [batch for batch in self._under_way.values() if now > batch.overdue]
        if late and self.frozen.look({batch.name for batch in self._under_way.values()}):
            for batch in late:
                batch.overdue = now + next_look_after(now - batch.sent)
