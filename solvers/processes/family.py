"""A solver's first process with all that descend from it, and the pipes from which their supervisor reads."""

import fcntl
import functools
import os
import pickle
import resource
import select
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from solvers.processes import descendants
from solvers.processes.messages import Call, News

GRACE_SECONDS = 1.0

_PIPE_BYTES = 2**18
_LENGTH_BYTES = 8
_READING_PAUSE_SECONDS = 0.001
"""Waking up for each line would slow a talkative program down."""
_MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Pipe:
    """Unlike a file it has no disk that can fill, and a program can't truncate it by opening /dev/stdout."""

    def __init__(self) -> None:
        self.reader, self.writer = os.pipe()
        os.set_blocking(self.reader, False)
        self.open = True
        self.data = bytearray()

    def read(self) -> int:
        try:
            chunk = os.read(self.reader, _PIPE_BYTES)
        except BlockingIOError:
            return 0
        self.data += chunk
        self.open = bool(chunk)
        if len(chunk) == 2**16 and hasattr(fcntl, "F_SETPIPE_SZ"):  # It was full.
            with suppress(OSError):
                fcntl.fcntl(self.reader, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        return len(chunk)

    def take(self) -> bytes:
        while self.read() >= 2**16:
            pass
        data, self.data = bytes(self.data), bytearray()
        return data


class Family:
    """A supervisor has one at a time, so all of its descendants belong to it."""

    def __init__(self, call: Call, wakeups: int) -> None:
        """Raises `OSError` or `ValueError` if the command can't be started."""
        self._wakeups, self._last_read = wakeups, 0.0
        self.stdout, self.stderr = self._pipes = [Pipe(), Pipe()]
        self.code: int | None = None
        self.ended = 0.0
        """When the first process did."""
        self.finished_seconds, self.finished_peak = 0.0, 0
        """Of the processes that we have waited for."""
        self.pinned = call.limits.pinned
        self.settled_bytes: int | None = None
        """What a function's process held before its first call."""
        self._requests, passed = None, []
        if call.message is not None:
            self._pipes = [*self._pipes, Pipe()]
            theirs, ours = os.pipe()
            self._requests, passed = os.fdopen(ours, "wb"), [theirs, self._pipes[2].writer]
        try:
            self._start(call, passed)
        except (OSError, ValueError):
            self._close()
            raise
        finally:
            for end in {*passed, *(pipe.writer for pipe in self._pipes)}:
                os.close(end)

    def _start(self, call: Call, passed: list[int]) -> None:
        launcher = _launcher() if _is_startable(call) else []
        anywhere = os.sched_getaffinity(0) if self.pinned else None
        if self.pinned:
            os.sched_setaffinity(0, self.pinned)
        try:
            self.began = time.monotonic()
            self._started = subprocess.Popen(
                [*launcher, *call.command, *map(str, passed)],
                cwd=call.folder,
                env=call.environment | {"PWD": call.folder},
                stdin=subprocess.DEVNULL,
                stdout=self.stdout.writer,
                stderr=self.stderr.writer,
                pass_fds=passed,
                process_group=0,
            )
        finally:
            if anywhere:
                os.sched_setaffinity(0, anywhere)
        self.pid, self._inherited_peak = self._started.pid, 0
        if launcher:
            self._started.wait()
            if not (adopted := descendants.children(os.getpid())):
                raise OSError(0, self.stderr.take().decode(errors="replace").strip())
            # Its own orphans may have come to us first, but its id is the next after the launcher's.
            self.pid = min(adopted, key=lambda pid: (pid < self._started.pid, pid))
        else:
            self._started.returncode = 0  # We wait for it ourselves.
            self._inherited_peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _MAXRSS_UNIT

    def send(self, message: bytes) -> None:
        assert self._requests
        with suppress(BrokenPipeError):
            self._requests.write(message)
            self._requests.flush()

    def news(self) -> Iterator[News]:
        data = self._pipes[2].data
        while len(data) >= (end := _LENGTH_BYTES + int.from_bytes(data[:_LENGTH_BYTES])):
            news = pickle.loads(data[_LENGTH_BYTES:end])
            del data[:end]
            yield news

    def wait(self, seconds: float, *others: int) -> None:
        """Until there is output or news, a child ends, or so long. `EOFError` if one of `others` is readable."""
        pipes = {pipe.reader: pipe for pipe in self._pipes if pipe.open}
        if (pause := self._last_read + _READING_PAUSE_SECONDS - time.monotonic()) > 0:
            seconds = min(seconds, pause)
            pipes = {end: pipe for end, pipe in pipes.items() if pipe not in (self.stdout, self.stderr)}
        for end in select.select([self._wakeups, *pipes, *others], [], [], max(seconds, 0))[0]:
            if end in others:
                raise EOFError
            if end == self._wakeups:
                os.read(end, 4096)
                self.reap()
            elif 0 < pipes[end].read() < 2**14 and pipes[end] in (self.stdout, self.stderr):
                self._last_read = time.monotonic()

    def wait_until(self, done: Callable[[], bool], seconds: float = GRACE_SECONDS) -> None:
        deadline = time.monotonic() + seconds
        while not done() and (left := deadline - time.monotonic()) > 0:
            self.wait(min(left, 0.01))  # Nothing wakes us when a grandchild ends.

    def reap(self) -> bool:
        """Wait for the children that have ended. Returns whether any other is left."""
        try:
            while (ended := os.wait4(-1, os.WNOHANG))[0]:
                self._count(*ended)
        except ChildProcessError:
            return False
        return True

    def _count(self, pid: int, status: int, usage: resource.struct_rusage) -> None:
        self.finished_seconds += usage.ru_utime + usage.ru_stime
        if (peak := usage.ru_maxrss * _MAXRSS_UNIT) > self._inherited_peak:
            self.finished_peak = max(self.finished_peak, peak)
        if pid == self.pid:
            self.code, self.ended = os.waitstatus_to_exitcode(status), time.monotonic()

    def signal(self, number: int, pids: list[int]) -> None:
        if descendants.can_be_seen():
            descendants.send_signal(pids, number)
        else:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, number)

    def dismiss(self) -> None:
        """Let a function's process end as Python does, so that its pools release their semaphores and files."""
        assert self._requests
        with suppress(BrokenPipeError):
            self._requests.close()
        self.wait_until(lambda: self.code is not None)
        self.signal(signal.SIGTERM, descendants.descendants())
        self.wait_until(lambda: not self.reap())

    def end(self) -> tuple[bytes, bytes]:
        """Kill them all, and return their output. What they start meanwhile comes to us, and goes in the next round."""
        if not descendants.can_be_seen():
            self.signal(signal.SIGKILL, [])
            if self.code is None:
                self._count(*os.wait4(self.pid, 0))
        while self.reap() and (killed := descendants.send_signal(descendants.descendants(), signal.SIGKILL)):
            for pid in killed:
                with suppress(ChildProcessError):
                    self._count(*os.wait4(pid, 0))
        output = self.stdout.take(), self.stderr.take()
        self._close()
        return output

    def _close(self) -> None:
        for pipe in self._pipes:
            os.close(pipe.reader)
        if self._requests:
            with suppress(BrokenPipeError):
                self._requests.close()


def framed(news: News) -> bytes:
    pickled = pickle.dumps(news)
    return len(pickled).to_bytes(_LENGTH_BYTES) + pickled


@functools.cache
def _launcher() -> list[str]:
    """Linux starts a process's peak memory at that of its parent, so programs are forked from a tiny one."""
    setsid = shutil.which("setsid") if sys.platform == "linux" and descendants.can_be_seen() else None
    forks = setsid and b"--fork" in subprocess.run([setsid, "--help"], capture_output=True).stdout
    return [str(setsid), "--fork", "--"] if forks else []


def _is_startable(call: Call) -> bool:
    """If it isn't, starting it directly tells why."""
    program = str(Path(call.folder, call.command[0])) if "/" in call.command[0] else call.command[0]
    return shutil.which(program, path=call.environment.get("PATH", os.defpath)) is not None
