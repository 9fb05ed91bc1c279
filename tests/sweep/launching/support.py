"""Studies to launch, and launches that a test can watch and disturb."""

import functools
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pandas as pd
import psutil

from tests.support import environment, sweep

PATIENCE = 600
"""Seconds. A cold cache on a busy machine can take minutes."""

QUICK = ("--cpus", 2, "--no-dashboard")

SOLVERS = """
import os
import random
import time
from pathlib import Path

import psutil


def paced(instance, seed, budget, swaps=3):
    '''A random board. It takes as long as the file named by PACE says, and notes its worker beside that file.'''
    if pace := os.environ.get("PACE"):
        worker = next((each for each in psutil.Process().parents() if each.name().startswith("ray::")), None)
        Path(f"{pace}.{(worker or psutil.Process()).pid}.{os.uname().nodename}").touch()
        started = time.monotonic()
        while time.monotonic() - started < float(Path(pace).read_text() or "inf"):
            time.sleep(0.01)
    rng = random.Random(seed * 100 + swaps)
    return {"cost": rng.randrange(20) + abs(swaps - 7), "solution": [rng.random()], "evaluations": 1}
"""

PACED = """
name = "paced"
seed = 3

[problem]
kind = "custom"

[budget]
evaluations = 10

[search]
trials = 12
repeats = 4
validation = 4
window = 3

[arms.own]
algorithm = "mine:paced"
swaps = { low = 0, high = 40 }
"""

STEADY = """
name = "steady"
seed = 5

[problem]
kind = "edge-matching"
instances = ["generated:5x5", "generated:6x6"]

[budget]
evaluations = 3000

[search]
trials = 30
repeats = 4
validation = 5
window = 4

[arms.sa]
algorithm = "annealing"
t_start = { low = 0.2, high = 3.0, log = true }
schedule = ["linear", "exponential"]

[arms.own]
algorithm = "boards:paced"
turns = { low = 0, high = 90 }
"""

BOARDS = """
import random

import mine


def paced(instance, seed, budget, turns=1):
    mine.paced(instance, seed, budget)
    rng, pieces, width = random.Random(seed), [list(piece) for piece in instance["pieces"]], instance["cols"]
    for piece in rng.choices(pieces, k=turns):
        piece.append(piece.pop(0))
    return [pieces[start : start + width] for start in range(0, len(pieces), width)]
"""


def write_study(folder, text):
    (folder / "mine.py").write_text(SOLVERS)
    (folder / "boards.py").write_text(BOARDS)
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


class Pace:
    """Sets how long the paced solvers take, also while they run."""

    def __init__(self, folder, seconds):
        self.path = folder / "pace"
        self.variables = {"PACE": str(self.path)}
        self.set(seconds)

    def set(self, seconds):
        self.path.write_text(str(seconds))

    def used_on(self, host):
        return any(self.path.parent.glob(f"pace.*.{host}"))

    def workers(self):
        """The living processes that have begun a paced run."""
        ids = (int(path.name.split(".")[1]) for path in self.path.parent.glob("pace.*"))
        return [process for process in map(_process, ids) if process and not gone([process])]


def _process(pid):
    with suppress(psutil.Error):
        return psutil.Process(pid)


class Launch:
    def __init__(self, process, log):
        self.process, self._log = process, log

    @property
    def output(self):
        return self._log.read_text()

    def until(self, condition):
        """Wait for something that should happen while the launch runs."""

        def check():
            ended = self.process.poll() is not None
            answer = condition()
            assert answer or not ended, self.output
            return answer

        return wait_for(check)

    def says(self, words):
        self.until(lambda: words in self.output)

    def family(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def ends(self):
        return self.process.wait(PATIENCE)


@contextmanager
def launched(study, out, *options, prefix=(), program=("-m", "sweep"), env=None, **variables):
    log = out.with_name(f"{out.name}.log")
    command = [*prefix, sys.executable, *program, "launch", study, "--out", out, *map(str, options)]
    with log.open("w") as file:
        process = subprocess.Popen(
            command, env=env or environment(**variables), stdout=file, stderr=file, start_new_session=True
        )
    try:
        yield Launch(process, log)
    finally:
        process.kill()
        process.wait()


@functools.cache
def undisturbed(base):
    """The folder and the output of the steady study's launch on one core, made once for all tests."""
    (base / "undisturbed").mkdir()
    out = base / "undisturbed" / "my results"
    done = sweep("launch", write_study(out.parent, STEADY), "--out", out, "--cpus", 1, "--no-dashboard")
    assert done.returncode == 0, done.stdout + done.stderr
    return out, done.stdout


def wait_for(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.2)
    return answer


def gone(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def stored_runs(folder):
    """Read as a user would, so that every poll also checks that the folder opens and holds no run twice."""
    if not any((folder / "runs").glob("*.parquet")):
        return pd.DataFrame({"run_id": [], "node": []})
    runs = pd.read_parquet(folder / "runs")
    assert runs["run_id"].is_unique
    return runs


def assert_same_results(folder, other):
    """Row for row, apart from timings and node."""
    for table, keys in (("runs", ["run_id"]), ("trials", ["arm", "problem", "trial"])):
        left, right = (_timeless(pd.read_parquet(each / table), keys) for each in (folder, other))
        assert len(left) > 0
        pd.testing.assert_frame_equal(left, right)


def _timeless(table, keys):
    if "trace" in table:
        table["trace"] = [[(point["evaluations"], point["cost"]) for point in trace] for trace in table["trace"]]
    return table.drop(
        columns=["cpu_seconds", "wall_seconds", "peak_memory", "used_seconds", "started", "node"], errors="ignore"
    ).sort_values(keys, ignore_index=True)


def contents(folder):
    """Every stored byte, to show that a refusal harmed nothing."""
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}
