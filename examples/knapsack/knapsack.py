"""The 0-1 knapsack. An instance is a file in Pisinger's plain form, or such as "100 7": 100 items from seed 7."""

import numpy as np

import solvers


def load(instance):
    if isinstance(instance, str):
        items, seed = map(int, instance.split())
        value, weight = np.random.default_rng(seed).integers(1, 1000, (2, items))
        return value, weight, weight.sum() // 3
    items, capacity, *numbers = map(float, instance.read_text().split())
    return *np.reshape(numbers[: 2 * int(items)], (-1, 2)).T, capacity


def cost(data, chosen):
    value, weight, capacity = data
    excess = (weight * chosen).sum() - capacity
    return excess if excess > 0 else -(value * chosen).sum()


KNAPSACK = solvers.Problem(load=load, genome=lambda data: solvers.Bits(len(data[0])), cost=cost)
