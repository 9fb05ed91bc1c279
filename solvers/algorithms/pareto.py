"""Exact Pareto rankings.

Individuals with equal objectives share one **point**. Dominance is found with bit sets, a block of candidates at a
time: a table gives, for each level of each objective, the candidates that are no worse, and the intersection of a
point's rows is the set that dominates or equals it. So one word operation does the work of 64 comparisons.
"""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.evolution import rank
from solvers.kernel.compiling import inline, routine
from solvers.kernel.operations import implements
from solvers.kernel.ordering import argsort
from solvers.kernel.primitives import at, popcount, signed
from solvers.kernel.rng import mix

EMPTY = -1
WORDS = 8
BLOCK = 64 * WORDS


class Pareto(NamedTuple):
    nsga2: bool
    slots: np.ndarray
    """A hash table of points."""
    point: np.ndarray
    """Of each individual."""
    owner: np.ndarray
    """Each point's first individual."""
    copies: np.ndarray
    levels: np.ndarray
    """Objective by point: small numbers from 0 in the same order as the objective's values."""
    heights: np.ndarray
    """Each objective's number of levels."""
    no_worse: np.ndarray
    """Objective by level: a set of the block's candidates."""
    behind: np.ndarray
    """For each front, the set of the block's candidates that lie on it or a later one."""
    found: np.ndarray
    depth: np.ndarray
    """For each point: how many individuals dominate it, or its front."""
    spread: np.ndarray
    keys: np.ndarray
    order: np.ndarray


def pareto_ranking(size: int, objectives: int, nsga2: bool) -> Pareto:
    def integers(*shape: int) -> np.ndarray:
        return np.zeros(shape or size, np.int64)

    return Pareto(
        nsga2=nsga2,
        slots=integers(2 << size.bit_length()),
        point=integers(),
        owner=integers(),
        copies=integers(),
        levels=integers(objectives, size),
        heights=integers(objectives),
        no_worse=integers(objectives, size, WORDS),
        behind=integers(size + 1, WORDS),
        found=integers(WORDS),
        depth=integers(),
        spread=np.zeros(size),
        keys=np.zeros(size),
        order=integers(),
    )


@inline
def _same(terms: np.ndarray, a: int, b: int) -> bool:
    same = True
    for k in range(terms.shape[1]):
        same &= terms[at(a), k] == terms[at(b), k]
    return same


@routine
def _gather_points(pareto: Pareto, terms: np.ndarray) -> int:
    """Find the distinct points and count their copies. Returns how many there are."""
    slots, points = pareto.slots, 0
    slots[:] = EMPTY
    for i in range(len(terms)):
        code = 0
        for k in range(terms.shape[1]):
            code = code * 1_000_003 + terms[i, k]
        slot = signed(mix(np.uint64(code))) & (len(slots) - 1)
        while slots[at(slot)] != EMPTY and not _same(terms, pareto.owner[at(slots[at(slot)])], i):
            slot = (slot + 1) & (len(slots) - 1)
        if slots[at(slot)] == EMPTY:
            slots[at(slot)], pareto.owner[points], pareto.copies[points] = points, i, 0
            points += 1
        pareto.point[i] = slots[at(slot)]
        pareto.copies[at(pareto.point[i])] += 1
    return points


@routine
def _set_levels(pareto: Pareto, terms: np.ndarray, points: int) -> None:
    """A level is the distance from the lowest value. Only values too far apart for the table need sorting."""
    keys, order = pareto.keys, pareto.order
    for k in range(terms.shape[1]):
        lowest, highest = np.inf, -np.inf
        for point in range(points):
            keys[point] = terms[at(pareto.owner[point]), k]
            lowest, highest = min(lowest, keys[point]), max(highest, keys[point])
        level = int(highest - lowest)
        if level < len(keys):
            for point in range(points):
                pareto.levels[k, point] = keys[point] - lowest
        else:
            argsort(order, keys, points)
            level = 0
            for i in range(points):
                level += i > 0 and keys[order[i]] > keys[order[i - 1]]
                pareto.levels[k, order[i]] = level
        pareto.heights[k] = level + 1


@routine
def _tabulate(pareto: Pareto, candidates: np.ndarray) -> None:
    for k in range(len(pareto.heights)):
        table = pareto.no_worse[k]
        table[: pareto.heights[k]] = 0
        for bit in range(len(candidates)):
            table[at(pareto.levels[k, at(candidates[bit])]), bit >> 6] |= 1 << (bit & 63)
        for level in range(1, pareto.heights[k]):
            for word in range(WORDS):
                table[at(level), word] |= table[at(level - 1), word]


@inline
def _find_no_worse(pareto: Pareto, point: int) -> None:
    found = pareto.found
    for word in range(WORDS):
        found[word] = -1
    for k in range(len(pareto.heights)):
        row = pareto.no_worse[at(k), at(pareto.levels[at(k), at(point)])]
        for word in range(WORDS):
            found[word] &= row[word]


@routine
def _count_dominators(pareto: Pareto, points: int) -> None:
    """Every individual is a candidate, so that copies count. A point's own copies equal it and are taken off."""
    for point in range(points):
        pareto.depth[point] = -pareto.copies[point]
    for first in range(0, len(pareto.point), BLOCK):
        _tabulate(pareto, pareto.point[first : first + BLOCK])
        for point in range(points):
            _find_no_worse(pareto, point)
            count = 0
            for word in range(WORDS):
                count += popcount(pareto.found[word])
            pareto.depth[point] += count


@inline
def _meet(a: np.ndarray, b: np.ndarray) -> bool:
    common = 0
    for word in range(WORDS):
        common |= a[word] & b[word]
    return common != 0


@routine
def _number_fronts(pareto: Pareto, points: int) -> None:
    """A point lies one front behind its last dominator. In order of their sums, dominators come first."""
    order, depth, behind = pareto.order, pareto.depth, pareto.behind
    for point in range(points):
        pareto.keys[point] = depth[point] = 0
        for k in range(len(pareto.heights)):
            pareto.keys[point] += pareto.levels[k, point]
    argsort(order, pareto.keys, points)
    for first in range(0, points, BLOCK):
        _tabulate(pareto, order[first : min(first + BLOCK, points)])
        fronts = 0
        for bit, point in enumerate(order[first:points]):
            _find_no_worse(pareto, point)
            front = depth[at(point)]
            while _meet(pareto.found, behind[at(front)]):
                front += 1
            depth[at(point)] = front
            if bit < BLOCK:
                fronts = max(fronts, front + 1)
                for earlier in range(front + 1):
                    behind[at(earlier), bit >> 6] |= 1 << (bit & 63)
        behind[:fronts] = 0


@routine
def _spread_on_front(pareto: Pareto, points: int) -> None:
    """Kujala's distance: in how many objectives a front member differs from each other, as a share of the most."""
    front, size, members, most = pareto.order, 0, 0, 1.0
    for point in range(points):
        pareto.spread[point] = 0.0
        if pareto.depth[point] == 0:
            front[size], size, members = point, size + 1, members + pareto.copies[point]
    alike = pareto.keys
    for k in range(len(pareto.heights)):
        alike[: pareto.heights[k]] = 0
        for point in front[:size]:
            alike[pareto.levels[k, point]] += pareto.copies[point]
        for point in front[:size]:
            pareto.spread[point] += members - alike[pareto.levels[k, point]]
            most = max(most, pareto.spread[point])
    for point in front[:size]:
        pareto.spread[point] /= most


@routine
def _crowding(pareto: Pareto, terms: np.ndarray, points: int) -> None:
    """The crowding distance of Deb et al. (2002) among the distinct points of each front."""
    order, depth, keys = pareto.order, pareto.depth, pareto.keys
    pareto.spread[:points] = 0.0
    for k in range(terms.shape[1]):
        for point in range(points):  # by front and then by value; within a front, keys differ as values do
            keys[point] = depth[point] * 2.0**32 + terms[pareto.owner[point], k]
        argsort(order, keys, points)
        low = 0
        while low < points:
            high = low
            while high + 1 < points and depth[order[high + 1]] == depth[order[low]]:
                high += 1
            span = keys[order[high]] - keys[order[low]]
            if span > 0 or low == high:
                pareto.spread[order[low]] = pareto.spread[order[high]] = np.inf
                for i in range(low + 1, high):
                    pareto.spread[order[i]] += (keys[order[i + 1]] - keys[order[i - 1]]) / span
            low = high + 1


@implements(rank, Pareto)
def _rank(pareto: Pareto, energy: np.ndarray, terms: np.ndarray, ranks: np.ndarray) -> None:
    points = _gather_points(pareto, terms)
    _set_levels(pareto, terms, points)
    if pareto.nsga2:
        _number_fronts(pareto, points)
        _crowding(pareto, terms, points)
    else:
        _count_dominators(pareto, points)
        _spread_on_front(pareto, points)
    for i in range(len(ranks)):
        point = at(pareto.point[i])
        if pareto.nsga2:
            # Further copies of a point are as crowded as can be. The fraction stays below 1: fronts come first.
            crowding = pareto.spread[point] if pareto.owner[point] == i else 0.0
            ranks[i] = pareto.depth[point] + 0.5 / (1 + crowding)
        else:
            ranks[i] = pareto.depth[point] + 1 - pareto.spread[point]
