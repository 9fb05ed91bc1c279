"""Finds workers that are stopped, as by SIGSTOP or a debugger, and kills them. The pool then redoes their runs."""

import math
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

import psutil

OVERDUE_SECONDS = 15.0
_OVERDUE_FACTOR = 3
_LONGEST_WAIT_SECONDS = 600.0
_STOPPED_SECONDS = 3.0
_STOPPED = (psutil.STATUS_STOPPED, psutil.STATUS_TRACING_STOP)


def overdue_after(usual_seconds: float) -> float:
    return max(OVERDUE_SECONDS, min(_OVERDUE_FACTOR * usual_seconds, usual_seconds + _LONGEST_WAIT_SECONDS))


def next_look_after(age: float) -> float:
    return min(age, _LONGEST_WAIT_SECONDS)


class FrozenWorkers:
    """Looking costs each node a process, so it is done only for a task that takes unusually long."""

    def __init__(self, ray: Any, node_ids: Callable[[], list[str]]) -> None:
        self._ray, self._node_ids = ray, node_ids
        self._looks: list[Any] = []
        self._looked = -math.inf
        self._killed = 0

    def look(self, task_names: Collection[str]) -> bool:
        """False if the last look was only just now."""
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        if time.monotonic() - self._looked < OVERDUE_SECONDS:
            return False
        self._looked = time.monotonic()
        task = self._ray.remote(num_cpus=0, max_retries=0)(kill_frozen)
        for node in self._node_ids():
            there = NodeAffinitySchedulingStrategy(node, soft=False)
            self._looks.append(task.options(name="check of workers", scheduling_strategy=there).remote(task_names))
        return True

    @property
    def killed(self) -> int:
        if self._looks:
            ended, self._looks = self._ray.wait(self._looks, num_returns=len(self._looks), timeout=0)
            for look in ended:
                with suppress(self._ray.exceptions.RayError):
                    self._killed += self._ray.get(look)
        return self._killed


def kill_frozen(task_names: Collection[str]) -> int:
    """On this node, and only workers that are idle or have one of these tasks: others' may be under a debugger."""
    titles = {f"ray::{name}" for name in ("IDLE", *task_names)}
    raylet = next((each for each in psutil.Process().parents() if each.name() == "raylet"), None)
    frozen = [worker for worker in raylet.children() if _is_frozen(worker, titles)] if raylet else []
    for _ in range(10):
        time.sleep(_STOPPED_SECONDS / 10 * bool(frozen))
        frozen = [worker for worker in frozen if _is_frozen(worker, titles)]
    for worker in frozen:
        with suppress(psutil.Error):
            for process in [*filter(_is_isolating, worker.children()), worker]:
                process.kill()
    return len(frozen)


def _is_frozen(worker: psutil.Process, titles: Collection[str]) -> bool:
    with suppress(psutil.Error):
        if " ".join(worker.cmdline()).strip() in titles:
            return any(each.status() in _STOPPED for each in [worker, *filter(_is_isolating, worker.children())])
    return False


def _is_isolating(process: psutil.Process) -> bool:
    return "cluster.isolation" in process.cmdline()
