"""A generational genetic algorithm, ranked by the weighted energy."""

from typing import NamedTuple

import numpy as np

from solvers.algorithms import evolution
from solvers.algorithms.base import EVOLUTION, Algorithm
from solvers.kernel.operations import implements
from solvers.kernel.primitives import copy


class ByEnergy(NamedTuple):
    """The ranking itself needs no tables."""


@implements(evolution.rank, ByEnergy)
def _rank(ranking: ByEnergy, energy: np.ndarray, terms: np.ndarray, ranks: np.ndarray) -> None:
    copy(ranks, energy)


ALGORITHM = Algorithm(
    name="genetic",
    summary="Breeds generations of elites, crossover children and mutants.",
    parameters=evolution.parameters(most_individuals=10**7),
    uses=EVOLUTION,
    search=lambda run: evolution.evolve(run, ByEnergy()),
    memory=evolution.memory,
)
