"""Ends a run that hangs."""

import faulthandler
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

STALL_SECONDS = 600.0
"""Kernels return to Python every few milliseconds, and the compiler at least every minute or so."""

_GRACE_SECONDS = 5.0
_LONGEST_TIMER_SECONDS = 9e7


class Hung(BaseException):
    """Raised inside a run that is past its time limit. A solver's `except Exception` doesn't swallow it."""


@contextmanager
def watched(time_limit: float | None) -> Iterator[None]:
    """Watch the main thread while it does a run.

    With a time limit, `Hung` is raised when it passes. Without one, the run may take any time as long as it keeps
    returning to Python, which waiting for another process's compilation does too. Code that is stuck where Python
    can't interrupt it loses its process, after printing a "Timeout" report.
    """

    def on_alarm(*_: object) -> None:
        if time_limit is not None:
            raise Hung(f"hung: no result after the time limit of {time_limit:g} s")
        _exit_after(STALL_SECONDS)

    previous = signal.signal(signal.SIGALRM, on_alarm)
    if time_limit is None:
        signal.setitimer(signal.ITIMER_REAL, STALL_SECONDS / 10, STALL_SECONDS / 10)
        _exit_after(STALL_SECONDS)
    else:
        seconds = min(time_limit, _LONGEST_TIMER_SECONDS)
        signal.setitimer(signal.ITIMER_REAL, seconds)
        _exit_after(seconds + _GRACE_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        faulthandler.cancel_dump_traceback_later()
        signal.signal(signal.SIGALRM, previous)


def _exit_after(seconds: float) -> None:
    # faulthandler's timer is a C thread: it fires even while compiled code holds the interpreter lock.
    faulthandler.dump_traceback_later(seconds, exit=True, file=sys.__stderr__ or 2)
