"""What `search.reuse` saves after a wider range, a new parameter and new instances, and what a misleading study costs.

Usage: python -m tests.benchmarks.reuse [SEEDS] [SCENARIO ...]

Costs are counts or formulas, so the machine doesn't matter. The old study has as many runs as the cold search.
"""

import csv
import json
import math
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import fmean, stdev

from scipy import stats

from sweep.launching.reusing import with_evidence
from tests.benchmarks.tuning import real, synthetic
from tests.benchmarks.tuning.ours import outcome_of, study_of, winner

CHANGES = {
    "crashes": (synthetic.crashes, {"x5": (0.0, 0.5)}, "c2"),
    "heavy-tails": (synthetic.heavy_tails, {"x9": (6, 500)}, "x15"),
    "good-defaults": (lambda: synthetic.good_defaults()[0], {"p11": (30, 10_000)}, "p35"),
    "annealing": (real.annealing, {"t_start": (1.0, 20.0)}, "w_border"),
    "minisat": (real.minisat, {"rfirst": (5, 200)}, "ccmin_mode"),
}
"""Each scenario, the range that was narrower in the old study, and the parameter that it left at its default."""
OLD_INSTANCES = 500
"""Half of the old study's instances are numbered from here, and the new study has none of those."""


def earlier(scenario, ranges, fixed):
    """The scenario before it grew."""
    (default,) = (knob.default for knob in scenario.knobs if knob.name == fixed)
    knobs = [knob._replace(domain=ranges.get(knob.name, knob.domain)) for knob in scenario.knobs if knob.name != fixed]

    def solve(setting, instance, seed):
        return scenario.solve(setting | {fixed: default}, instance + OLD_INSTANCES * (instance % 2), seed)

    return replace(scenario, knobs=knobs, solve=solve)


def mirrored(scenario):
    """A solver in which each number counts from the other end of its range, and each choice means the next one."""

    def mirror(knob, value):
        if isinstance(knob.domain, list):
            return knob.domain[(knob.domain.index(value) + 1) % len(knob.domain)]
        low, high = knob.domain
        return min(max(low * high / value if knob.log else low + high - value, low), high)

    def solve(setting, instance, seed):
        values = {knob.name: mirror(knob, setting.get(knob.name, knob.default)) for knob in scenario.knobs}
        return scenario.solve(scenario.active(values), instance, seed)

    return replace(scenario, solve=solve)


def write_old_runs(scenario, seed, path):
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["instance", "seed", "cost", "params"])

        def run(plan):
            outcome, task = outcome_of(scenario, plan), plan.task
            table.writerows(
                [[task.instance.name, task.seed, outcome.cost, json.dumps(task.params)]] * (plan.phase == "search")
            )
            return outcome

        winner(study_of(scenario, seed, runs=scenario.runs), run)
    return path


def tuned(scenario, seed, runs, old=None):
    """The winner's cost on held-out instances."""
    study = with_evidence(study_of(scenario, seed, runs=round(runs), **{"reuse": str(old)} if old else {}))
    return scenario.score(winner(study, lambda plan: outcome_of(scenario, plan)))


def interval(values):
    half = stats.t.isf(0.025, len(values) - 1) * stdev(values) / math.sqrt(len(values))
    return f"{fmean(values):.4g} ± {half:.2g}"


def main(seeds=8, *names):
    print(f"The winner's cost on held-out instances: means of {seeds} tuner seeds, with 95% intervals")
    for name in names or CHANGES:
        make, ranges, fixed = CHANGES[name]
        scenario, costs = make(), {}
        for seed in range(1, int(seeds) + 1):
            with tempfile.TemporaryDirectory() as folder:
                helpful = write_old_runs(earlier(scenario, ranges, fixed), 1000 + seed, Path(folder) / "helpful.csv")
                misleading = write_old_runs(mirrored(scenario), 1000 + seed, Path(folder) / "misleading.csv")
                for label, share, old in (
                    ("cold", 1, None),
                    ("cold, a quarter of the runs", 0.25, None),
                    ("reuse, a quarter of the runs", 0.25, helpful),
                    ("misled, a fifth more runs", 1.2, misleading),
                ):
                    costs.setdefault(label, []).append(tuned(scenario, seed, share * scenario.runs, old))
        print(f"{name}: {scenario.runs} runs, the defaults cost {scenario.score(scenario.start):.4g}")
        for label, own in costs.items():
            lead = [cost - cold for cost, cold in zip(own, costs["cold"], strict=True)]
            print(
                f"  {label:30}{interval(own):>18}" + f"   minus cold: {interval(lead)}" * (label != "cold"), flush=True
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
