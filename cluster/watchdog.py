"""Ends a worker that is stuck in compiled code."""

import faulthandler
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

STALL_SECONDS = 600.0
"""Kernels return to Python every few milliseconds, and the compiler at least every minute or so."""


@contextmanager
def watched() -> Iterator[None]:
    """Watch the main thread while it does a run.

    The run may take any time as long as it keeps returning to Python, which waiting for another process does too.
    Code that is stuck where Python can't interrupt it loses its process, after printing a "Timeout" report.
    """
    previous = signal.signal(signal.SIGALRM, lambda *_: _exit_after(STALL_SECONDS))
    signal.setitimer(signal.ITIMER_REAL, STALL_SECONDS / 10, STALL_SECONDS / 10)
    _exit_after(STALL_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        faulthandler.cancel_dump_traceback_later()
        signal.signal(signal.SIGALRM, previous)


def _exit_after(seconds: float) -> None:
    # faulthandler's timer is a C thread: it fires even while compiled code holds the interpreter lock.
    faulthandler.dump_traceback_later(seconds, exit=True, file=sys.__stderr__ or 2)
