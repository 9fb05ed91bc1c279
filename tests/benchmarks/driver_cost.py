"""The driver's CPU time for each run and its peak memory, on grids of 10,000 and of 100,000 runs.

Every run is a trial of its own, on a 4x4 board so that the workers are quick. A third grid stores 16x16 boards and
sends each run as its own task, as happens to runs of a quarter of a second or more. Each grid gets a new process.
Usage: python -m tests.benchmarks.driver_cost [SMALLER_GRID]
"""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import solvers
from cluster import pool
from tests.benchmarks.launching import embedded_ray, measure

STUDY = """
[problem]
kind = "edge-matching"
instance = "generated:{board}"

[budget]
evaluations = 200

[search]
sampler = "grid"
repeats = 1
validation = 0
window = 1024

[arms.annealing]
algorithm = "annealing"
start = "random"
t_start = {starts}
t_end = {ends}
"""


def cost_of(runs, batched):
    if not batched:
        pool.MAX_BATCH_RUNS = 1
    starts, ends = [1 + step / 1000 for step in range(runs // 100)], [0.1 + step / 1000 for step in range(100)]
    with embedded_ray() as connection:
        study = measure(connection, STUDY.format(board="4x4" if batched else "16x16", starts=starts, ends=ends))
    assert study.runs == runs
    return 1000 * study.driver_cpu_seconds / runs, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main(smaller=10_000):
    solvers.solve("edge-matching", instance="generated:16x16", algorithm="annealing", evaluations=2000)
    costs = []
    for runs, batched in ((smaller, True), (10 * smaller, True), (smaller // 5, False)):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            milliseconds, megabytes = process.submit(cost_of, runs, batched).result()
        costs.append((milliseconds, megabytes))
        kind = "batched" if batched else "one task each"
        print(f"{runs:,} runs, {kind}: {milliseconds:.2f} CPU ms for each run, peak {megabytes:.0f} MiB", flush=True)
    time_ratio, memory_ratio = (larger / smaller for smaller, larger in zip(*costs[:2], strict=True))
    print(f"ten times the runs: {time_ratio:.2f}x the time for each, {memory_ratio:.2f}x the memory")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
