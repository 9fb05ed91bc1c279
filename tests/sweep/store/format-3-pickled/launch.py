"""Made both folders beside it with the release of format 3. Its arguments are a name, a folder and any overrides."""

import sys

import numpy as np

import solvers
import sweep
from solvers import InputError, solve


def closure(offset):
    def search(instance, seed, budget, x=1):
        if x < 0:
            raise InputError("x is negative")
        return offset + abs(x - 2) + seed % 2 + callable(solve)

    return search


def misplaced(weights, order):
    return (weights * np.abs(order - np.arange(len(order)))).sum()


ORDER = solvers.Problem(load=lambda size: np.arange(int(size)), genome=solvers.Permutation(6), cost=misplaced)
SHARED = {"budget": {"evaluations": 30}, "search": {"sampler": "grid", "repeats": 1, "validation": 2}}
STUDIES = {
    "closure": {"problem": {"kind": "custom"}, "arms": {"mine": {"algorithm": closure(5), "x": [1, 2, 3]}}},
    "problem": {"problem": {"kind": ORDER, "instance": 6}, "arms": {"climb": {"algorithm": "hill-climbing"}}},
}

sweep.launch(SHARED | STUDIES[sys.argv[1]], sys.argv[2], overrides=sys.argv[3:], cpus=1, dashboard=False, quiet=True)
