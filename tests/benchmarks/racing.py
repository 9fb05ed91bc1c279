"""Racing against fixed repeats, and tpe against random at equal cost. It counts runs, so load doesn't affect it.

Each search tunes annealing with 50 trials of up to 10 runs. Its quality is its winner's mean cost on 60 fresh seeds.
The spaces are wide and the moves are not the default ones, so the first trial, the defaults, is a poor answer.
"""

import sys
import tempfile
from pathlib import Path
from statistics import fmean

from scipy import stats

from tests.studies.driving import drive, study_from

COMMON = """
search = { trials = 50, repeats = 10, validation = 60 }
[arms.sa]
algorithm = "annealing"
schedule = ["linear", "exponential"]
t_start = { low = 0.02, high = 20.0, log = true }
t_end = { low = 0.01, high = 5.0, log = true }
"""
PUZZLES = {
    "edge-matching": f"""
problem = {{ kind = "edge-matching", instance = "generated:8x8" }}
budget.evaluations = 20_000
{COMMON}
start = "random"
move = "region"
mutation_max = {{ low = 1, high = 4 }}
swap_share = {{ low = 0.0, high = 1.0 }}
""",
    "queens": f"""
problem = {{ kind = "queens", instance = "200" }}
budget.evaluations = 20_000
{COMMON}
start = "random"
move = "row"
equal_penalty = {{ low = 0.0, high = 2.0 }}
""",
}
SEARCHES = {
    "tpe, racing": ("search.sampler=tpe", "search.racing=true"),
    "tpe, fixed": ("search.sampler=tpe", "search.racing=false"),
    "random, fixed": ("search.sampler=random", "search.racing=false"),
}


def measure(text, seed, overrides):
    with tempfile.TemporaryDirectory() as name:
        launch = drive(study_from(Path(name), text, f"seed={seed}", *overrides), Path(name))
    return len(launch.phase("search")), launch.mean_cost("validation"), launch.mean_cost("baseline")


def main(first_seed=1):
    for puzzle, text in PUZZLES.items():
        quality = {}
        for search, overrides in SEARCHES.items():
            results = [measure(text, seed, overrides) for seed in range(first_seed, first_seed + 10)]
            runs, quality[search], defaults = zip(*results, strict=True)
            print(
                f"{puzzle}, {search}: {fmean(runs):.0f} search runs, "
                f"validated cost {fmean(quality[search]):.2f} (defaults {fmean(defaults):.2f})",
                flush=True,
            )
        for first, second in (("tpe, racing", "tpe, fixed"), ("tpe, fixed", "random, fixed")):
            low, high = stats.ttest_rel(quality[first], quality[second]).confidence_interval()
            print(f"  ({first}) - ({second}): {(low + high) / 2:+.2f}, 95% interval {low:+.2f} to {high:+.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
