"""Quadratic assignment. An instance is a QAPLIB file, or such as "30 7": 30 facilities from seed 7."""

import numpy as np

import solvers


def load(instance):
    if isinstance(instance, str):
        n, seed = map(int, instance.split())
        return tuple(np.random.default_rng(seed).integers(0, 100, (2, n, n)))
    numbers = np.array(instance.read_text().split(), int)
    return tuple(numbers[-2 * numbers[0] ** 2 :].reshape(2, numbers[0], numbers[0]))


def cost(data, place):
    flow, distance = data
    return (flow * distance[place][:, place]).sum()


def swap(data, place, i, j):
    flow, distance = data
    a, b = place[i], place[j]
    change = (flow[i, i] - flow[j, j]) * (distance[b, b] - distance[a, a])
    change += (flow[i, j] - flow[j, i]) * (distance[b, a] - distance[a, b])
    for k, c in enumerate(place):
        if k != i and k != j:
            change += (flow[k, i] - flow[k, j]) * (distance[c, b] - distance[c, a])
            change += (flow[i, k] - flow[j, k]) * (distance[b, c] - distance[a, c])
    return change


QAP = solvers.Problem(
    load=load, genome=lambda data: solvers.Permutation(len(data[0])), cost=cost, changes={"swap": swap}
)
