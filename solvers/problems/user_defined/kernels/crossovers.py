"""Crossovers. Each writes a child of two parents into the state's genome."""

import numpy as np

from solvers.kernel.compiling import inline, routine
from solvers.kernel.operations import cross, implements
from solvers.kernel.primitives import address_of, at, copy, signed
from solvers.kernel.rng import Rng, below, draw
from solvers.problems.user_defined.kernels.state import AnyState, Guided, State, rewritten
from solvers.problems.user_defined.problem import CROSSOVERS

NAMES = tuple(dict.fromkeys(name for names in CROSSOVERS.values() for name in names))
ORDER, PARTIALLY_MAPPED, CYCLE, UNIFORM, ONE_POINT, TWO_POINT = range(len(NAMES))

EMPTY = -1


@routine
def _order(
    child: np.ndarray, free: np.ndarray, rest: np.ndarray, first: np.ndarray, second: np.ndarray, low: int, high: int
) -> None:
    """Davis's: a stretch of the first stays, and the other genes follow it in the second's order from there."""
    n, found = len(child), 0
    for gene in range(n):
        free[gene] = 1
    for i in range(low, high):
        free[at(first[at(i)])] = 0
    for begin, end in ((high, n), (signed(0), high)):
        for i in range(begin, end):  # Without a branch on the gene, which would be guessed wrong half the time.
            gene = rest[at(found)] = second[at(i)]
            found += free[at(gene)]
    copy(child[high:], rest[: n - high])
    copy(child, rest[n - high : found])
    copy(child[low:], first[low:high])


@inline
def _partially_mapped(child: np.ndarray, place_of: np.ndarray, first: np.ndarray, low: int, high: int) -> None:
    """Goldberg and Lingle's: swaps in the child, a copy of the second parent, give it a stretch of the first."""
    for i in range(len(child)):
        place_of[at(child[i])] = i
    for i in range(low, high):
        there, displaced = place_of[at(first[i])], child[i]
        child[i], child[at(there)] = first[i], displaced
        place_of[at(displaced)] = there


@inline
def _cycle(child: np.ndarray, place_of: np.ndarray, first: np.ndarray, second: np.ndarray, rng: Rng) -> None:
    """Oliver, Smith and Holland's: each cycle of places comes whole from one parent."""
    for i in range(len(child)):
        place_of[at(first[i])], child[i] = i, EMPTY
    for begin in range(len(child)):
        parent, i = first if child[begin] == EMPTY and below(rng, 2) else second, begin
        while child[at(i)] == EMPTY:
            child[at(i)], i = parent[at(i)], place_of[at(second[at(i)])]


@inline
def _uniform_order(child: np.ndarray, taken: np.ndarray, first: np.ndarray, second: np.ndarray, rng: Rng) -> None:
    """Each gene of the first stays with probability 1/2, and the others fill the gaps in the second's order."""
    for i in range(len(child)):
        taken[at(first[i])] = below(rng, 2)
    source = 0
    for i in range(len(child)):
        child[i] = first[i]
        if not taken[at(first[i])]:
            while taken[at(second[at(source)])]:
                source += 1
            child[i], source = second[at(source)], source + 1


@inline
def _uniform(child: np.ndarray, first: np.ndarray, second: np.ndarray, rng: Rng) -> None:
    for block in range(0, len(child), 64):
        bits = signed(draw(rng))
        for i in range(block, min(block + 64, len(child))):
            child[at(i)] = first[at(i)] if bits >> (i - block) & 1 else second[at(i)]


@implements(cross, State, Guided)
def _cross(state: AnyState, rng: Rng, first: np.ndarray, second: np.ndarray) -> None:
    child, kind = state.genome, state.plan.crossover
    if state.plan.own_crossover:
        copy(child, first)
        rewritten(state, state.plan.own_crossover, child, address_of(second), address_of(rng))
        return
    a, b = below(rng, len(child)), below(rng, len(child))
    low, high = 0 if kind == ONE_POINT else min(a, b), a + 1 if kind == ONE_POINT else max(a, b) + 1
    if kind == ORDER:
        _order(child, state.scratch, state.moved, first, second, low, high)
    elif kind == CYCLE:
        _cycle(child, state.scratch, first, second, rng)
    elif kind == UNIFORM and state.plan.permutation:
        _uniform_order(child, state.scratch, first, second, rng)
    elif kind == UNIFORM:
        _uniform(child, first, second, rng)
    else:
        copy(child, second)
        if kind == PARTIALLY_MAPPED:
            _partially_mapped(child, state.scratch, first, low, high)
        else:
            copy(child[low:high], first[low:high])
