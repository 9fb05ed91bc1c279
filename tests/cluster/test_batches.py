"""What a worker does with a batch, in real child processes but without Ray."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cluster import watchdog, worker
from cluster.address import parse_address
from cluster.isolation import attempt_isolated
from cluster.runs import Order
from cluster.task_names import TaskNames
from solvers import InputError
from solvers.problems.base import Verdict
from solvers.runners.base import Runner
from solvers.runners.observation import Answer, Observation
from solvers.runners.task import Task
from solvers.values.records import Budget, Instance, Usage
from tests.support import environment

KERNEL_THAT = """
import ctypes, sys, time
from cluster import watchdog
watchdog.STALL_SECONDS = 3
with watchdog.watched():
    if sys.argv[1] == "sticks":
        mutex = ctypes.create_string_buffer(64)
        for _ in range(2):
            ctypes.CDLL(None).pthread_mutex_lock(mutex)
    time.sleep(4)
"""


@dataclass(frozen=True)
class Solver(Runner):
    name: str

    def collect(self, task):
        print("noise on standard output", flush=True)
        if self.name == "is killed":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.name == "sticks":  # in C, holding the interpreter lock
            watchdog._exit_after(0.1)
            mutex = ctypes.create_string_buffer(64)
            for _ in range(2):
                ctypes.PyDLL(None).pthread_mutex_lock(mutex)
        if self.name == "is slow":
            time.sleep(0.6 * worker.BATCH_SECONDS)
        if self.name == "leaves":
            sys.exit("\udc80" + "x" * 10**6)
        solution = "x" * (worker.BATCH_BYTES // 2) if self.name == "is large" else [1, 2]
        return Observation(Usage(0, 0), Answer(Verdict(0, 0), solution=solution))


def orders(*names, time_limit=600):
    return [Order(Task(Instance("custom", "", ""), Solver(name), {}, 0, Budget(1)), time_limit) for name in names]


def test_each_crash_fails_only_its_own_run():
    batch = orders("works", "is killed", "leaves", "works", "sticks", "works")
    reports = list(attempt_isolated(batch, "node"))
    assert [report.result and report.result.solution for report in reports] == [
        "[1,2]",
        None,
        None,
        "[1,2]",
        None,
        "[1,2]",
    ]
    assert "signal 9" in reports[1].error and "memory" in reports[1].error
    assert reports[2].error.startswith("SystemExit") and len(reports[2].error.encode()) < 5000
    assert reports[4].error.startswith("hung") and "test_batches.py" in reports[4].error


@pytest.mark.parametrize("name", ["is slow", "is large"])
def test_a_batch_that_proves_too_long_or_too_large_is_cut_short(name):
    assert 1 <= len(worker.do_orders(orders(*[name] * 10), "node")) <= 2


@pytest.mark.parametrize(("behaviour", "code"), [("sticks", 1), ("returns to Python", 0)])
def test_a_kernel_has_hung_only_if_it_stops_returning_to_python(behaviour, code):
    done = subprocess.run([sys.executable, "-c", KERNEL_THAT, behaviour], env=environment(), capture_output=True)
    assert done.returncode == code, done.stderr


def test_task_names_tell_arm_and_trial_and_are_few():
    names = TaskNames()
    assert names.of("sa validation", [None]) == "sa validation"
    assert names.of("sa", [9, 8, 15]) == "sa trials 8-15"
    given = [names.of("sa", [trial]) for trial in range(100_000)]
    assert (given[7], given[4321]) == ("sa trial 7", "sa trials 4000-4999")
    assert len(set(given)) <= 1100


@given(st.text("ab:/.[]@0189 htps", max_size=24))
def test_an_address_is_refused_or_reads_back_the_same(text):
    try:
        address = parse_address(text)
    except InputError:
        return
    assert parse_address(str(address)) == address
