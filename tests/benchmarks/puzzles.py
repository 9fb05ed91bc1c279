"""Default annealing on the polyomino, knight's tour and queens puzzles, against the figures that we promise.

Run it as `python -m tests.benchmarks.puzzles`. The exit code is 1 if a figure is missed.
"""

import json
import os
import subprocess
import sys
import time
from statistics import mean

import solvers
from tests.support import environment

SEEDS = 20
SEARCHES = [
    ("polyomino", "5x12", 10.0),
    ("polyomino", "6x10", 10.0),
    ("polyomino", "3x20", 10.0),
    ("knights-tour", "8x8:closed", 0.05),
    ("knights-tour", "3x200:closed", 10.0),
    ("knights-tour", "50x50:closed", 10.0),
    ("queens", "1000000", 10.0),
]
QUEENS, QUEENS_SECONDS, QUEENS_BYTES = 1_000_000, 10, 10**9


def every_seed_solves(problem, instance, seconds):
    solvers.solve(problem, instance, evaluations=2)  # loads the kernels
    runs = (solvers.solve(problem, instance, seconds=seconds, seed=seed) for seed in range(SEEDS))
    successes, times = zip(*((run.solved, run.cpu_seconds) for run in runs), strict=True)
    solved = sum(successes)
    print(
        f"{problem} {instance}: {solved} of {SEEDS} solved within {seconds:g} s; "
        f"CPU seconds: mean {mean(times):.4f}, longest {max(times):.4f}"
    )
    return solved == SEEDS


def a_million_queens_fit_one_command():
    """The whole process on a warm cache: start-up, search, verification and JSON."""
    command = [sys.executable, "-m", "sweep", "solve", "queens", "--instance", str(QUEENS), "--json"]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment()) as process:
        output = process.stdout.read()
        _, _, usage = os.wait4(process.pid, 0)
    wall, peak = time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    rows = json.loads(output)["solution"]
    solved = all(len({row + slope * col for col, row in enumerate(rows)}) == QUEENS for slope in (-1, 0, 1))
    print(
        f"solve queens --instance {QUEENS} --json: {'solved' if solved else 'NOT SOLVED'} in {wall:.2f} s, "
        f"{usage.ru_utime + usage.ru_stime:.2f} CPU seconds and {peak / 1e6:.0f} MB"
    )
    return solved and wall <= QUEENS_SECONDS and peak < QUEENS_BYTES


def main():
    # A child's peak memory begins at its parent's, so the command goes first, while this process is small.
    solvers.solve("queens", 100, evaluations=1000, params={"start": "random"})
    reached = [a_million_queens_fit_one_command(), *(every_seed_solves(*search) for search in SEARCHES)]
    return 0 if all(reached) else 1


if __name__ == "__main__":
    sys.exit(main())
