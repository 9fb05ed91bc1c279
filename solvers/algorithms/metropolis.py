"""The acceptance rule of Metropolis et al. (1953): a rise of d is taken with probability exp(-d / T)."""

import math

import numpy as np

from solvers.kernel.compiling import inline
from solvers.kernel.operations import EQUAL
from solvers.kernel.primitives import leading_zeros
from solvers.kernel.rng import to_unit

_LN_2 = math.log(2)


@inline
def may_accept(rise: float, temperature: float, bits: np.uint64) -> bool:
    """A cheap test that refuses most of what `accepts` refuses, and nothing else.

    The rule is d < -T ln u. A draw with z leading zeros has u >= 2**-(z + 1), so -ln u <= (z + 1) ln 2.
    """
    return rise < temperature * _LN_2 * (leading_zeros(bits) + 1) + EQUAL


@inline
def accepts(rise: float, temperature: float, bits: np.uint64) -> bool:
    return rise < EQUAL or (temperature > 0 and to_unit(bits) < math.exp(-rise / temperature))
