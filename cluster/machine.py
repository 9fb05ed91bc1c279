"""What kind of processor a worker has, and how fast it is just now."""

import functools
import platform
import re
import time
from contextlib import suppress
from pathlib import Path

_PROBE_STEPS = 10_000
_PROBE_EVERY_SECONDS = 0.25

_next_probe = 0.0


@functools.cache
def processor() -> str:
    with suppress(OSError):
        if match := re.search(r"(?m)^model name\s*:\s*(.+)$", Path("/proc/cpuinfo").read_text()):
            return " ".join(match[1].split())
    return platform.machine()


def probe_seconds() -> float | None:
    """The CPU time of a fixed piece of work, about a millisecond. None if the last one was only just measured."""
    global _next_probe
    if time.monotonic() < _next_probe:
        return None
    _next_probe = time.monotonic() + _PROBE_EVERY_SECONDS
    began, state = time.thread_time(), 1
    for _ in range(_PROBE_STEPS):
        state = state * 75 % 65537
    return time.thread_time() - began
