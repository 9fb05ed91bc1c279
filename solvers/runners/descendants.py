"""The processes below this one: their CPU time, and how to end them all. It relies on Linux's /proc."""

import ctypes
import functools
import os
import resource
import signal
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

_PR_SET_CHILD_SUBREAPER = 36
_TICKS = os.sysconf("SC_CLK_TCK")
_CORES = os.cpu_count() or 1
_SHORTEST_WAIT_SECONDS = 0.002


def adopt_orphans(adopt: bool) -> None:
    """Whether a descendant whose parent ends becomes our child, whichever group or session it has moved to."""
    if sys.platform == "linux":
        _libc().prctl(_PR_SET_CHILD_SUBREAPER, int(adopt), 0, 0, 0)


@functools.cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def own_children() -> set[int]:
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except (ChildProcessError, AttributeError):
        return set()
    return _children(os.getpid())


def descendants(spared: Collection[int] = ()) -> list[int]:
    """Parents come before their children. Spared children are left out, with all below them."""
    found = [pid for pid in own_children() if pid not in spared]
    for pid in found:
        found.extend(_children(pid))
    return found


def cpu_seconds_below(spared: Collection[int] = ()) -> float:
    """Of all children that have been waited for, and of the descendants that haven't."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = usage.ru_utime + usage.ru_stime
    for pid in descendants(spared):
        seconds += sum(map(int, _status(pid)[11:15])) / _TICKS
    return seconds


def safe_wait(cpu_seconds_left: float) -> float:
    """How long it takes at least to use so much CPU time."""
    return max(cpu_seconds_left / _CORES, _SHORTEST_WAIT_SECONDS)


def signal_descendants(number: int, spared: Collection[int] = ()) -> list[int]:
    """Returns those that it reached."""
    reached = []
    for pid in descendants(spared):
        with suppress(ProcessLookupError, PermissionError):
            os.kill(pid, number)
            reached.append(pid)
    return reached


def end_descendants(spared: Collection[int] = ()) -> None:
    """Whatever they start meanwhile comes to us as an orphan, and goes in the next round."""
    while killed := signal_descendants(signal.SIGKILL, spared):
        for pid in killed:
            with suppress(ChildProcessError):
                os.waitpid(pid, 0)


def _children(parent: int) -> set[int]:
    found: set[int] = set()
    with suppress(OSError):
        if not _kernel_lists_children():
            others = (int(path.name) for path in Path("/proc").iterdir() if path.name.isdigit())
            return {pid for pid in others if _status(pid)[1:2] == [b"%d" % parent]}
        for thread in os.listdir(f"/proc/{parent}/task"):  # noqa: PTH208 (pathlib would double the cost)
            found.update(map(int, _read(f"/proc/{parent}/task/{thread}/children").split()))
    return found


@functools.cache
def _kernel_lists_children() -> bool:
    return Path("/proc/thread-self/children").exists()


def _status(pid: int) -> list[bytes]:
    """The fields of /proc/PID/stat that follow the name."""
    return _read(f"/proc/{pid}/stat").rpartition(b")")[2].split()


def _read(path: str) -> bytes:
    try:
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123
            return file.read()
    except OSError:  # It has ended.
        return b""
