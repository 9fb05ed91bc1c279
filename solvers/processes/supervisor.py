"""A small process that runs solvers for a worker, and leaves none of their descendants.

It outlives a worker that is killed by just long enough to do that. Starting it once keeps a run's overhead small.
"""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from solvers.processes import descendants
from solvers.processes.family import GRACE_SECONDS, Family
from solvers.processes.messages import Call, Ending
from solvers.processes.watching import FunctionWatch, ProgramWatch

_START = "import sys; sys.path.insert(0, sys.argv[1]); from solvers.processes.supervisor import serve; serve()"
_SECOND_CHANCE_SECONDS = 0.5  # If the whole node is being shut down, the worker goes meanwhile.


class Supervisor:
    """The worker's side. The process starts with the first call."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._owner = 0

    def run(self, call: Call) -> Ending:
        """An exception that arrives meanwhile ends the solver."""
        if self._process is None or self._owner != os.getpid() or self._process.poll() is not None:
            self._owner = os.getpid()
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", _START, str(Path(__file__).parents[2])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                cwd="/",
                start_new_session=True,
            )
            self._end = weakref.finalize(self, _end, self._process, self._owner)
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(call, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            self.close()
            return Ending(fault="lost the process that watched it", disturbed=True)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if self._process:
            self._process = None
            self._end()


PROGRAMS = Supervisor()
"""Serves all programs. Each function's process has one of its own."""


def with_second_chance(run: Callable[[], Ending]) -> Ending:
    """For a solver that ended as a scheduler, an administrator or a shortage of memory would end it."""
    if not (ending := run()).disturbed:
        return ending
    time.sleep(0 if ending.cause else _SECOND_CHANCE_SECONDS)
    return run()


def _end(process: subprocess.Popen[bytes], owner: int) -> None:
    if os.getpid() == owner:
        with suppress(subprocess.TimeoutExpired, ValueError):
            process.communicate(timeout=4 * GRACE_SECONDS)


def serve() -> None:
    # Ray kills a dying worker's own children, so the one that cleans up is a grandchild.
    if child := os.fork():
        os.waitpid(child, 0)
        return
    descendants.adopt_orphans()
    wakeups = _take_signals()
    family: Family | None = None
    temporary, orphaned = None, False
    try:
        while True:
            try:
                call: Call = pickle.load(sys.stdin.buffer)
            except EOFError:
                if family:
                    family.dismiss()
                raise
            temporary = call.temporary
            if family and (not family.reap() or family.code is not None):
                family.end()
                family = None
            try:
                family = family or Family(call, wakeups)
            except (OSError, ValueError) as error:
                ending = Ending(fault=f"cannot be started: {getattr(error, 'strerror', error)}")
            else:
                watch = (ProgramWatch if call.message is None else FunctionWatch)(family, call.limits)
                ending = watch.until_end(call)
                family = family if ending.stays else None
            pickle.dump(ending, sys.stdout.buffer)
            sys.stdout.flush()
    except (EOFError, BrokenPipeError):  # The worker is gone.
        orphaned = True
    finally:
        if family:
            family.end()
    if orphaned and temporary:
        shutil.rmtree(temporary, ignore_errors=True)


def _take_signals() -> int:
    """Solvers inherit what is blocked or ignored here, so nothing is. Returns a pipe that tells of ended children."""
    for number in signal.valid_signals() - {signal.SIGPIPE, signal.SIGXFSZ}:  # `subprocess` restores these two.
        if signal.getsignal(number) is signal.SIG_IGN:
            signal.signal(number, signal.SIG_DFL)
    wakeups, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    return wakeups
