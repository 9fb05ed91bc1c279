"""Racing's rules: when a trial is tested, and when it has lost to its rival."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from studies.searching.objective import Objective

FIRST_INSTANCES = 5
GROWTH = 1.5
LEVEL = 0.2
"""Of the one-sided test. It is lenient because a dropped trial is only a lost chance: validation makes the claims."""


class Pairing(NamedTuple):
    """A trial's losses beside those of its rival."""

    slots: np.ndarray
    own: np.ndarray
    rival: np.ndarray
    """In the same slots."""
    rival_value: float
    """Over all the rival's runs."""


def next_stage(runs: int, instances: int) -> int:
    """After how many runs a trial is tested next."""
    return max(2, min(instances, FIRST_INSTANCES), int(runs * GROWTH))


def gaps(objective: Objective, pairing: Pairing) -> np.ndarray:
    """By how much each run is worse than the rival's.

    Under a geometric mean it is the logarithm of the ratio on its instance, plus the run's own part in that.
    """
    slots, own, rival, _ = pairing
    if not objective.geometric:
        return own - rival
    own_means, rival_means = (objective.instance_means(slots, each)[slots % objective.count] for each in (own, rival))
    return np.log(own_means / rival_means) + own / own_means - rival / rival_means


def beaten(objective: Objective, pairing: Pairing, length: int) -> bool:
    """Whether a trial's first runs of `length` show that it is no better than its rival."""
    if objective.floor > -math.inf:
        at_best = np.full(length, objective.floor)
        at_best[pairing.slots] = pairing.own
        if objective.value(np.arange(length), at_best) >= pairing.rival_value:
            return True
    return worse(objective, pairing, LEVEL)


def worse(objective: Objective, pairing: Pairing, level: float) -> bool:
    """By a one-sided paired t-test."""
    each = gaps(objective, pairing)
    return bool(each.mean() > stdtrit(len(each) - 1, 1 - level) * each.std(ddof=1) / math.sqrt(len(each)))


def estimate(objective: Objective, pairing: Pairing) -> float:
    """A dropped trial's value: the rival's plus the mean gap, which is fair whichever seeds and instances it met."""
    gap = max(float(gaps(objective, pairing).mean()), 0.0) if len(pairing.slots) else 0.0
    return pairing.rival_value * math.exp(gap) if objective.geometric else pairing.rival_value + gap
