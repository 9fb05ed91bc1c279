"""Capping by progress and the goal `anytime`, on the four families on edge matching and on PyVRP.

`python -m tests.benchmarks.quality_over_time [capping|anytime] [SCENARIO ...] [--seeds N] [--set KEY=VALUE ...]`

Capping: a search with all of the solver time, beside a capped and an uncapped one with half of it. Anytime: the winners
of the two goals, at a tenth of the budget and at its end. Winners are measured on held-out instances with fresh seeds.
On edge matching the solver's time is its evaluations, so those figures don't depend on the machine.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import fmean

import numpy as np
from scipy import stats

from tests.studies.driving import drive, outcome_from, study_from

FAMILIES = ("annealing", "hill-climbing", "genetic", "moea")
EVALUATIONS, SECONDS = 30_000, 0.1
FULL_RUNS = {"pyvrp": 140} | dict.fromkeys(FAMILIES, 160)
"""The solver time of a whole search, in budgets."""
EDGE_MATCHING = f"""
budget.evaluations = {EVALUATIONS}
search.validation = 8
[problem]
kind = "edge-matching"
instances = ["generated:10x10:seed=1", "generated:10x10:seed=2"]
test_instances = ["generated:10x10:seed=3", "generated:10x10:seed=4"]
[arms.tuned]
space = "default"
"""


def study_of(scenario, folder, *overrides):
    if scenario != "pyvrp":
        return study_from(folder, f'{EDGE_MATCHING}algorithm = "{scenario}"', *overrides)
    if not (folder / "routing.py").exists():
        shutil.copytree(Path(__file__).parents[2] / "examples" / "pyvrp", folder, dirs_exist_ok=True)
        subprocess.run([sys.executable, "make_instances.py", "4", "100", "1"], cwd=folder, check=True)
    text = (folder / "routing.toml").read_text().replace("runs = 150\n", "")
    return study_from(folder, text, f"budget.seconds={SECONDS}", *overrides)


@cache
def searched(scenario, folder, share, *overrides):
    """The winner's validation runs with their tasks, the search's runs, and the share of those that were capped."""
    seconds = share * FULL_RUNS[scenario]  # Each run is charged the share of its budget that it used.
    study, validated = study_of(scenario, folder, f"search.seconds={seconds}", *overrides), []

    def run(plan):
        if plan.phase == "baseline":  # It isn't needed here.
            return outcomes[-1]
        result = replace(plan.task, followed=plan.task.followed or plan.phase != "search").run()
        validated.extend([(plan.task, result)] * (plan.phase == "validation"))
        budget = plan.task.budget
        spent = result.cpu_seconds / budget.seconds if budget.seconds else result.evaluations / budget.evaluations
        outcomes.append(outcome_from(plan, result)._replace(used_seconds=spent))
        return outcomes[-1]

    outcomes = []
    launch = drive(study, folder, run)
    capped = [launch.outcomes[plan.run_id].capped_at is not None for plan in launch.phase("search")]
    return validated, len(capped), fmean(capped)


def loss_at(validated, share):
    """The mean cost, or PyVRP's gap in percent, after this share of the budget. The first answer's counts before it."""
    losses = []
    for task, result in validated:
        unit, known = task.budget.unit, task.instance.best_known
        early = [point["cost"] for point in result.trace if point[unit] <= share * getattr(task.budget, unit)]
        cost = result.cost if share == 1 else min(early, default=result.trace[0]["cost"])
        losses.append(100 * (cost / known - 1) if known else cost)
    return fmean(losses)


def interval(values):
    return f"{fmean(values):.2f} ± {stats.t.ppf(0.975, len(values) - 1) * stats.sem(values):.2f}"


def capping(scenario, folder, seeds, *overrides):
    losses = {}
    for name, share, keys in (
        ("all the time", 1, ()),
        ("half, capped", 0.5, ("search.capping=true",)),
        ("half", 0.5, ()),
    ):
        found = [searched(scenario, folder, share, f"seed={seed}", *keys, *overrides) for seed in seeds]
        validated, runs, capped = zip(*found, strict=True)
        losses[name] = np.array([loss_at(each, 1) for each in validated])
        behind = f", minus the first {interval(losses[name] - losses['all the time'])}" * (share < 1)
        print(
            f"{scenario}, {name}: {fmean(runs):.0f} runs, {fmean(capped):.0%} capped, {interval(losses[name])}{behind}"
        )


def anytime(scenario, folder, seeds, *overrides):
    usual = "gap" if scenario == "pyvrp" else "cost"
    found = [
        [searched(scenario, folder, 0.5, f"seed={seed}", *keys, *overrides)[0] for seed in seeds]
        for keys in ((), ("search.minimize=anytime",))
    ]
    for share in (0.1, 1):
        final, early = (np.array([loss_at(each, share) for each in winners]) for winners in found)
        print(
            f"{scenario} at {share:.0%} of the budget: {usual} {interval(final)}, anytime {interval(early)}, "
            f"difference {interval(early - final)}"
        )


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--set", action="append", default=[], help="as for a launch, such as budget.evaluations=1e6")
    given = parser.parse_args()
    benchmarks = [each for each in (capping, anytime) if each.__name__ in given.names] or [capping, anytime]
    scenarios = [name for name in given.names if name not in ("capping", "anytime")] or [*FAMILIES, "pyvrp"]
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    print(f"Means over {given.seeds} seeds of the tuner, with 95% intervals")
    with tempfile.TemporaryDirectory() as name:
        for scenario in scenarios:
            for benchmark in benchmarks:
                benchmark(scenario, Path(name), seeds, *given.set)
                sys.stdout.flush()


if __name__ == "__main__":
    main()
