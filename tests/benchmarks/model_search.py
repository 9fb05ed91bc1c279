"""What the sampler `model` saves by capping, costs the driver, and loses when it keeps many cores busy.

Usage: python -m tests.benchmarks.model_search [capping] [driver] [cores]
"""

import heapq
import sys
import tempfile
import time
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random
from statistics import fmean, geometric_mean, stdev

from cluster.pool import with_waiting
from solvers.values.records import Resources
from studies.records import Outcome
from studies.searching.planner import Planner
from tests.benchmarks.tuning import ours, synthetic

CUTOFF = 200
CORES = 64


@contextmanager
def planning(study):
    with tempfile.TemporaryDirectory() as folder:
        planner = Planner(study, Path(folder) / "optuna.journal", [], [])
        yield planner
        planner.close()


def spread(values):
    return f"{fmean(values):.3g} ± {stdev(values) / len(values) ** 0.5:.2g}"


def timed_search(seconds, capped, seed):
    """The solver's seconds, the runs, and the winner's value on held-out instances."""
    scenario, spent = synthetic.heavy_tails(), []

    def run(plan):
        needed, limit = ours.outcome_of(scenario, plan).cost, plan.task.limits.seconds
        spent.append(min(needed, limit))
        return Outcome(True, 0, needed <= limit, None, spent[-1], limit if CUTOFF > limit < needed else None)

    keys = {"seconds": seconds, "minimize": "time-to-solution", "capping": capped}
    winner = ours.winner(ours.study_of(scenario, seed, {"seconds": CUTOFF}, **keys), run)
    means = [fmean(scenario.cost(winner, instance, run) for run in range(20)) for instance in range(1000, 1100)]
    return sum(spent), len(spent), geometric_mean(means)


def capping(seeds=12):
    """The heavy-tailed run times as seconds to a solution, with a budget for the search in seconds."""
    with ProcessPoolExecutor() as pool:
        for seconds, capped in ((5000, False), (2500, True), (2500, False)):
            searches = pool.map(partial(timed_search, seconds, capped), range(1, seeds + 1))
            spent, runs, values = zip(*searches, strict=True)
            print(
                f"capping {capped}: {fmean(spent):,.0f} s in {fmean(runs):.0f} runs, winner {spread(values)}",
                flush=True,
            )


def driver():
    """CPU time in the planner, with 25 parameters and 100 instances, up to and including the choice of the winner."""
    scenario, costs = synthetic.heavy_tails(), []
    for runs in (1000, 20_000):
        with planning(ours.study_of(scenario, 1, runs=runs)) as planner:
            started, solving = time.process_time(), 0.0
            while (plan := planner.take()).phase == "search":
                solving -= time.process_time()
                outcome = ours.outcome_of(scenario, plan)
                solving += time.process_time()
                planner.finish(plan.run_id, outcome)
            costs.append(1000 * (time.process_time() - started - solving) / runs)
        print(f"{runs:,} runs: {costs[-1]:.1f} ms a run, winner {scenario.score(plan.task.params):.1f}", flush=True)
    print(f"twenty times the runs: {costs[1] / costs[0]:.2f}x the time for each")


def simulate(study, scenario, cores, seconds_of):
    """The share of the cores' time in runs until the search ends, and the winner. Runs wait as they do in the pool."""
    clock, now, busy, waiting, under_way = Random(study.seed), 0.0, 0.0, deque(), []
    with planning(study) as planner:
        planner.slots = {Resources(): with_waiting(cores)}
        while True:
            while len(waiting) + len(under_way) < 2 * cores and (plan := planner.take()):
                if plan.phase != "search":
                    winner = plan if plan.phase == "validation" else planner.take()
                    return busy / (cores * now), winner.task.params
                waiting.append(plan)
            while waiting and len(under_way) < cores:
                plan, seconds = waiting.popleft(), seconds_of(clock)
                busy += seconds
                heapq.heappush(under_way, (now + seconds, plan.run_id, plan))
            now, run_id, plan = heapq.heappop(under_way)
            planner.finish(run_id, ours.outcome_of(scenario, plan))


def cores(seeds=3, runs=10_000):
    """Run times are log-normal, with sigma 1."""
    scenario = replace(synthetic.heavy_tails(), test_runs=5000)
    for unit, keys, count in (("evaluations", {}, 1), ("evaluations", {"window": 1024}, CORES)):
        studies = (ours.study_of(scenario, seed, {unit: 1}, runs=runs, **keys) for seed in range(1, seeds + 1))
        searches = (simulate(study, scenario, count, lambda clock: clock.lognormvariate(0, 1)) for study in studies)
        busy, winners = zip(*searches, strict=True)
        quality = spread(list(map(scenario.score, winners)))
        print(f"budget in {unit}, {keys}, {count} cores: {fmean(busy):.0%} busy, winner {quality}", flush=True)


def main(*parts):
    for part in parts or ("capping", "driver", "cores"):
        {"capping": capping, "driver": driver, "cores": cores}[part]()


if __name__ == "__main__":
    main(*sys.argv[1:])
