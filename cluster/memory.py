"""Whether it is a run itself that uses up its node's memory."""

import os
from contextlib import suppress

import psutil

_RAYS_THRESHOLD = 0.95
_NEARLY = 0.9
_LEAST_BYTES = 2**30


def excess_memory(pid: int) -> int | None:
    """The bytes of a process and its descendants, if Ray will soon kill for memory and most of it is theirs."""
    from ray._common.utils import get_system_memory
    from ray._private.utils import get_used_memory

    allowed = get_system_memory() * float(os.environ.get("RAY_memory_usage_threshold", _RAYS_THRESHOLD))  # noqa: SIM112
    if get_used_memory() < _NEARLY * allowed:
        return None
    held = 0
    with suppress(psutil.Error):
        for process in [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]:
            with suppress(psutil.Error):
                held += process.memory_info().rss
    return held if held >= max(allowed / 2, _LEAST_BYTES) else None
