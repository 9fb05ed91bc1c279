"""The acceptance rule of Metropolis et al. (1953): a rise of d is taken with probability exp(-d / T)."""

import math

import numpy as np

from solvers.kernel.compiling import inline
from solvers.kernel.operations import EQUAL
from solvers.kernel.primitives import at, leading_zeros
from solvers.kernel.rng import to_unit

_MOST_RISE = math.log(2) * np.arange(1, 66)


@inline
def may_accept(rise: float, temperature: float, bits: np.uint64) -> bool:
    """A cheap test that refuses most of what `accepts` refuses, and nothing else.

    The rule is d < -T ln u. A draw with z leading zeros has u >= 2**-(z + 1), so -ln u <= (z + 1) ln 2.
    """
    return rise < temperature * _MOST_RISE[at(leading_zeros(bits))] + EQUAL


@inline
def accepts(rise: float, temperature: float, bits: np.uint64) -> bool:
    return rise < EQUAL or (temperature > 0 and to_unit(bits) < math.exp(-rise / temperature))
