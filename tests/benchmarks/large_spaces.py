"""The sampler `model` on many parameters with good defaults, and what it gains from knowing how long runs take.

Each seed draws another scenario. Usage: python -m tests.benchmarks.large_spaces [defaults] [seconds]
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import fmean

from tests.benchmarks.model_search import spread
from tests.benchmarks.tuning import ours, synthetic

SEEDS = range(101, 109)
"""The sampler's constants were chosen on others."""
SEARCHES = [(120, False, 600), (120, False, 1200), (120, True, 600), (300, False, 600)]


def searched(parameters, linked, runs, seed):
    """The defaults' and the winner's cost over the optimum's, its changes, and the driver's milliseconds for a run."""
    (scenario, optimum), solving = synthetic.good_defaults(seed, parameters, linked=linked), []

    def run(plan):
        began = time.process_time()
        outcome = ours.outcome_of(scenario, plan)
        solving.append(time.process_time() - began)
        return outcome

    study, began = ours.study_of(scenario, seed, runs=runs), time.process_time()
    winner = ours.winner(study, run)
    planning, best, start = time.process_time() - began - sum(solving), scenario.score(optimum), scenario.start
    changes = sum(value != start[name] for name, value in winner.items())
    return scenario.score(start) / best, scenario.score(winner) / best, changes, 1000 * planning / runs


def defaults(pool):
    print("| Parameters | Gains | Runs | The defaults | The winner | Within 2 | Changes | Driver's ms a run |")
    for parameters, linked, runs in SEARCHES:
        starts, costs, changes, times = zip(*pool.map(partial(searched, parameters, linked, runs), SEEDS), strict=True)
        cells = [parameters, "linked" if linked else "apart", runs, f"{fmean(starts):.1f}", spread(costs)]
        cells += [f"{sum(cost <= 2 for cost in costs)} of {len(costs)}", f"{min(changes)} to {max(changes)}"]
        print("|", " | ".join(map(str, cells)), f"| {fmean(times):.1f} |", flush=True)


def timed(seed):
    """The winner's cost, the runs and the seconds: of a search of 200 runs, and of one that is given its seconds."""
    scenario, seconds = synthetic.slow_settings(seed)

    def search(**keys):
        spent = []

        def run(plan):
            spent.append(seconds(plan.task.params, int(plan.task.instance.name)))
            return ours.outcome_of(scenario, plan)._replace(seconds=spent[-1])

        return scenario.score(ours.winner(ours.study_of(scenario, seed, **keys), run)), len(spent), sum(spent)

    blind = search(runs=200)
    return blind, search(seconds=blind[2])


def seconds(pool):
    blind, knowing = zip(*pool.map(timed, range(101, 117)), strict=True)
    print(f"in the seconds of {blind[0][1]} runs: {fmean(each[1] for each in knowing):.0f} runs")
    print(f"winner's cost {fmean(each[0] for each in blind):.1f}, and with search.seconds", end=" ")
    print(spread([new[0] - old[0] for old, new in zip(blind, knowing, strict=True)]), "more", flush=True)


def main(*parts):
    with ProcessPoolExecutor() as pool:
        for part in parts or ("defaults", "seconds"):
            {"defaults": defaults, "seconds": seconds}[part](pool)


if __name__ == "__main__":
    main(*sys.argv[1:])
