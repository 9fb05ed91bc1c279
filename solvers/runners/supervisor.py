"""A small process that runs programs for a worker, ends each at its cutoff, and leaves none of its descendants.

It outlives a worker that is killed by just long enough to do that. A worker starts one, and keeps it for all runs.
"""

import atexit
import math
import os
import pickle
import select
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from solvers.runners.descendants import (
    adopt_orphans,
    cpu_seconds_below,
    end_descendants,
    safe_wait,
    signal_descendants,
)

MAX_OUTPUT_BYTES = 256 * 2**20

_GRACE_SECONDS = 1.0
_LOST = "lost the process that watched it"
_LOOKS_PER_RUN = 50
_LONGEST_WAIT_SECONDS = 0.1
_START = "import sys; sys.path.insert(0, sys.argv[1]); from solvers.runners.supervisor import serve; serve()"


class Request(NamedTuple):
    command: list[str]
    folder: str
    environment: dict[str, str]
    stdout: str
    stderr: str
    cutoff: float | None
    """CPU seconds, descendants included."""
    gentle: bool
    """Whether it gets SIGTERM at the cutoff, and a moment to print its answer."""


class Ending(NamedTuple):
    code: int | None
    """None if it was ended at the cutoff."""
    cpu_seconds: float
    marks: list[tuple[int, float]]
    """The size of standard output, and the CPU seconds by which it had that size."""
    fault: str | None = None
    """Why it couldn't be run to its end."""

    @property
    def from_outside(self) -> bool:
        """Whether it ended as a scheduler, an administrator or a shortage of memory would end it."""
        return self.code in (-signal.SIGKILL, -signal.SIGTERM) or self.fault == _LOST


_process: subprocess.Popen[bytes] | None = None


def run_supervised(request: Request) -> Ending:
    """An exception that arrives meanwhile, such as the caller's time limit, ends the program."""
    global _process
    if _process is None or _process.poll() is not None:
        _process = subprocess.Popen(
            [sys.executable, "-I", "-c", _START, str(Path(__file__).parents[2])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd="/",
            start_new_session=True,
        )
    assert _process.stdin and _process.stdout
    try:
        pickle.dump(request, _process.stdin)
        _process.stdin.flush()
        return pickle.load(_process.stdout)
    except (EOFError, BrokenPipeError):
        _end_supervisor()
        return Ending(None, 0.0, [], _LOST)
    except BaseException:
        _end_supervisor()
        raise


@atexit.register
def _end_supervisor() -> None:
    global _process
    if _process:
        process, _process = _process, None
        with suppress(subprocess.TimeoutExpired, ValueError):
            process.communicate(timeout=4 * _GRACE_SECONDS)


def serve() -> None:
    # Ray kills a dying worker's own children, so the one that cleans up is a grandchild.
    if child := os.fork():
        os.waitpid(child, 0)
        return
    adopt_orphans(True)
    wakeups, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with suppress(EOFError, BrokenPipeError):
        while True:
            pickle.dump(_run(pickle.load(sys.stdin.buffer), wakeups), sys.stdout.buffer)
            sys.stdout.flush()


def _run(request: Request, wakeups: int) -> Ending:
    before = cpu_seconds_below()
    with Path(request.stdout).open("wb") as stdout, Path(request.stderr).open("wb") as stderr:
        try:
            process = subprocess.Popen(
                request.command,
                cwd=request.folder,
                env=request.environment,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                process_group=0,
            )
        except (OSError, ValueError) as error:
            return Ending(None, 0.0, [], f"cannot be started: {getattr(error, 'strerror', error)}")
        try:
            ending = _watch(process, request, (stdout.fileno(), stderr.fileno()), before, wakeups)
        finally:
            if process.returncode is None:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
            end_descendants()
            process.wait()
    return ending._replace(cpu_seconds=cpu_seconds_below() - before)


def _watch(
    process: subprocess.Popen[bytes], request: Request, outputs: tuple[int, int], before: float, wakeups: int
) -> Ending:
    began, cutoff = time.monotonic(), request.cutoff or math.inf
    next_count = began + safe_wait(cutoff)
    marks: list[tuple[int, float]] = []
    while True:
        now = time.monotonic()
        pause = min(max((now - began) / _LOOKS_PER_RUN, safe_wait(0)), _LONGEST_WAIT_SECONDS, next_count - now)
        if _has_ended(process, pause, wakeups):
            return Ending(process.returncode, 0.0, marks)
        printed, errors = (os.fstat(output).st_size for output in outputs)
        if printed + errors > MAX_OUTPUT_BYTES:
            return Ending(None, 0.0, marks, f"printed more than {MAX_OUTPUT_BYTES // 2**20} MiB")
        grown = printed > (marks[-1][0] if marks else 0)
        if grown or time.monotonic() >= next_count:
            used = cpu_seconds_below() - before
            marks += [(printed, used)] * grown
            if used >= cutoff:
                break
            next_count = time.monotonic() + safe_wait(cutoff - used)
    if request.gentle:
        signal_descendants(signal.SIGTERM)
        deadline = time.monotonic() + _GRACE_SECONDS
        while (left := deadline - time.monotonic()) > 0 and not _has_ended(process, left, wakeups):
            pass
    return Ending(None, 0.0, marks)


def _has_ended(process: subprocess.Popen[bytes], seconds: float, wakeups: int) -> bool:
    """Wait until some child ends, or at most so long. The worker sends nothing during a run, unless it is gone."""
    ready = select.select([sys.stdin.fileno(), wakeups], [], [], max(seconds, 0))[0]
    if sys.stdin.fileno() in ready:
        raise EOFError
    if ready:
        os.read(wakeups, 4096)
    with suppress(ChildProcessError):
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if ended[0] == process.pid:
                process.returncode = os.waitstatus_to_exitcode(ended[1])
    return process.returncode is not None
