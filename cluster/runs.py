"""One run in a worker: what goes in, what comes back, and how a failure becomes a value."""

import json
import socket
import time
from contextlib import nullcontext
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from cluster.cores import Reservation, reserved
from cluster.watchdog import watched
from solvers import InputError
from solvers.runners.judging import judge, used
from solvers.runners.observation import Observation, SolverError
from solvers.runners.task import Allocation, Task
from solvers.user_code.installed import describe_error
from solvers.values.errors import KernelFault
from solvers.values.records import Log, Result, Usage

_MAX_ERROR_CHARACTERS = 4000
_TRACE_POINT_BYTES = 24


class Order(NamedTuple):
    """A run to do."""

    task: Task
    time_limit: float | None
    """Wall-clock seconds after which it has hung. None for kernels, which keep their own budget."""
    cores: int = 1


class Isolation(IntEnum):
    """How closely a batch is watched, after it has lost workers."""

    NONE = 0
    CHILD_PROCESS = 1
    WATCHING_MEMORY = 2


class Report(NamedTuple):
    """How a run ended: with a result or with an error."""

    result: Result | None
    """Its solution and front are JSON text, which spares the driver a Python object for each cell."""
    error: str | None
    node: str
    wall_seconds: float
    processor: str = ""
    probe_seconds: float | None = None
    failure_reason: str = "error"
    usage: Usage | None = None
    """Of the whole run, also where it failed or went on past its target."""
    log: Log | None = None
    started: float = 0.0
    """Seconds since the epoch, if known."""

    @property
    def size(self) -> int:
        """About how many bytes it holds."""
        size, result = self.log.size if self.log else 0, self.result
        if result is None:
            return size + len(self.error or "")
        return size + len(result.solution) + len(result.front or "") + _TRACE_POINT_BYTES * len(result.trace)


def attempt(order: Order, node: str) -> Report:
    task, seen = order.task, Observation(None)
    started, began = time.time(), time.monotonic()
    try:
        with watched():
            with reserved(order.cores) if task.budget.clock == "wall" else nullcontext(Reservation()) as own:
                task = replace(task, allocation=Allocation(order.cores, own.cores, order.time_limit))
                seen = task.runner.observe(task)
            result = judge(task, seen)
        shared = [f"runs have no cores of their own, which can add to their wall time: {own.lack}"] * bool(own.lack)
        result = replace(
            result,
            solution=json.dumps(result.solution, separators=(",", ":")),
            front=json.dumps(result.front) if result.front else None,
            notes=(*result.notes, *shared),
        )
        report = Report(result, None, node, time.monotonic() - began)
    except (Exception, SystemExit, KeyboardInterrupt) as error:
        is_worded = isinstance(error, SolverError | InputError | KernelFault)
        report = failure(str(error) if is_worded else describe_error(error), node, time.monotonic() - began)
        report = report._replace(failure_reason=error.stop_reason) if isinstance(error, SolverError) else report
    return report._replace(usage=used(task, seen), log=seen.log, started=started)


def failure(error: str, node: str, wall_seconds: float = 0.0) -> Report:
    if len(error) > _MAX_ERROR_CHARACTERS:
        half = _MAX_ERROR_CHARACTERS // 2
        error = f"{error[:half]}\n...\n{error[-half:]}"
    return Report(None, error.encode(errors="backslashreplace").decode(), node, wall_seconds)


def node_name(address: str) -> str:
    host = socket.gethostname()
    return host if address == "127.0.0.1" else f"{host} ({address})"
