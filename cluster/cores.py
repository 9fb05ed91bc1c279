"""Cores of its own for a run that is timed on the wall clock."""

import functools
import os
import re
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

_QUOTA_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])


class Reservation(NamedTuple):
    cores: tuple[int, ...] = ()
    lack: str | None = None
    """Why there are none."""


def available_cpus(cgroups: Path = Path("/sys/fs/cgroup")) -> int:
    """The cores that this process may use: fewer than the machine has under taskset, Slurm or a container's quota."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for names in _QUOTA_FILES:
        with suppress(OSError, ValueError):  # Without a quota, version 2 says "max" and version 1 says -1.
            quota, period = (int(word) for name in names for word in (cgroups / name).read_text().split())
            limits += [max(1, quota // period)] * (quota >= 0 and period > 0)
    if (allotted := os.environ.get("SLURM_CPUS_PER_TASK", "")).isdigit():
        limits.append(int(allotted))
    return min(limits)


@contextmanager
def reserved(count: int) -> Iterator[Reservation]:
    """Cores that no other run on this machine has, also of another launch.

    A core's lock is the name of an abstract socket, which needs no file and goes when its process does.
    """
    if not (candidates := _candidates()):
        yield Reservation(lack="this machine doesn't say which cores are ours")
        return
    with ExitStack() as locks:
        taken = []
        for core in candidates:
            lock = locks.enter_context(socket.socket(socket.AF_UNIX))
            try:
                lock.bind(f"\0sweep-core-{core}")
            except OSError:
                lock.close()
                continue
            taken.append(core)
            if len(taken) == count:
                yield Reservation(tuple(sorted(taken)))
                return
    yield Reservation(lack="other runs have them, as when two launches share a machine")


@functools.cache
def _candidates() -> list[int]:
    """The second thread of a physical core comes last. Under a quota, others use the same cores without our locks."""
    if sys.platform != "linux" or available_cpus() < len(allowed := os.sched_getaffinity(0)):
        return []
    return sorted(allowed, key=lambda core: (_first_sibling(core) != core, core))


def _first_sibling(core: int) -> int:
    with suppress(OSError, IndexError):
        siblings = Path(f"/sys/devices/system/cpu/cpu{core}/topology/thread_siblings_list").read_text()
        return int(re.findall(r"\d+", siblings)[0])
    return core
