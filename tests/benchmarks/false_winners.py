"""How often `compare` names a winner among equal arms, and how often it finds a real one.

python -m tests.benchmarks.false_winners
"""

import numpy as np

from sweep.comparison import statistics
from tests.sweep.comparison.test_simulation import NOISES, simulate

STUDIES = 1000


def main():
    statistics.RESAMPLES = 10  # Intervals decide no winner.
    print(f"{STUDIES} studies a row, 20 paired runs an arm\n{'arms':44}{'a winner':>10}{'any pair decided':>18}")
    cases = [(f"{arms} equal, {noise} noise", noise, [0] * arms) for arms in (2, 4) for noise in NOISES]
    cases += [(f"4, one better by {gap} deviations", "normal", [-4 * gap, 0, 0, 0]) for gap in (1, 1.5)]
    for name, noise, shifts in cases:
        winners, decided = zip(*simulate(noise, shifts, True, STUDIES), strict=True)
        print(f"{name:44}{np.mean([w is not None for w in winners]):10.1%}{np.mean(decided):18.1%}", flush=True)


if __name__ == "__main__":
    main()
