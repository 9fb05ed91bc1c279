"""How often `compare` names a winner between equal arms, how often its intervals hold the truth, and its power.

Usage: python -m tests.benchmarks.false_winners [STUDIES]
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

from tests.sweep.comparison.simulation import DESIGNS, NOISES, simulate

GAP = 0.7
"""In deviations of a run's noise, for the power."""


def measure(case):
    (instances, seeds), noise, interaction, studies = case
    equal = simulate(noise, instances, seeds, interaction, [0, 0], studies)
    unequal = simulate(noise, instances, seeds, interaction, [-GAP, 0], studies // 4)
    return equal.false_winner, equal.mean_covered, equal.lead_covered, unequal.lead_covered, unequal.true_winner


def main(studies=2000):
    cases = list(product(DESIGNS, NOISES, (False, True), [studies]))
    heads = ("false winner", "mean covered", "lead covered", "unequal lead", "power")
    print(f"{studies:,} studies a row, and a quarter as many with unequal arms")
    print(f"{'':36}{''.join(f'{h:>14}' for h in heads)}")
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for ((instances, seeds), noise, interaction, _), rates in zip(cases, pool.map(measure, cases), strict=True):
            name = f"{instances} x {seeds}, {noise}{', interaction' * interaction}"
            print(f"{name:36}{''.join(f'{rate:14.1%}' for rate in rates)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
