"""Exact Pareto rankings.

Objectives are small whole numbers, so a population has far fewer distinct **points** than individuals. Points are
sorted by their sum: only an earlier one can dominate a later one, and comparing against a prefix vectorises.
"""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.evolution import rank
from solvers.kernel.compiling import inline, routine
from solvers.kernel.operations import implements
from solvers.kernel.ordering import argsort
from solvers.kernel.primitives import at
from solvers.kernel.rng import mix

EMPTY = -1


class Pareto(NamedTuple):
    nsga2: bool
    slots: np.ndarray
    """A hash table of individuals, each the first with its point."""
    first: np.ndarray
    """For each individual, the first individual with the same point."""
    owner: np.ndarray
    """For each point in order of discovery, its first individual."""
    place: np.ndarray
    """For each first individual, its point's place in the sorted order."""
    values: np.ndarray
    """Objective by sorted point."""
    copies: np.ndarray
    depth: np.ndarray
    """For each sorted point: how many individuals dominate it, or its front."""
    spread: np.ndarray
    mask: np.ndarray
    keys: np.ndarray
    order: np.ndarray


def pareto_ranking(size: int, objectives: int, nsga2: bool) -> Pareto:
    def integers(*shape: int) -> np.ndarray:
        return np.zeros(shape or size, np.int32)

    return Pareto(
        nsga2=nsga2,
        slots=integers(2 << size.bit_length()),
        first=integers(),
        owner=integers(),
        place=integers(),
        values=integers(objectives, size),
        copies=integers(),
        depth=integers(),
        spread=np.zeros(size),
        mask=integers(),
        keys=np.zeros(size),
        order=np.zeros(size, np.int64),
    )


@inline
def _same(terms: np.ndarray, a: int, b: int) -> bool:
    same = True
    for k in range(terms.shape[1]):
        same &= terms[at(a), k] == terms[at(b), k]
    return same


@routine
def _gather_points(pareto: Pareto, terms: np.ndarray) -> int:
    """Find the distinct points, sort them and count their copies. Returns how many there are."""
    slots, points = pareto.slots, 0
    slots[:] = EMPTY
    for i in range(len(terms)):
        code, total = 0, 0
        for k in range(terms.shape[1]):
            code, total = code * 1_000_003 + terms[i, k], total + terms[i, k]
        slot = np.int64(mix(np.uint64(code))) & (len(slots) - 1)
        while slots[at(slot)] != EMPTY and not _same(terms, slots[at(slot)], i):
            slot = (slot + 1) & (len(slots) - 1)
        if slots[at(slot)] == EMPTY:
            slots[at(slot)], pareto.owner[points], pareto.keys[points] = i, i, total
            points += 1
        pareto.first[i] = slots[at(slot)]
    argsort(pareto.order, pareto.keys, points)
    for place in range(points):
        individual = pareto.owner[pareto.order[place]]
        pareto.place[individual], pareto.copies[place] = place, 0
        for k in range(terms.shape[1]):
            pareto.values[k, place] = terms[individual, k]
    for i in range(len(terms)):
        pareto.copies[at(pareto.place[at(pareto.first[i])])] += 1
    return points


@inline
def _keep_dominators(pareto: Pareto, point: int, payload: np.ndarray) -> None:
    """Set `mask` to the payload of each earlier point that dominates this one, and to 0 for the others."""
    mask, source = pareto.mask, payload
    for k in range(len(pareto.values)):
        row = pareto.values[k]
        mine = row[point]
        if k == 0:
            for j in range(point):
                mask[j] = source[j] & -np.int32(row[j] <= mine)
        else:
            for j in range(point):
                mask[j] &= -np.int32(row[j] <= mine)


@routine
def _count_dominators(pareto: Pareto, points: int) -> None:
    for point in range(points):
        _keep_dominators(pareto, point, pareto.copies)
        count = np.int32(0)
        for j in range(point):
            count = np.int32(count + pareto.mask[j])
        pareto.depth[point] = count


@routine
def _number_fronts(pareto: Pareto, points: int) -> None:
    """A point's front, from 1, is one more than the last front among its dominators."""
    for point in range(points):
        _keep_dominators(pareto, point, pareto.depth)
        last = np.int32(0)
        for j in range(point):
            last = max(last, pareto.mask[j])
        pareto.depth[point] = last + 1


@routine
def _spread_on_front(pareto: Pareto, points: int) -> None:
    """Kujala's distance: in how many objectives a front member differs from each other, as a share of the most."""
    front, size, most = pareto.order, 0, 1.0
    for point in range(points):
        pareto.spread[point] = 0.0
        front[size] = point
        size += pareto.depth[point] == 0
    for point in front[:size]:
        differences = 0
        for k in range(len(pareto.values)):
            for other in front[:size]:
                differences += pareto.copies[other] * (pareto.values[k, other] != pareto.values[k, point])
        pareto.spread[point], most = differences, max(most, differences)
    for point in front[:size]:
        pareto.spread[point] /= most


@routine
def _crowding(pareto: Pareto, points: int) -> None:
    """The crowding distance of Deb et al. (2002) among the distinct points of each front."""
    order, depth = pareto.order, pareto.depth
    pareto.spread[:points] = 0.0
    for k in range(len(pareto.values)):
        row = pareto.values[k]
        for point in range(points):
            pareto.keys[point] = depth[point] * 2.0**32 + row[point]
        argsort(order, pareto.keys, points)
        low = 0
        while low < points:
            high = low
            while high + 1 < points and depth[order[high + 1]] == depth[order[low]]:
                high += 1
            span = row[order[high]] - row[order[low]]
            if span > 0 or low == high:
                pareto.spread[order[low]] = pareto.spread[order[high]] = np.inf
                for i in range(low + 1, high):
                    pareto.spread[order[i]] += (row[order[i + 1]] - row[order[i - 1]]) / span
            low = high + 1


@implements(rank, Pareto)
def _rank(pareto: Pareto, energy: np.ndarray, terms: np.ndarray, ranks: np.ndarray) -> None:
    points = _gather_points(pareto, terms)
    if pareto.nsga2:
        _number_fronts(pareto, points)
        _crowding(pareto, points)
    else:
        _count_dominators(pareto, points)
        _spread_on_front(pareto, points)
    for i in range(len(ranks)):
        point = at(pareto.place[at(pareto.first[i])])
        if pareto.nsga2:
            # Further copies of a point are as crowded as can be. The fraction stays below 1: fronts come first.
            crowding = pareto.spread[point] if pareto.first[i] == i else 0.0
            ranks[i] = pareto.depth[point] - 1 + 0.5 / (1 + crowding)
        else:
            ranks[i] = pareto.depth[point] + 1 - pareto.spread[point]
