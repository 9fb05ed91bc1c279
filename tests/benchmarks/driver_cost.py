"""The driver's CPU time for each run, beside that of an earlier revision, and its memory over a large grid.

Every run is a trial of its own. `time` stores 16x16 boards and sends each run as its own task, as happens to runs of a
quarter of a second or more: with the tasks under way that two cores get, and with those of 64. The earlier code is a
git revision or a folder, and the two take turns. `memory` batches runs on a 4x4 board, so that the workers are quick.
Usage: python -m tests.benchmarks.driver_cost [time [EARLIER [RUNS [ROUNDS]]] | memory [RUNS]]
"""

import io
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from pathlib import Path
from statistics import median

import psutil

import solvers
import studies.searching.racing  # noqa: F401 (a launch loads it before it starts Ray)
from cluster import pool
from tests.benchmarks.launching import embedded_ray, measure

ROOT = Path(__file__).parents[2]
EARLIER = "4264758"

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


def milliseconds_for_each(runs, board):
    solvers.solve("edge-matching", instance=f"generated:{board}", algorithm="annealing", evaluations=2000)
    starts, ends = [1 + step / 1000 for step in range(runs // 100)], [0.1 + step / 1000 for step in range(100)]
    with embedded_ray() as connection:
        study = measure(connection, STUDY.format(board=board, starts=starts, ends=ends))
    assert study.runs == runs
    return 1000 * study.driver_cpu_seconds / runs


def own_tasks(runs, cores):
    pool.MAX_BATCH_RUNS, pool._TASKS_PER_CORE = 1, cores
    print(milliseconds_for_each(runs, "16x16"))


def own_tasks_in(tree, runs, cores):
    """This very file, on the packages in that folder."""
    code = f"import runpy; runpy.run_path({__file__!r})['own_tasks']({runs}, {cores})"
    return float(subprocess.run([sys.executable, "-c", code], cwd=tree, stdout=subprocess.PIPE, check=True).stdout)


def compare_times(earlier=EARLIER, runs=3000, rounds=3):
    with tempfile.TemporaryDirectory() as unpacked:
        if not Path(earlier).is_dir():
            archive = subprocess.run(["git", "archive", earlier], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(unpacked, filter="data")
        trees = (earlier if Path(earlier).is_dir() else unpacked, ROOT)
        for cores in (2, 64):
            pairs = [[own_tasks_in(tree, int(runs), cores) for tree in trees] for _ in range(int(rounds))]
            (old, new), ratio = map(median, zip(*pairs, strict=True)), median(new / old for old, new in pairs)
            print(f"tasks for {cores} cores: {new:.2f} CPU ms a run, {earlier} {old:.2f}: {ratio:.2f}x", flush=True)


def memory(runs=1_000_000):
    """The most that it holds in each tenth of the launch."""
    held, ended = [], threading.Event()

    def watch():
        while not ended.wait(0.2):
            held.append(psutil.Process().memory_info().rss / 2**20)

    threading.Thread(target=watch, daemon=True).start()
    began, milliseconds = time.monotonic(), milliseconds_for_each(int(runs), "4x4")
    ended.set()
    tenths = (max(held[len(held) * part // 10 : len(held) * (part + 1) // 10]) for part in range(10))
    print(f"{int(runs):,} runs in {time.monotonic() - began:.0f} s, batched: {milliseconds:.2f} CPU ms a run")
    print(f"MiB in each tenth of the time: {', '.join(f'{each:.0f}' for each in tenths)}")


def main(part=None, *arguments):
    for each in [{"time": compare_times, "memory": memory}[part]] if part else [compare_times, memory]:
        each(*arguments)


if __name__ == "__main__":
    main(*sys.argv[1:])
