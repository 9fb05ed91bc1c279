"""One run in a worker: what goes in, what comes back, and how a failure becomes a value."""

import json
import socket
import time
import traceback
from dataclasses import replace
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from cluster.watchdog import Hung, watched
from solvers import InputError
from solvers.runners.judging import SolverError
from solvers.runners.task import Task
from solvers.user_code.installed import is_users_code
from solvers.values.records import Result

_MAX_ERROR_CHARACTERS = 4000
_TRACE_POINT_BYTES = 24


class Order(NamedTuple):
    """A run to do."""

    task: Task
    time_limit: float | None
    """Wall-clock seconds after which it has hung. None for kernels, which keep their own budget."""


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

    @property
    def size(self) -> int:
        """About how many bytes it holds."""
        if self.result is None:
            return len(self.error or "")
        return len(self.result.solution) + len(self.result.front or "") + _TRACE_POINT_BYTES * len(self.result.trace)


def attempt(order: Order, node: str) -> Report:
    started = time.monotonic()
    try:
        with watched(order.time_limit):
            result = order.task.run()
        result = replace(result, solution=json.dumps(result.solution, separators=(",", ":")))
        result = replace(result, front=json.dumps(result.front) if result.front else None)
    except (Exception, Hung, SystemExit, KeyboardInterrupt) as error:
        report = failure(_describe(error), node, time.monotonic() - started)
        return report._replace(failure_reason=error.stop_reason) if isinstance(error, SolverError) else report
    return Report(result, None, node, time.monotonic() - started)


def failure(error: str, node: str, wall_seconds: float = 0.0) -> Report:
    if len(error) > _MAX_ERROR_CHARACTERS:
        half = _MAX_ERROR_CHARACTERS // 2
        error = f"{error[:half]}\n...\n{error[-half:]}"
    return Report(None, error.encode(errors="backslashreplace").decode(), node, wall_seconds)


def node_name(address: str) -> str:
    host = socket.gethostname()
    return host if address == "127.0.0.1" else f"{host} ({address})"


def _describe(error: BaseException) -> str:
    """The cause on the first line, then where it arose in the user's code, then the traceback."""
    if isinstance(error, SolverError | InputError):
        return str(error)
    cause = str(error) if isinstance(error, Hung) else f"{type(error).__name__}: {error}"
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if is_users_code(frame.filename)]
    place = [f"  in {frame.name}, {Path(frame.filename).name}, line {frame.lineno}" for frame in frames[-1:]]
    return "\n".join([cause, *place, "".join(traceback.format_exception(error))]).rstrip()
