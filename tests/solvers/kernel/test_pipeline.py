"""What the shortened compiler does in place of Numba."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from solvers.kernel.compiling import entry


def extremes(whole, small, real):
    return min(whole, small), max(small, whole, 3), min(real, whole), max(0, real)


compiled_extremes = entry(extremes)


@given(st.integers(-(2**40), 2**40), st.integers(0, 255), st.floats(allow_nan=False))
def test_min_and_max_of_mixed_numbers_are_pythons(whole, small, real):
    assert compiled_extremes(whole, np.uint8(small), real) == extremes(whole, small, real)
