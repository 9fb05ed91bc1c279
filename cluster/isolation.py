"""Runs done in a child process, which shows which run caused a crash.

A worker that dies says nothing about why: its node may have gone, or any run of its batch may have crashed. So the
batch is retried this way, at the price of starting one more process.
"""

import faulthandler
import os
import pickle
import select
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Generator, Sequence
from contextlib import suppress

from cluster.environment import child_environment
from cluster.memory import excess_memory
from cluster.runs import Order, Report, attempt, failure
from solvers.runners.observation import crash

_FROM_OUTSIDE = (-signal.SIGKILL, -signal.SIGTERM, -signal.SIGINT)
_MEMORY_POLL_SECONDS = 0.02


def attempt_isolated(
    orders: Sequence[Order], node: str, *, watch_memory: bool = False
) -> Generator[Report, None, None]:
    """Yield a report for each order, starting a new child after each crash."""
    done = 0
    killed_at = None
    while done < len(orders):
        with tempfile.TemporaryFile() as log:
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", "cluster.isolation", node],
                env=child_environment(),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                process_group=0,
            )
            assert child.stdin and child.stdout
            held, code = None, 0
            try:
                for order in orders[done:]:
                    started = time.monotonic()
                    pickle.dump(order, child.stdin)
                    child.stdin.flush()
                    if watch_memory and (held := _wait_unless_too_large(child)):
                        break
                    report = pickle.load(child.stdout)
                    done += 1
                    yield report
                else:
                    return
            except (EOFError, BrokenPipeError, pickle.UnpicklingError):
                code = child.wait()
            finally:
                _end(child)
            if code in _FROM_OUTSIDE and killed_at != done:
                killed_at = done  # Perhaps another run used up the memory: this one gets a second chance.
                continue
            log.seek(max(0, log.seek(0, os.SEEK_END) - 3000))
            output = log.read().decode(errors="replace")
        done += 1
        cause = f"out of memory: it took {held / 2**30:.1f} GiB, most of its node's" if held else _cause(code, output)
        yield failure(f"{cause}\n{output}".rstrip(), node, time.monotonic() - started)


def _wait_unless_too_large(child: subprocess.Popen[bytes]) -> int | None:
    assert child.stdout
    while not select.select([child.stdout], [], [], _MEMORY_POLL_SECONDS)[0]:
        if held := excess_memory(child.pid):
            return held
    return None


def _end(child: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, signal.SIGKILL)  # with whatever the run started
    child.communicate()


def _cause(code: int, output: str) -> str:
    if code == 1 and "Timeout (" in output:
        return "hung: it couldn't be interrupted, so its process was ended"
    return crash(code)


def _serve(node: str) -> None:
    orders, reports = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a solver prints must not get among the reports.
    faulthandler.enable()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
    with suppress(EOFError):
        while True:
            pickle.dump(attempt(pickle.load(orders), node), reports)
            reports.flush()


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    _serve(sys.argv[1])
