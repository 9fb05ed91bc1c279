"""Calls a puzzle's operations one at a time from Python."""

import numpy as np

from solvers import registry
from solvers.algorithms.evolution import rank
from solvers.algorithms.pareto import pareto_ranking
from solvers.kernel import operations
from solvers.kernel.compiling import entry
from solvers.kernel.rng import seeded
from solvers.settings import model_settings, resolve


@entry
def _start(state, rng):
    operations.start(state, rng)
    operations.refresh(state)


@entry
def _walk(state, rng, steps):
    made = 0
    for _ in range(steps):
        move = operations.propose(state, rng)
        if move.energy != operations.NO_MOVE and operations.EQUAL + move.energy < 2 * (rng.counter & np.uint64(3)):
            operations.make(state, move)
            made += 1
    return made


@entry
def _breed(state, rng, first, second, mutations):
    operations.cross(state, rng, first, second)
    for _ in range(mutations):
        operations.mutate(state, rng)
    operations.assess(state)


@entry
def _rank(ranking, terms, ranks):
    rank(ranking, ranks, terms, ranks)


def ranks_of(terms, nsga2):
    ranks = np.zeros(len(terms))
    _rank(pareto_ranking(*terms.shape, nsga2), np.ascontiguousarray(terms, np.int32), ranks)
    return ranks


class Probe:
    def __init__(self, instance, algorithm, given, seed=0):
        self.instance, self.model = instance, registry.model(instance.problem)
        self.params = model_settings(instance.problem, resolve(instance, algorithm, given))
        self.state, self.rng = self.model.state(instance, self.params), seeded(seed)

    def started(self):
        _start(self.state, self.rng)
        return self

    def walk(self, steps):
        """Propose so many moves, make some and refuse others, and return how many were made."""
        return _walk(self.state, self.rng, steps)

    def breed(self, first, second, mutations):
        _breed(self.state, self.rng, first, second, mutations)

    def solution(self):
        return self.model.decode(self.instance, self.params, self.state.genome)

    def verified(self):
        return registry.puzzle(self.instance.problem).verify(self.instance, self.solution())
