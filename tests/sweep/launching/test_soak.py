"""A hundred faults of the machine in one study, which must end with the rows of an undisturbed launch."""

import os
import random
import shutil
import signal
import time
from collections import Counter
from contextlib import suppress

import psutil

from solvers.kernel.cache import _SOURCE_DIGEST
from solvers.values.files import user_cache
from tests.sweep.launching.support import QUICK, Pace, assert_same_results, gone, launched, stored_runs, wait_for

LAUNCHES, FAULTS_IN_EACH = 10, 9
"""Each launch ends with one more: the driver's death."""
SHORT_OF_MEMORY = (2, 6)
"""The launches in which Ray finds memory short, and kills workers for it."""


def workers(launch):
    found = []
    for process in launch.family():
        with suppress(psutil.Error, IndexError):
            found += [process] * (process.cmdline()[0].startswith("ray::") and "Agent" not in process.cmdline()[0])
    return found


def kill_a_worker(launch, cache, dice):
    with suppress(psutil.NoSuchProcess):
        dice.choice(launch.until(lambda: workers(launch))).send_signal(dice.choice([signal.SIGKILL, signal.SIGTERM]))


def damage_a_kernel(launch, cache, dice):
    kernel = dice.choice(launch.until(lambda: sorted(cache.rglob("*.kernel"))))
    raw = kernel.read_bytes()
    at = dice.randrange(len(raw) + 1)
    kernel.write_bytes(dice.choice([b"", raw[:at], raw[:at] + dice.randbytes(8) + raw[at + 8 :]]))


def delete_the_cache(launch, cache, dice):
    shutil.rmtree(cache, ignore_errors=True)


def test_a_hundred_mixed_faults_change_no_row(reference, steady, tmp_path):
    out, cache, pace, dice = tmp_path / "out", tmp_path / "cache", Pace(tmp_path, 0.5), random.Random(14)
    variables, done, stored = pace.variables | {"XDG_CACHE_HOME": str(cache)}, Counter(), []

    def warm_the_cache():
        """From the reference's launch, so that not all of the time goes to compiling."""
        (own := cache / "sweep" / _SOURCE_DIGEST).mkdir(parents=True, exist_ok=True)
        for kernel in (user_cache() / _SOURCE_DIGEST).glob("*.kernel"):
            if any(name in kernel.name for name in ("._anneal.", "._begin.")):
                shutil.copy(kernel, own)

    for number in range(LAUNCHES):
        warm_the_cache()
        short = {"RAY_memory_usage_threshold": "0.01"} if number in SHORT_OF_MEMORY else {}
        with launched(steady, out, *QUICK, **variables, **short) as launch:
            launch.says("Ray is up")
            launch.until(lambda short=short: short or len(stored_runs(out)) > max(stored, default=0))
            if short:
                launch.says("Memory is short")
                done["low memory"] += 1
            for fault in dice.choices([kill_a_worker, damage_a_kernel, delete_the_cache], [5, 4, 1], k=FAULTS_IN_EACH):
                if fault is damage_a_kernel and not any(cache.rglob("*.kernel")):
                    warm_the_cache()
                fault(launch, cache, dice)
                done[fault.__name__] += 1
                time.sleep(dice.uniform(0, 0.6))
            family = launch.family()
            os.kill(launch.process.pid, how := dice.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM]))
            assert launch.ends() == (130 if how == signal.SIGTERM else -how), launch.output
            done["driver"] += 1
        wait_for(lambda family=family: gone(family), 60)
        stored.append(len(stored_runs(out)))
    assert done.total() >= 100 and len(done) == 5
    assert stored == sorted(stored) and 0 < stored[-1] < len(stored_runs(reference))

    pace.set(0)
    with launched(steady, out, *QUICK, **variables) as launch:
        assert launch.ends() == 0, launch.output
    assert_same_results(out, reference)
