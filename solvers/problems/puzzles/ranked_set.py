"""A set of small numbers for kernels that finds its k-th member in logarithmic time: a Fenwick tree (1994).

Unlike a list, it doesn't depend on the order in which members came, so equal candidates draw equal moves from it.
"""

import numpy as np

from solvers.kernel.compiling import inline
from solvers.kernel.primitives import at, signed


def ranked_set(limit: int) -> np.ndarray:
    """An empty set for the numbers below `limit`. Its length is a power of two."""
    return np.zeros(1 << (limit - 1).bit_length(), np.int32)


@inline
def build(tree: np.ndarray) -> None:
    """Turn an array that holds 1 for each member and 0 elsewhere into the set."""
    for node in range(len(tree) - 1):
        tree[at(node | node + 1)] += tree[node]


@inline
def members(tree: np.ndarray) -> int:
    return signed(tree[at(len(tree) - 1)])


@inline
def change(tree: np.ndarray, number: int, by: int) -> None:
    """Add a number (1) or remove it (-1)."""
    while number < len(tree):
        tree[at(number)] += by
        number |= number + 1


@inline
def members_below(tree: np.ndarray, number: int) -> int:
    total = 0
    while number > 0:
        total += tree[at(number - 1)]
        number &= number - 1
    return total


@inline
def member(tree: np.ndarray, k: int) -> int:
    """The member with `k` others below it."""
    number, step = 0, len(tree) >> 1
    while step:
        skipped = tree[at(number + step - 1)]
        beyond = -signed(skipped <= k)  # A mask, since the processor can't predict the branch.
        number, k, step = number + (step & beyond), k - (skipped & beyond), step >> 1
    return number
