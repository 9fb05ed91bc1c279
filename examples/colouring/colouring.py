"""Graph colouring, as in TabuCol. An instance is a DIMACS file, or "vertices colours seed" for a random graph."""

import numpy as np

import solvers


def load(instance):
    if isinstance(instance, str):
        n, colours, seed = map(int, instance.split())
        edges = np.argwhere(np.triu(np.random.default_rng(seed).random((n, n)) < 0.5, 1))
    elif not (colours := instance.stem.rsplit("-")[-1]).isdecimal():
        raise solvers.InputError("the number of colours belongs in the file's name, as in DSJC125.5-17.col")
    else:
        lines = [line.split() for line in instance.read_text().splitlines()]
        n, colours = next(int(line[2]) for line in lines if line[:1] == ["p"]), int(colours)
        edges = np.array([line[1:3] for line in lines if line[:1] == ["e"]], int).reshape(-1, 2) - 1
    adjacent = np.zeros((n, n), np.int16)
    adjacent[edges[:, 0], edges[:, 1]] = adjacent[edges[:, 1], edges[:, 0]] = edges[:, 0] != edges[:, 1]
    return adjacent, colours


def conflicts(data, colour):
    return (data[0] * (colour.reshape(-1, 1) == colour)).sum() // 2


def count_neighbours(data, colour):
    counts = np.zeros((data[1], len(colour)), np.int16)  # by colour and vertex: its neighbours of that colour
    for vertex in range(len(colour)):
        counts[colour[vertex]] += data[0][vertex]
    return counts


def recolour(data, counts, colour, vertex, new):
    gaining, losing, adjacent = counts[new], counts[colour[vertex]], data[0][vertex]
    for other in range(len(colour)):
        gaining[other] += adjacent[other]
        losing[other] -= adjacent[other]


COLOURING = solvers.Problem(
    load=load,
    genome=lambda data: solvers.Integers(len(data[0]), 0, data[1] - 1),
    cost=conflicts,
    target=0,
    tables=count_neighbours,
    updates={"set": recolour},
    changes={"set": lambda data, counts, colour, vertex, new: counts[new, vertex] - counts[colour[vertex], vertex]},
    focus=lambda data, counts, colour, vertex: counts[colour[vertex], vertex] > 0,
)
