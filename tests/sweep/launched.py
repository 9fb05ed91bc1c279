"""Small real launches, shared by the tests of the commands that read results. Each runs once in a test session."""

import functools
import json
import shutil
import tempfile
from pathlib import Path

from tests.support import sweep
from tests.sweep.comparison.folders import HOSTILE

HOSTILE_INSTANCE = "=<img src=x onerror=alert(2)> $a$ & 'b'"

PUZZLES = """
name = "two-puzzles"
budget.evaluations = 20_000
search = { trials = 14, repeats = 3, validation = 10, window = 4 }

[[problem]]
kind = "edge-matching"
instances = ["generated:6x6", "generated:8x8"]

[[problem]]
kind = "queens"
instance = "40"
minimize = "evaluations-to-solution"

[arms.sa]
algorithm = "annealing"
t_start = { low = 0.2, high = 20.0, log = true }
schedule = ["linear", "exponential"]

[arms.hc]
algorithm = "hill-climbing"
accept_equal = [true, false]

[arms.hot]
algorithm = "annealing"
t_start = 50.0
t_end = 40.0
"""

GRID = """
name = "grid"
problem = { kind = "edge-matching", instance = "generated:8x8" }
budget.evaluations = 20_000
search = { sampler = "grid", repeats = 5, validation = 0 }

[arms.sa]
algorithm = "annealing"
t_start = [0.2, 0.5, 1.0, 2.0, 5.0, 20.0]
accept_equal = [true, false]

[arms.hc]
algorithm = "hill-climbing"

[arms.timed]
algorithm = "annealing"
budget.seconds = 0.01
"""

SOLVER = """
import random

def solve(instance, seed, budget, x=0.0, word="plain", flaky=False):
    if flaky and random.Random(seed).random() > 0.7:
        raise RuntimeError("<b>broken</b>")
    return {"cost": (x - 1) ** 2 - 100 + len(word) / 10 + random.Random(seed).random()}
"""

CUSTOM = f"""
name = {json.dumps(HOSTILE[0])}
problem = {{ kind = "custom", instance = {json.dumps(HOSTILE_INSTANCE)} }}
budget.evaluations = 10
search = {{ trials = 12, repeats = 3, validation = 10 }}

[arms.{json.dumps(HOSTILE[0])}]
algorithm = "mine:solve"
x = {{ low = -3.0, high = 3.0 }}
word = {json.dumps(HOSTILE[1:])}
""" + "".join(
    f'[arms.{json.dumps(name)}]\nalgorithm = "mine:solve"\nx = {index + 3.0}\nflaky = {json.dumps(index == 3)}\n'
    for index, name in enumerate(HOSTILE[1:])
)


@functools.cache
def _home():
    return tempfile.TemporaryDirectory(prefix="sweep-launched-")


@functools.cache
def launched(text):
    """The results folder of a study. The files that it came from are gone; copy it before changing it."""
    home = Path(tempfile.mkdtemp(dir=_home().name))
    source = home / "source"
    source.mkdir()
    (source / "study.toml").write_text(text)
    (source / "mine.py").write_text(SOLVER)
    done = sweep(
        "launch", source / "study.toml", "--out", home / "results", "--no-dashboard", "--cpus", 1, timeout=1800
    )
    assert done.returncode == 0, done.stdout + done.stderr
    shutil.rmtree(source)
    return home / "results"
