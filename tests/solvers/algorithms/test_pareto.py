"""The bit-set rankings against their definitions, written out."""

import numpy as np
import pytest

from tests.solvers.algorithms.ranking import ranks_of


def populations():
    rng = np.random.default_rng(1)
    for size in (1, 2, 9, 64, 513, 1300):
        for objectives, spread in ((1, 6), (2, 4), (2, 10**6), (4, 3), (4, 40), (5, 2**31 - 1)):
            yield pytest.param(rng.integers(spread, size=(size, objectives)), id=f"{size}x{objectives}-{spread}")


def dominance(terms):
    """[i, j]: whether j dominates i."""
    return (terms[None] <= terms[:, None]).all(2) & (terms[None] < terms[:, None]).any(2)


@pytest.mark.parametrize("terms", list(populations()))
def test_the_thesis_ranking_is_dom_plus_one_less_dist(terms):
    dom = dominance(terms).sum(1)
    front, dist = terms[dom == 0], np.zeros(len(terms))
    differences = (front[None] != front[:, None]).sum((1, 2))
    dist[dom == 0] = differences / max(differences.max(), 1)
    assert ranks_of(terms, nsga2=False) == pytest.approx(dom + 1 - dist)


@pytest.mark.parametrize("terms", list(populations()))
def test_nsga2_fronts_are_those_found_by_peeling(terms):
    dominated, left, fronts = dominance(terms), np.ones(len(terms), bool), np.zeros(len(terms))
    while left.any():
        left &= dominated[:, left].any(1)
        fronts += left
    assert np.floor(ranks_of(terms, nsga2=True)).tolist() == fronts.tolist()


def test_nsga2_prefers_the_ends_of_a_front_and_then_the_least_crowded():
    terms = np.array([[0, 10], [1, 8], [2, 7], [6, 2], [10, 0], [6, 2]])
    crowding = np.array([np.inf, 0.2 + 0.3, 0.5 + 0.6, 0.8 + 0.7, np.inf, 0])
    assert ranks_of(terms, nsga2=True) == pytest.approx(0.5 / (1 + crowding))
