"""A multi-objective evolutionary algorithm: the genetic loop, ranked by Pareto dominance over the active objectives.

Where those are real numbers, it also keeps an archive of the front that it has met.
"""

from typing import NamedTuple

import numpy as np

from solvers.algorithms import evolution
from solvers.algorithms.base import EVOLUTION, Algorithm
from solvers.algorithms.evolution import observe, rank
from solvers.algorithms.pareto import Pareto, pareto_ranking
from solvers.kernel.compiling import Fields, fields, inline, routine
from solvers.kernel.operations import State, implements
from solvers.kernel.primitives import copy
from solvers.kernel.run import Run
from solvers.values.parameters import Parameter

FRONT_SIZE = 100
LEVELS = 2.0**30
"""An objective's range in a generation is ranked in so many steps."""


class Front(NamedTuple):
    genomes: np.ndarray
    terms: np.ndarray
    spans: np.ndarray
    """Scratch: each objective's lowest value and range."""
    count: Fields


class RealPareto(NamedTuple):
    pareto: Pareto
    levels: np.ndarray
    front: Front


def real_ranking(pareto: Pareto, state: State) -> RealPareto:
    objectives = len(state.terms)
    genomes = np.zeros((FRONT_SIZE, len(state.genome)), state.genome.dtype)
    front = Front(genomes, np.zeros((FRONT_SIZE, objectives)), np.zeros((objectives, 2)), fields(members=0))
    return RealPareto(pareto, np.zeros((len(pareto.point), objectives), np.int32), front)


@routine
def _measure(terms: np.ndarray, spans: np.ndarray) -> None:
    for k in range(terms.shape[1]):
        lowest, highest = np.inf, -np.inf
        for i in range(len(terms)):
            lowest, highest = min(lowest, terms[i, k]), max(highest, terms[i, k])
        spans[k, 0], spans[k, 1] = lowest, highest - lowest if highest > lowest else 1.0


@implements(rank, RealPareto)
def _rank(ranking: RealPareto, energy: np.ndarray, terms: np.ndarray, ranks: np.ndarray) -> None:
    spans = ranking.front.spans
    _measure(terms, spans)
    for i in range(len(terms)):
        for k in range(terms.shape[1]):
            ranking.levels[i, k] = (terms[i, k] - spans[k, 0]) / spans[k, 1] * LEVELS
    rank(ranking.pareto, energy, ranking.levels, ranks)


@inline
def _no_worse(first: np.ndarray, second: np.ndarray) -> bool:
    every = True
    for k in range(len(first)):
        every &= first[k] <= second[k]
    return every


@routine
def _nearest(front: Front, terms: np.ndarray, but: int) -> tuple[int, float]:
    nearest, least = 0, np.inf
    for member in range(FRONT_SIZE):
        distance = 0.0
        for k in range(len(terms)):
            distance += ((front.terms[member, k] - terms[k]) / front.spans[k, 1]) ** 2
        if distance < least and member != but:
            nearest, least = member, distance
    return nearest, least


@routine
def _admit(front: Front, genome: np.ndarray, terms: np.ndarray) -> None:
    """In a full archive, a newcomer takes its nearest member's place if that widens or evens out the front."""
    size = front.count.members
    for member in range(size):
        if _no_worse(front.terms[member], terms):
            return
    for member in range(size - 1, -1, -1):
        if _no_worse(terms, front.terms[member]):
            size -= 1
            copy(front.terms[member], front.terms[size])
            copy(front.genomes[member], front.genomes[size])
    place = size
    if size == FRONT_SIZE:
        _measure(front.terms, front.spans)
        place = _nearest(front, terms, size)[0]
        widens = narrows = False
        for k in range(len(terms)):
            widens |= terms[k] < front.spans[k, 0]
            narrows |= front.terms[place, k] == front.spans[k, 0]
        if not widens and (
            narrows or _nearest(front, terms, place)[1] <= _nearest(front, front.terms[place], place)[1]
        ):
            return
    copy(front.terms[place], terms)
    copy(front.genomes[place], genome)
    front.count.members = min(size + 1, FRONT_SIZE)


@implements(observe, RealPareto)
def _observe(ranking: RealPareto, state: State) -> None:
    _admit(ranking.front, state.genome, state.terms)


def search(run: Run) -> None:
    nsga2 = run.params["ranking"] == "nsga2"
    pareto = pareto_ranking(run.params["population"], len(run.state.terms), nsga2)
    if run.state.terms.dtype.kind != "f":
        evolution.evolve(run, pareto)
        return
    ranking = real_ranking(pareto, run.state)
    evolution.evolve(run, ranking)
    run.front.extend(ranking.front.genomes[: ranking.front.count.members])


ALGORITHM = Algorithm(
    name="moea",
    summary="Breeds like genetic, but ranks by Pareto dominance over every objective with a weight above 0.",
    parameters=(
        Parameter(
            "ranking",
            "dominance",
            "By the number of dominating individuals and spread on the front, or by NSGA-II's fronts and crowding.",
            choices=("dominance", "nsga2"),
            search=("dominance", "nsga2"),
        ),
        # Ranking is quadratic in the worst case, and can't be interrupted.
        *evolution.parameters(most_individuals=10**5),
    ),
    uses=EVOLUTION,
    search=search,
    memory=evolution.memory,
)
