"""The travelling salesman. An instance is a TSPLIB file of type EUC_2D, or such as "200 7": 200 cities from seed 7."""

import numpy as np

from solvers import Permutation, Problem


def load(instance):
    if isinstance(instance, str):
        cities, seed = map(int, instance.split())
        xy = np.random.default_rng(seed).integers(0, 10_000, (cities, 2))
    else:
        head, _, rest = instance.read_text().partition("NODE_COORD_SECTION")
        assert "EUC_2D" in head, "only files of type EUC_2D are read"
        xy = np.array(rest.partition("EOF")[0].split(), float).reshape(-1, 3)[:, 1:]
    return (np.linalg.norm(xy[:, None] - xy, axis=2) + 0.5).astype(np.int32), xy


def length(data, tour):
    distance, total = data[0], 0
    for i in range(len(tour)):
        total += distance[tour[i - 1], tour[i]]
    return total


def reverse(data, tour, i, j):
    distance, before, after = data[0], tour[i - 1], tour[j + 1 - len(tour)]
    return distance[before, tour[j]] + distance[tour[i], after] - distance[before, tour[i]] - distance[tour[j], after]


def draw(data, tour, axes):
    axes.fill(*data[1][tour].T, fill=False)


TSP = Problem(load=load, genome=lambda d: Permutation(len(d[0])), cost=length, changes={"reverse": reverse}, draw=draw)
