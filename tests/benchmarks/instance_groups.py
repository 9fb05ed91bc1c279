"""How often the report says that groups of instances want different settings, where they do and where they don't.

Usage: python -m tests.benchmarks.instance_groups [STUDIES]
"""

import math
import sys
import tempfile
from pathlib import Path
from random import Random

from studies.searching.model.run_log import stored_log
from studies.searching.objective import Objective
from studies.searching.preferences import disagreements
from studies.spaces.space import Space
from tests.studies.driving import costing, custom_study, drive

SPACE = """
x = { low = 0.0, high = 1.0 }
y = { low = 0.0, high = 1.0 }
z = { low = 0.0, high = 1.0 }
kind = ["a", "b", "c"]
"""


def height(params, best_x=0.3):
    """Too much of x hurts more than too little."""
    miss = params["x"] - best_x
    return 4 * miss**2 * (2 if miss > 0 else 1) + (params["y"] - 0.6) ** 2 + 0.2 * (params["kind"] != "b")


def alike(params, instance, noise):
    return (1 + instance) * (1 + height(params) + noise.gauss(0, 0.02))


def unlike_scales(params, instance, noise):
    """One best setting, but a parameter matters fifty times as much on some instances. Long runs, and crashes."""
    slow = math.exp(height(params) * (0.1, 1, 5)[instance % 3] + noise.gauss(0, 0.3))
    return None if noise.random() < 0.05 else slow * noise.paretovariate(1.5)


def seedless(params, instance, _):
    """Each setting has its luck on each instance, whatever the seed."""
    return height(params) + Random(f"{params} {instance}").gauss(0, 0.3)


def two_groups(params, instance, noise):
    return height(params, (0.2, 0.8)[instance % 2]) + noise.gauss(0, 0.1)


def found_in(folder, cost, instances, *keys, space=SPACE):
    """The instances have three features, of which `odd` tells the two groups apart."""
    rows = [f"{each},{each % 2},{each // 3},{Random(each).random():.4f}\n" for each in range(instances)]
    (folder / "features.csv").write_text("instance,odd,block,density\n" + "".join(rows))
    study = custom_study(folder, space, f"problem.features={folder / 'features.csv'}", *keys, instances=instances)
    arm, problem = study.arms[0], study.problems[0]
    space, objective = Space(arm, problem), Objective(problem, arm.budget, study.seed)
    runs = drive(study, folder, costing(cost)).stored
    return disagreements(space, objective, stored_log(space, objective, study.seed, runs))


def main(studies=100):
    designs = [(sampler, instances, runs) for sampler in ("model", "tpe") for instances, runs in ((6, 150), (24, 400))]
    print(f"Of {studies} studies in each cell, those with a finding")
    print(f"{'':16}" + "".join(f"{f'{sampler}, {instances} x {runs}':>18}" for sampler, instances, runs in designs))
    with tempfile.TemporaryDirectory() as folder:
        for cost in (alike, unlike_scales, seedless, two_groups):
            print(f"{cost.__name__:16}", end="")
            for sampler, instances, runs in designs:
                keys = (f"search.sampler={sampler}", f"search.runs={runs}")
                hits = sum(bool(found_in(Path(folder), cost, instances, f"seed={n}", *keys)) for n in range(studies))
                print(f"{hits:18}", end="", flush=True)
            print()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
