"""Racing: a trial gets more runs only while a paired test says that it may still beat the best."""

import math
from collections.abc import Sequence
from statistics import fmean

from scipy.special import stdtrit

from studies.loss import Objective

FIRST_STAGE = 2
GROWTH = 1.5
LEVEL = 0.2
"""Of the one-sided test. It is lenient because a dropped trial is only a lost chance: validation makes the claims."""


def next_stage(runs: int) -> int:
    """After how many runs a trial is tested next."""
    return max(FIRST_STAGE, int(runs * GROWTH))


def beaten(objective: Objective, losses: Sequence[float], rival: Sequence[float]) -> bool:
    """Whether a trial's runs so far show that it is no better than a rival that has had all of its runs."""
    at_best = [*losses, *[objective.floor] * (len(rival) - len(losses))]
    if objective.value(at_best) >= objective.value(rival):
        return True
    gaps = objective.gaps(losses, rival)
    mean = fmean(gaps)
    standard_error = math.hypot(*(gap - mean for gap in gaps)) / math.sqrt(len(gaps) * (len(gaps) - 1))
    return mean > stdtrit(len(gaps) - 1, 1 - LEVEL) * standard_error


def estimate(objective: Objective, losses: Sequence[float], rival: Sequence[float]) -> float:
    """A dropped trial's value: the rival's plus the mean gap, which is fair whichever seeds and instances it met."""
    return objective.value(rival) + max(fmean(objective.gaps(losses, rival)), 0.0)
