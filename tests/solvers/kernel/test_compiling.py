"""The kernel cache, through whole processes."""

import json
import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from numba.core.errors import NumbaError

from solvers.kernel.compiling import routine
from tests.support import PRIVATE_MOUNTS, ROOT, environment, needs_mounts

PROGRAM = """
import json, numpy, solvers.kernel.compiling as compiling
from solvers.kernel.probe import twice
before = compiling.cpu_clock()
value = twice(21)
print(json.dumps([value, sum(twice.stats.cache_misses.values()), compiling._uncharged_cpu]))
"""
PROBE = """
from solvers.kernel.compiling import entry
from solvers.kernel.callee import scaled

@entry
def twice(number):
    return scaled(number)
"""
CALLEE = """
from solvers.kernel.compiling import inline

@inline
def scaled(number):
    return {} * number
"""


def package_copy(folder, factor):
    shutil.copytree(ROOT / "solvers", folder / "solvers", ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "solvers/kernel/probe.py").write_text(PROBE)
    (folder / "solvers/kernel/callee.py").write_text(CALLEE.format(factor))
    return folder


def start(folder, cache, *prefix):
    env = environment(XDG_CACHE_HOME=str(cache), PYTHONPATH=str(folder))
    return subprocess.Popen([*prefix, sys.executable, "-c", PROGRAM], cwd=folder, env=env, stdout=subprocess.PIPE)


def outcome(process):
    value, compilations, excluded_seconds = json.loads(process.communicate(timeout=300)[0])
    assert excluded_seconds > 0
    return value, compilations


def test_copies_of_the_code_compile_once_between_them_and_an_edited_callee_again(tmp_path):
    together = [start(package_copy(tmp_path / name, 2), tmp_path / "cache") for name in ("a", "b")]
    assert sorted(map(outcome, together)) == [(42, 0), (42, 1)]
    assert outcome(start(package_copy(tmp_path / "edited", 3), tmp_path / "cache")) == (63, 1)


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path):
    (tmp_path / "file").touch()
    assert outcome(start(package_copy(tmp_path / "a", 2), tmp_path / "file")) == (42, 1)


@pytest.mark.parametrize(
    "harm", [lambda raw: b"", lambda raw: raw[: len(raw) // 2], lambda raw: raw[:999] + bytes(99) + raw[1098:]]
)
def test_a_damaged_file_is_compiled_again_and_repaired(tmp_path, harm):
    code, cache = package_copy(tmp_path / "a", 2), tmp_path / "cache"
    assert outcome(start(code, cache)) == (42, 1)
    (kernel,) = cache.rglob("*.kernel")
    kernel.write_bytes(harm(kernel.read_bytes()))
    assert [outcome(start(code, cache)) for _ in range(2)] == [(42, 1), (42, 0)]


@needs_mounts
@pytest.mark.parametrize(
    ("mount", "compilations"),
    [
        ("mount -t tmpfs -o size=4k none $0 && head -c 4096 /dev/zero >$0/filler", 1),
        ("mount -t tmpfs -o ro none $0", 1),
        ("mount --bind $0 $0 && mount -o remount,bind,ro $0", 0),
    ],
    ids=["full", "read-only and empty", "read-only and filled"],
)
def test_a_full_or_read_only_cache_costs_only_time(tmp_path, mount, compilations):
    code, cache = package_copy(tmp_path / "a", 2), tmp_path / "cache"
    outcome(start(code, cache))
    assert outcome(start(code, cache, *PRIVATE_MOUNTS, "sh", "-c", f'{mount} && "$@"', cache)) == (42, compilations)


def test_a_file_system_without_locks_still_has_a_cache(tmp_path):
    """As on NFS without its lock daemon, every flock of the process fails with ENOLCK."""
    (tmp_path / "no.c").write_text("#include <errno.h>\nint flock(int f, int o) { errno = ENOLCK; return -1; }")
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", "no.so", "no.c"], cwd=tmp_path, check=True)
    code, without_locks = package_copy(tmp_path / "a", 2), ("env", f"LD_PRELOAD={tmp_path / 'no.so'}")
    assert [outcome(start(code, tmp_path / "cache", *without_locks)) for _ in range(2)] == [(42, 1), (42, 0)]


def test_only_kernels_that_have_long_been_unused_are_pruned(tmp_path):
    ages = {"0123456789abcdef/old": 31, "fedcba9876543210/old": 31, "fedcba9876543210/new": 29, "ray-home/old": 99}
    for name, days in ages.items():
        (path := tmp_path / "cache" / "sweep" / name).parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        for each in (path, path.parent):
            os.utime(each, (time.time() - days * 86_400,) * 2)
    outcome(start(package_copy(tmp_path / "a", 2), tmp_path / "cache"))
    assert [(tmp_path / "cache" / "sweep" / name).exists() for name in ages] == [False, False, True, True]
    assert not (tmp_path / "cache" / "sweep" / "0123456789abcdef").exists()


def test_a_kernel_that_allocates_does_not_compile():
    with pytest.raises(NumbaError, match=r"NRT|returning of array"):
        routine(lambda n: np.zeros(n).sum()).compile("(int64,)")
