"""A user's Python function as a solver. The driver only reads its source or pickles it; workers load it."""

import contextlib
import os
import random
import signal
import threading
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from types import FrameType

from solvers import registry
from solvers.runners.descendants import adopt_orphans, cpu_seconds_below, end_descendants, own_children, safe_wait
from solvers.runners.judging import judge
from solvers.runners.task import Task, place_instance
from solvers.user_code.workspace import workspace_of
from solvers.values.files import File, FileRef, references
from solvers.values.records import Result

_LATE_FACTOR, _LATE_SECONDS = 1.1, 0.02
"""A function that keeps its own budget gets this long to hand over its answer."""
_RETRY_SECONDS = 0.05
_SETTING_UP = ("<frozen importlib.", f"numba{os.sep}core{os.sep}dispatcher.py")


@dataclass(frozen=True)
class Function:
    name: str
    """`module:function`, unless it is pickled."""
    files: dict[str, File]
    pickled: File | None = None

    @property
    def file_refs(self) -> list[FileRef]:
        return references(self.files | ({"": self.pickled} if self.pickled else {}))

    def run(self, task: Task) -> Result:
        import numpy as np

        instance = (
            None if task.as_path else registry.problem(task.instance.problem).describe(task.instance, task.copies)
        )
        cutoff = task.cap_seconds or (task.cutoff and task.cutoff * _LATE_FACTOR + _LATE_SECONDS)
        workspace = workspace_of((self.pickled, *self.files.items()))
        with workspace.entered(self.files, task.copies) as folder:
            solve = workspace.load(self.name, self.pickled, task.copies)
            instance = place_instance(task, folder) if task.as_path else instance
            random.seed(task.seed)
            np.random.seed(task.seed % 2**32)
            with _timed() as clock:
                try:
                    with _interrupted_after(cutoff, clock):
                        answer, cut_off = solve(instance, task.seed, task.limits, **task.params), False
                except _PastCutoff:
                    answer, cut_off = {}, True
        return judge(task, self.name, answer, clock.total, cut_off=cut_off)


class _Clock:
    """The CPU time of this process, and of those that it starts from now on."""

    def __init__(self, earlier: Collection[int]) -> None:
        self._earlier = earlier
        self._start = cpu_seconds_below(earlier) + time.process_time()
        self.total = 0.0

    def read(self) -> float:
        return time.process_time() + cpu_seconds_below(self._earlier) - self._start


@contextlib.contextmanager
def _timed() -> Iterator[_Clock]:
    """The processes that are started in the block end with it."""
    earlier = own_children()
    adopt_orphans(True)
    clock = _Clock(earlier)
    try:
        yield clock
        clock.total = clock.read()
    finally:
        end_descendants(earlier)
        adopt_orphans(False)


class _PastCutoff(BaseException):
    """A solver's `except Exception` doesn't swallow it."""


@contextlib.contextmanager
def _interrupted_after(cpu_seconds: float | None, clock: _Clock) -> Iterator[None]:
    """A thread keeps the time, because a timer would miss that of other processes."""
    if cpu_seconds is None:
        yield
        return
    over, caller = threading.Event(), threading.get_ident()

    def interrupt(_number: int, frame: FrameType | None) -> None:
        if not over.is_set() and not _is_setting_up(frame):
            over.set()
            raise _PastCutoff

    def keep_time() -> None:
        pause = safe_wait(cpu_seconds)
        while not over.wait(pause):
            left = cpu_seconds - clock.read()
            pause = safe_wait(left) if left > 0 else _RETRY_SECONDS
            if left <= 0:
                signal.pthread_kill(caller, signal.SIGPROF)

    previous = signal.signal(signal.SIGPROF, interrupt)
    timer = threading.Thread(target=keep_time, daemon=True)
    timer.start()
    try:
        yield
    finally:
        over.set()
        timer.join()
        signal.signal(signal.SIGPROF, previous)


def _is_setting_up(frame: FrameType | None) -> bool:
    """An import or a compilation that was interrupted would begin again in every later run."""
    while frame and frame.f_code is not Function.run.__code__:
        if any(part in frame.f_code.co_filename for part in _SETTING_UP):
            return True
        frame = frame.f_back
    return False
