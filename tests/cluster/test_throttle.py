"""What the pool does about lost workers, on a clock of the test's own, and how cores are counted."""

import math
import os

import pytest
from ray._private.utils import _get_docker_cpus

from cluster.cores import available_cpus
from cluster.throttle import PATIENCE_SECONDS, Throttle


class Clock:
    now = 1.0

    def __call__(self):
        return self.now


def test_a_burst_of_kills_halves_the_tasks_once_and_calm_brings_them_back():
    throttle = Throttle(clock := Clock())
    for _ in range(10):
        throttle.short_of_memory(sent=0, running=64)
    assert throttle.most_tasks == 32 and not throttle.paused
    clock.now += 1
    throttle.short_of_memory(sent=1.5, running=64)
    throttle.finished(64)
    assert throttle.most_tasks == 16
    allowed = []
    while throttle.most_tasks < math.inf:
        clock.now += 60
        throttle.finished(64)
        allowed.append(throttle.most_tasks)
    assert allowed == [24, 36, 54, 81, math.inf]


@pytest.mark.parametrize("some_finish", [False, True])
def test_it_waits_ever_longer_and_gives_up_only_if_nothing_finishes(some_finish):
    throttle, tries = Throttle(clock := Clock()), 0
    while not throttle.exhausted and clock.now < 3 * PATIENCE_SECONDS:
        clock.now += 0.1
        if not throttle.paused:
            tries += 1
            throttle.short_of_memory(sent=clock.now, running=2)
            if some_finish and tries % 12 == 0:
                throttle.finished(2)
    assert throttle.exhausted != some_finish and throttle.most_tasks == 1
    assert some_finish or (tries < 30 and PATIENCE_SECONDS < clock.now < PATIENCE_SECONDS + 60)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("quota", [None, 50_000, 100_000, 190_000, 10**9])
def test_a_containers_quota_is_counted_as_ray_counts_it(tmp_path, monkeypatch, version, quota):
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    (tmp_path / "cpu").mkdir()
    files = [tmp_path / name for name in ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us", "no cpuset", "cpu.max")]
    if version == 1:
        files[0].write_text(f"{quota or -1}\n")
        files[1].write_text("100000\n")
    else:
        files[3].write_text(f"{quota or 'max'} 100000\n")
    rays = _get_docker_cpus(*map(str, files)) or math.inf
    assert available_cpus(tmp_path) == max(1, int(min(rays, len(os.sched_getaffinity(0)))))
