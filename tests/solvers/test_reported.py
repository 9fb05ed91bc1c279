"""What a function reports beside its cost, and functions that no worker could import."""

import functools
import itertools
import pickle
import subprocess
import sys
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers import InputError
from solvers.runners.answers import read_answer
from solvers.runners.function import Function
from solvers.runners.judging import judge
from solvers.runners.observation import Observation
from solvers.runners.task import Task
from solvers.runners.traces import MOST_POINTS
from solvers.values.records import Budget, Instance, Usage
from studies.reading.study_file import load_study
from tests.solvers.test_own import CUSTOM, returning
from tests.support import environment

TASK = Task(Instance("custom", "", ""), Function("f", {}), {}, 0, Budget(10**6))


@pytest.mark.parametrize(
    "trace",
    [
        "[(1, 9), (2, 11), (3, 4)]",
        "np.array([[1, 0.1, 9], [3, 0.2, 4]])",
        "[{'evaluations': 0, 'cost': np.inf}, {'evaluations': 1, 'cost': 9}, {'evaluations': 3, 'cost': 4}]",
        "[9, 9, 4, 5]",
    ],
)
def test_a_trace_may_have_any_usual_form(tmp_path, trace):
    result = returning(tmp_path, CUSTOM, f"{{'cost': 4, 'evaluations': 4, 'trace': {trace}}}")
    assert [(point["evaluations"], point["cost"]) for point in result.trace] == [(1, 9), (3, 4), (4, 4)]


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=30), st.integers(1, 400))
def test_a_stored_trace_is_short_and_true(steps, repeats):
    costs = list(itertools.accumulate(steps * repeats))
    answer = read_answer(TASK, {"cost": min(costs), "evaluations": len(costs), "trace": costs})
    trace = judge(TASK, Observation(Usage(1.0, 1.0), answer)).trace
    best = list(itertools.accumulate(costs, min))
    assert len(trace) <= MOST_POINTS + 1 and trace[0]["evaluations"] == 1
    assert all(point["cost"] == best[point["evaluations"] - 1] for point in trace)
    assert trace[-2]["evaluations"] == costs.index(min(costs)) + 1


def test_further_numbers_are_kept_and_anything_else_is_named(tmp_path):
    result = returning(tmp_path, CUSTOM, "dict(cost=1, nodes=np.int64(7), ok=True, bound=np.nan, log='x', trace='y')")
    assert result.metrics == {"nodes": 7, "ok": 1} and len(result.trace) == 1
    assert "its trace is not stored" in result.notes[0] and result.notes[1].endswith("so not log")


def study_of(algorithm, **parameters):
    arm = {"algorithm": algorithm, **parameters}
    return load_study({"problem": {"kind": "custom"}, "budget": {"evaluations": 9}, "arms": {"a": arm}})


def test_a_callable_gives_its_defaults_and_is_checked():
    def solve(offset, instance, seed, budget, rate=0.5, *, steps): ...

    (arm,) = study_of(functools.partial(solve, 1), steps=range(3), rate=(0.1, 0.2)).arms
    assert (arm.algorithm, arm.defaults, arm.axes["steps"].values) == ("solve", {"rate": 0.5}, (0, 1, 2))
    lock = threading.Lock()
    for algorithm, words in [
        (functools.partial(solve, 1), "needs a value for steps"),
        (lambda instance: 0, r"\(instance, seed, budget\)"),
        (lambda *_: lock, "can't be sent to the workers"),
    ]:
        with pytest.raises(InputError, match=words):
            study_of(algorithm)


NOTEBOOK = """
import pickle, sys
import numpy as np
import helper
from studies.reading.study_file import load_study
{padding}
WEIGHTS = np.arange(20_000)
class Model:
    def __call__(self, word):
        return {factor} * (word in {{"a", "b", "c"}})

def make(model):
    def solve(instance, seed, budget):
        import later
        return helper.BASE + later.MORE + model("a") + WEIGHTS[{place}]
    return solve

arms = {{"a": {{"algorithm": make(Model())}}}}
study = load_study({{"problem": {{"kind": "custom"}}, "budget": {{"evaluations": 9}}, "arms": arms}})
(arm,), (problem,) = study.arms, study.problems
print(arm.own.code["the function solve"], flush=True)
sys.stdout.buffer.write(pickle.dumps(arm.task(problem, problem.instances[0], {{}}, 0)))
sys.stdout.flush()
sys.stdin.read()
"""


def test_a_closure_travels_with_its_modules_and_is_known_again_in_another_process(tmp_path):
    (tmp_path / "helper.py").write_text("BASE = 100")
    (tmp_path / "later.py").write_text("MORE = 20")

    def fingerprint_and_cost(**blanks):
        command = [sys.executable, "-c", NOTEBOOK.format(**{"padding": "", "factor": 3, "place": 4} | blanks)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, cwd=tmp_path, env=environment(), **pipes) as notebook:
            return notebook.stdout.readline(), pickle.load(notebook.stdout).run().cost

    first, moved, edited = (fingerprint_and_cost(**each) for each in ({}, {"padding": "\n\n# a note"}, {"factor": 5}))
    assert first == moved and first[1] == 127
    assert edited[0] != first[0] and edited[1] == 129
