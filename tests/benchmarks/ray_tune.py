"""300 trivial TPE trials of five parameters on two cores, beside Ray Tune with OptunaSearch and actor reuse.

Each side gets a new Ray, and is timed from when that is up and its own imports are done until all results are
on disk. Tune runs with its loggers and its output off. Usage: python -m tests.benchmarks.ray_tune [TRIALS]
"""

import os
import sys
import tempfile
import time

import optuna

from tests.benchmarks.launching import embedded_ray, measure

NAMES = "abcde"

SOLVER = """
def solve(instance, seed, budget, **point):
    return sum((value - 0.3) ** 2 for value in point.values())
"""

STUDY = """
[problem]
kind = "custom"

[budget]
evaluations = 1

[search]
sampler = "tpe"
trials = {trials}
repeats = 1
validation = 0

[arms.bowl]
algorithm = "bowl:solve"
"""


def ours(trials):
    ranges = "".join(f"{name} = {{ low = 0.0, high = 1.0 }}\n" for name in NAMES)
    with embedded_ray() as connection:
        study = measure(connection, STUDY.format(trials=trials) + ranges, {"bowl.py": SOLVER})
    assert study.runs == trials
    return trials / study.wall_seconds


def tunes(trials):
    os.environ["TUNE_DISABLE_AUTO_CALLBACK_LOGGERS"] = "1"
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with embedded_ray(), tempfile.TemporaryDirectory() as storage:
        from ray import tune
        from ray.tune.search.optuna import OptunaSearch

        search = OptunaSearch(sampler=optuna.samplers.TPESampler(seed=1))
        tuner = tune.Tuner(
            lambda point: {"cost": sum((value - 0.3) ** 2 for value in point.values())},
            param_space={name: tune.uniform(0, 1) for name in NAMES},
            tune_config=tune.TuneConfig(
                metric="cost", mode="min", search_alg=search, num_samples=trials, reuse_actors=True
            ),
            run_config=tune.RunConfig(storage_path=storage, verbose=0),
        )
        began = time.perf_counter()
        results = tuner.fit()
        seconds = time.perf_counter() - began
    assert len(results) == trials and not results.errors
    return trials / seconds


def main(trials=300):
    our_rate, their_rate = ours(trials), tunes(trials)
    print(f"trials a second: sweep {our_rate:.1f}, Ray Tune {their_rate:.1f}")
    print(f"ratio: {our_rate / their_rate:.2f}x")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
