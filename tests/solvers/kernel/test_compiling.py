"""The kernel cache, through whole processes."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from numba.core.errors import NumbaError

from solvers.kernel.compiling import routine
from tests.support import ROOT, environment

PROGRAM = """
import json, numpy, solvers.kernel.compiling as compiling
from solvers.kernel.probe import twice
before = compiling.cpu_clock()
value = twice(21)
print(json.dumps([value, sum(twice.stats.cache_misses.values()), compiling._compile_seconds]))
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


def start(folder, cache):
    env = environment(XDG_CACHE_HOME=str(cache), PYTHONPATH=str(folder))
    return subprocess.Popen([sys.executable, "-c", PROGRAM], cwd=folder, env=env, stdout=subprocess.PIPE)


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


def test_a_kernel_that_allocates_does_not_compile():
    with pytest.raises(NumbaError, match=r"NRT|returning of array"):
        routine(lambda n: np.zeros(n).sum()).compile("(int64,)")
