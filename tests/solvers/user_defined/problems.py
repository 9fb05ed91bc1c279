"""A small problem for each kind of genome, each with a second, plain cost. An instance is its size."""

import numpy as np

import solvers


def load(size):
    draw = np.random.default_rng(int(size))
    return draw.normal(0, 1, (int(size), int(size))), 0.75


def crossings(data, order):
    """The linear ordering problem."""
    weights, total = data[0], 0.0
    for i in range(len(order)):
        for j in range(i):
            total += weights[order[i], order[j]]
    return total


def insert(data, order, i, j):
    weights, gene, change = data[0], order[i], 0.0
    for other in order[min(i + 1, j) : max(i, j + 1)]:
        change += weights[gene, other] - weights[other, gene]
    return change if i < j else -change


def quadratic(data, genes):
    return (data[0] * genes * genes.reshape(-1, 1)).sum() + data[1]


def change(data, genes, i, value):
    step = value - genes[i]
    return step * ((data[0][i] + data[0][:, i]) * genes).sum() + step**2 * data[0][i, i]


def flip(data, genes, i):
    return change(data, genes, i, 1 - genes[i])


ORDERING = solvers.Problem(
    load=load, genome=lambda data: solvers.Permutation(len(data[0])), cost=crossings, changes={"insert": insert}
)
BITS = solvers.Problem(
    load=load, genome=lambda data: solvers.Bits(len(data[0])), cost=quadratic, changes={"flip": flip}
)
INTEGERS = solvers.Problem(
    load=load, genome=lambda data: solvers.Integers(len(data[0]), -2, 3), cost=quadratic, changes={"set": change}
)


def plain_cost(kind, size, genome):
    weights, genome = load(size)[0], np.array(genome)
    return np.tril(weights[genome][:, genome], -1).sum() if kind == "permutation" else genome @ weights @ genome + 0.75


KINDS = {"permutation": ORDERING, "bits": BITS, "integers": INTEGERS}
