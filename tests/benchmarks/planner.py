"""The planner's own cost, with runs that take no time: trials a second, and a grid's time and memory for each run."""

import tempfile
import time
from pathlib import Path

import psutil

from studies.records import Outcome
from studies.searching.planner import Planner
from tests.studies.driving import study_from

STUDY = """
problem = { kind = "edge-matching", instance = "generated:4x4" }
budget.evaluations = 1
search = { trials = 300, repeats = 1, validation = 0 }
[arms.sa]
algorithm = "annealing"
"""
FIVE_PARAMETERS = """
schedule = ["linear", "exponential"]
t_start = { low = 0.05, high = 2.0, log = true }
w_blocks = { low = 0.0, high = 1.0 }
w_pieces = { low = 0.0, high = 1.0 }
steps_per_temperature = { low = 1, high = 100 }
"""


def measure(text, *overrides):
    """CPU seconds for each run, and the growth in MiB of the resident memory."""
    with tempfile.TemporaryDirectory() as name:
        folder, runs = Path(name), 0
        study = study_from(folder, text, *overrides)
        memory, started = psutil.Process().memory_info().rss, time.process_time()
        planner = Planner(study, folder / "optuna.journal", [], [])
        while not planner.done:
            for plan in list(iter(planner.take, None)):
                cost = abs(plan.task.params["t_start"] - 0.5) + plan.task.params["w_blocks"]
                planner.finish(plan.run_id, Outcome(True, cost, False, 1, 0.0))
                runs += 1
            planner.drain_trials()
        planner.close()
        return (time.process_time() - started) / runs, (psutil.Process().memory_info().rss - memory) / 2**20


def seconds_to_first_run(text, *overrides):
    with tempfile.TemporaryDirectory() as name:
        started = time.process_time()
        planner = Planner(study_from(Path(name), text, *overrides), Path(name) / "optuna.journal", [], [])
        assert planner.take()
        planner.close()
        return time.process_time() - started


def main():
    million = f"{STUDY}patience = {{ low = 1, high = 1000 }}\nrejections = {{ low = 1, high = 1000 }}"
    print(f"grid of a million: {seconds_to_first_run(million, 'search.sampler=grid'):.1f} CPU s until its first run")
    for sampler in ("tpe", "cmaes", "qmc", "random"):
        seconds, _ = measure(STUDY + FIVE_PARAMETERS, f"search.sampler={sampler}")
        print(f"{sampler}: {1 / seconds:,.0f} trials a CPU second over 300 trials of 5 parameters")
    for points in (10_000, 100_000):
        seconds, growth = measure(f"{STUDY}patience = {{ low = 1, high = {points} }}", "search.sampler=grid")
        print(f"grid of {points:,}: {seconds * 1e6:.0f} microseconds a run, memory {growth:+.1f} MiB")


if __name__ == "__main__":
    main()
