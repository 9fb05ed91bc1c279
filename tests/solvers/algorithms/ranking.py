"""Calls the Pareto rankings from Python."""

import numpy as np

from solvers.algorithms.evolution import rank
from solvers.algorithms.pareto import pareto_ranking
from solvers.kernel.compiling import entry


@entry
def _rank(ranking, terms, ranks):
    rank(ranking, ranks, terms, ranks)


def ranks_of(terms, nsga2):
    ranks = np.zeros(len(terms))
    _rank(pareto_ranking(*terms.shape, nsga2), np.ascontiguousarray(terms, np.int32), ranks)
    return ranks
