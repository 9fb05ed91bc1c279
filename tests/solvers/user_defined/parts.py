"""Every optional part of a problem, for the problems beside this file."""

from dataclasses import replace

import numpy as np

from tests.solvers.user_defined.problems import crossings

PARTS = ("starts", "moves", "crossovers", "tables", "updates", "focus", "near", "insertion")


def mirror(data, genome, rng):
    genome[:] = genome[::-1].copy()


def shuffle_three(data, genome, rng):
    first = rng.integers(0, len(genome))
    rng.shuffle(genome[first : first + 3])


def either_parent(data, genome, other, rng):
    if rng.random() < 0.5:
        genome[:] = other


def fields(data, genes):
    """What a step of 1 at each gene adds to `quadratic`, apart from the square; and the sum of the genes."""
    return ((data[0] + data[0].T) * genes).sum(axis=1), np.array([genes.sum()])


def change_by_fields(data, tables, genes, i, value):
    step = value - genes[i]
    return step * tables[0][i] + step**2 * data[0][i, i]


def update_fields(data, tables, genes, i, value):
    for k in range(len(genes)):
        tables[0][k] += (value - genes[i]) * (data[0][k, i] + data[0][i, k])
    tables[1][0] += value - genes[i]


def flip_by_fields(data, tables, genes, i):
    return change_by_fields(data, tables, genes, i, 1 - genes[i])


def update_by_flip(data, tables, genes, i):
    update_fields(data, tables, genes, i, 1 - genes[i])


def places(data, order):
    return np.argsort(order)


def insert_by_places(data, place_of, order, i, j):
    change = 0.0
    for other in range(len(order)):
        if min(i + 1, j) <= place_of[other] < max(i, j + 1):
            change += data[0][order[i], other] - data[0][other, order[i]]
    return change if i < j else -change


def update_places(data, place_of, order, i, j):
    for place in range(min(i, j), max(i, j) + 1):
        place_of[order[place]] += -1 if i < j else 1
    place_of[order[i]] = j


def is_odd(data, genome, i):
    return (genome[i] + i) % 2 == 1


def is_odd_with_tables(data, tables, genome, i):
    return is_odd(data, genome, i)


def best_insertion(data, partial, gene):
    weights = data[0]
    cost = crossings(data, partial)
    for other in partial:
        cost += weights[other, gene]
    best, least = 0, cost
    for place, other in enumerate(partial):
        cost += weights[gene, other] - weights[other, gene]
        if cost < least:
            best, least = place + 1, cost
    return best, least


TABLED = {
    "permutation": ("insert", places, insert_by_places, update_places),
    "bits": ("flip", fields, flip_by_fields, update_by_flip),
    "integers": ("set", fields, change_by_fields, update_fields),
}


def with_parts(problem, kind, wanted=PARTS):
    """Those of them that suit it."""
    several, (move, tables, change, update) = len(problem.costs) > 1, TABLED[kind]
    parts = {"starts": {"mirrored": mirror}, "moves": {"shuffle-3": shuffle_three}}
    parts |= {"crossovers": {"either": either_parent}, "focus": is_odd}
    if kind == "permutation":
        parts["near"] = lambda data: np.argsort(data[0], axis=1)[:, :3]
        parts |= {} if several else {"insertion": best_insertion}
    if "tables" in wanted:
        parts |= {"tables": tables, "updates": {move: update}, "focus": is_odd_with_tables}
        problem = replace(problem, changes={move: {"main": change} if several else change})
    return replace(problem, **{name: part for name, part in parts.items() if name in wanted})
