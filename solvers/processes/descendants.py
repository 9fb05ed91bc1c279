"""The processes below this one: their time, memory and threads, and how to end them all. It relies on Linux's /proc."""

import ctypes
import functools
import os
import signal
import stat
import sys
import time
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_PR_SET_CHILD_SUBREAPER = 36
_READ_BYTES = 8192
_TICKS = os.sysconf("SC_CLK_TCK")
_PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")


class Process(NamedTuple):
    pid: int
    parent: int
    name: str
    state: bytes
    threads: int
    own_seconds: float
    """CPU time."""
    children_seconds: float
    """That of the children which it has waited for."""
    resident_bytes: int
    virtual_bytes: int
    handles_sigterm: bool
    ignores_children: bool
    """The system then keeps no account of their time."""

    @property
    def seconds(self) -> float:
        return self.own_seconds + self.children_seconds


@functools.cache
def can_be_seen() -> bool:
    return Path("/proc/self/stat").exists()


def adopt_orphans() -> None:
    """A descendant whose parent ends becomes our child, whichever group or session it has moved to."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def descendants() -> list[int]:
    """Parents come before their children."""
    found = children(os.getpid())
    for pid in found:
        found.extend(children(pid))
    return found


def children(parent: int) -> list[int]:
    if _kernel_lists_children():
        return [int(pid) for each in _threads(parent) for pid in _read(f"/proc/{parent}/task/{each}/children").split()]
    others = (int(path.name) for path in Path("/proc").glob("[0-9]*"))
    return [pid for pid in others if _status(f"/proc/{pid}")[1:2] == [b"%d" % parent]]


def processes() -> list[Process]:
    found = []
    for pid in descendants():
        name, _, rest = _read(f"/proc/{pid}/stat").partition(b"(")[2].rpartition(b")")
        if fields := rest.split():
            own, waited_for = (sum(map(int, fields[at : at + 2])) / _TICKS for at in (11, 13))
            with suppress(OSError):  # What clock_getcpuclockid gives. Unlike ticks, it is exact.
                own = time.clock_gettime(~pid << 3 | 2)
            process = Process(
                pid=pid,
                parent=int(fields[1]),
                name=os.fsdecode(name),
                state=fields[0],
                threads=int(fields[17]),
                own_seconds=own,
                children_seconds=waited_for,
                resident_bytes=int(fields[21]) * _PAGE_BYTES,
                virtual_bytes=int(fields[20]),
                handles_sigterm=bool(int(fields[31]) >> (signal.SIGTERM - 1) & 1),
                ignores_children=bool(int(fields[30]) >> (signal.SIGCHLD - 1) & 1),
            )
            found.append(process)
    return found


def busy_threads(family: Iterable[Process]) -> int:
    """Those that run just now, or wait for a core."""
    states = []
    for each in family:
        tasks = _threads(each.pid) if each.threads > 1 else []
        states += [_status(f"/proc/{each.pid}/task/{task}")[:1] for task in tasks] or [[each.state]]
    return states.count([b"R"])


def memory_of(pid: int | str) -> tuple[int, int]:
    """The bytes that a process holds, and the most that it has held. Zeros if it can't be seen."""
    status = _read(f"/proc/{pid}/status")
    return _bytes_after(b"\nVmRSS:", status), _bytes_after(b"\nVmHWM:", status)


def forget_peak(pid: int) -> bool:
    try:
        file = os.open(f"/proc/{pid}/clear_refs", os.O_WRONLY)
        try:
            os.write(file, b"5")
        finally:
            os.close(file)
    except OSError:
        return False
    return True


def memory_together(family: Sequence[Process]) -> int:
    """Pages that several share, as after a fork, count once. It takes some milliseconds for each gigabyte.

    Between `vfork` and `exec` a child has its parent's very memory, and would show all of it again.
    """
    sizes = {each.pid: (each.virtual_bytes, each.resident_bytes) for each in family}
    apart = (each.pid for each in family if sizes.get(each.parent) != sizes[each.pid])
    return sum(_bytes_after(b"\nPss:", _read(f"/proc/{pid}/smaps_rollup")) for pid in apart)


def reads_a_pipe(pid: int) -> bool:
    """Standard input is looked at again, since a shell that has only just forked may be moving its pipe there."""
    with suppress(OSError):
        for end in Path(f"/proc/{pid}/fd").iterdir():
            with suppress(OSError):
                if end.is_fifo() and end.lstat().st_mode & stat.S_IRUSR:
                    return True
        return Path(f"/proc/{pid}/fd/0").is_fifo()
    return False


def is_shell(pid: int) -> bool:
    """By its program, since its name may be its script's."""
    with suppress(OSError):
        return Path(f"/proc/{pid}/exe").readlink().name in ("sh", "bash", "dash", "zsh", "ksh", "busybox")
    return False


def pin(pids: Iterable[int], cores: Collection[int]) -> None:
    for pid in pids:
        for thread in _threads(pid):
            with suppress(OSError):
                os.sched_setaffinity(int(thread), cores)


def send_signal(pids: Iterable[int], number: int) -> list[int]:
    """Returns those that it reached."""
    reached = []
    for pid in pids:
        with suppress(ProcessLookupError, PermissionError):
            os.kill(pid, number)
            reached.append(pid)
    return reached


def _threads(pid: int) -> list[str]:
    try:
        return os.listdir(f"/proc/{pid}/task")  # noqa: PTH208 (pathlib would double the cost)
    except OSError:
        return []


@functools.cache
def _kernel_lists_children() -> bool:
    return Path("/proc/thread-self/children").exists()


def _status(folder: str) -> list[bytes]:
    """The fields of `stat` that follow the name."""
    return _read(f"{folder}/stat").rpartition(b")")[2].split()


def _bytes_after(label: bytes, text: bytes) -> int:
    words = text.partition(label)[2].split(maxsplit=1)
    return 1024 * int(words[0]) if words else 0


def _read(path: str) -> bytes:
    """Empty if the process has ended. A file object would cost more than the reading."""
    text = b""
    with suppress(OSError):
        file = os.open(path, os.O_RDONLY)
        try:
            while chunk := os.read(file, _READ_BYTES):
                text += chunk
        finally:
            os.close(file)
    return text
