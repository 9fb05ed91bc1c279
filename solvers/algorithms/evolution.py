"""The generational loop that `genetic` and `moea` share. They differ only in how they rank a generation."""

from typing import Any, NamedTuple

import numpy as np

from solvers.algorithms.neighbours import moves_in_reach
from solvers.kernel.compiling import INLINE, ROUTINE, Fields, entry, fields, inline
from solvers.kernel.operations import (
    EQUAL,
    State,
    assess,
    cross,
    implements,
    mutate_and_assess,
    operation,
    propose,
    refresh,
)
from solvers.kernel.ordering import heapify, pop
from solvers.kernel.primitives import at, copy, prefetch
from solvers.kernel.progress import NEVER, Progress, advance, begin, check_step, offer, running, settle, step_limits
from solvers.kernel.rng import Rng, below, uniform
from solvers.kernel.run import Run
from solvers.values.parameters import Parameter, Params, Range

Ranking = Any
BYTES_PER_INDIVIDUAL = 200
"""Beside its two genomes: energies, terms and the ranking's tables."""


def parameters(most_individuals: int) -> tuple[Parameter, ...]:
    return (
        Parameter(
            "population", 200, "Individuals in a generation.", 2, most_individuals, search=Range(20, 2000, log=True)
        ),
        Parameter(
            "elites",
            1,
            "The best individuals, carried over unchanged. At least one place is always left for a child.",
            high=most_individuals,
            at_most="population",
            search=Range(0, 10),
        ),
        Parameter(
            "crossover_share",
            0.5,
            "The share of the population made by crossover. Mutants fill the rest.",
            high=1,
            search=Range(0.0, 0.95),
        ),
        Parameter("selection", "tournament", "How a parent is chosen.", choices=("tournament", "roulette")),
        Parameter(
            "tournament_size",
            3,
            "Individuals drawn, with replacement, for each tournament.",
            low=1,
            high=10**4,
            when=("selection", ("tournament",)),
            search=Range(2, 8),
        ),
        Parameter("local_search", False, "Improve each new individual by hill climbing.", formerly=False),
        Parameter(
            "local_patience",
            0.3,
            "A climb ends after so many neighbourhoods' worth of moves without a gain.",
            low=0.001,
            high=10**6,
            when=("local_search", (True,)),
            search=(0.01, 0.03, 0.1, 0.3, 1.0, 3.0),
        ),
        Parameter("patience", 0, "Stop after so many generations without a lower energy; 0 never does."),
        Parameter("generations", 0, "Stop after so many generations, the first included; 0 never does."),
    )


def memory(params: Params, genome_bytes: int) -> int:
    return params["population"] * (2 * genome_bytes + BYTES_PER_INDIVIDUAL)


class Population(NamedTuple):
    """`genomes`, `energy` and `terms` have two banks: the parents, and the generation being made."""

    genomes: np.ndarray
    energy: np.ndarray
    terms: np.ndarray
    rank: np.ndarray
    """Of each parent; lower is better."""
    wheel: np.ndarray
    heap: np.ndarray
    elites: int
    first_mutant: int
    tournament_size: int
    """0 for roulette selection."""
    cursor: Fields
    """The `bank` being filled, its `next` place, and the `first` and `second` parent for that place; the
    `patience` of a climb, and the evaluations at which the present one `ends`, or 0."""
    limits: Fields


class Memetic(Population):
    """Its individuals climb before they join it."""


@operation(ROUTINE)
def rank(ranking: Ranking, energy: np.ndarray, terms: np.ndarray, ranks: np.ndarray) -> None:
    """Write each individual's rank, lower being better."""
    raise NotImplementedError


@operation(INLINE)
def observe(ranking: Ranking, state: State) -> None:
    """See each new individual, once it has been assessed."""


@operation(INLINE)
def _is_climbing(population: Population) -> bool:
    return False


@operation(INLINE)
def _improved(population: Population, ranking: Ranking, state: State, rng: Rng, progress: Progress, until: int) -> bool:
    """Whether the new individual is ready. If the slice ends first, the next one goes on with it."""
    return True


@implements(_is_climbing, Memetic)
def _has_begun(population: Memetic) -> bool:
    return population.cursor.ends != 0


@inline
def _renew_patience(population: Memetic, state: State, progress: Progress) -> None:
    moves = min(population.cursor.patience * moves_in_reach(state), NEVER // 2)
    population.cursor.ends = progress.counters.evaluations + 1 + int(moves)


@implements(_improved, Memetic)
def _climbed(population: Memetic, ranking: Ranking, state: State, rng: Rng, progress: Progress, until: int) -> bool:
    cursor, counters = population.cursor, progress.counters
    if cursor.ends == 0:
        observe(ranking, state)
        refresh(state)
        _renew_patience(population, state, progress)
    while running(progress, min(until, cursor.ends)):
        move = propose(state, rng)
        counters.evaluations += 1
        if move.energy < EQUAL:
            advance(progress, state, move)
            if move.energy < -EQUAL:
                _renew_patience(population, state, progress)
    if running(progress, min(counters.limit, cursor.ends)):
        return False
    cursor.ends = 0
    settle(progress, state)
    assess(state)
    return True


@inline
def _lay_wheel(population: Population) -> None:
    """Shares are measured from the worst rank, which keeps a sliver, so that any scale and sign of energy works."""
    ranks, worst, best = population.rank, -np.inf, np.inf
    for i in range(len(ranks)):
        worst, best = max(worst, ranks[i]), min(best, ranks[i])
    sliver, total = (worst - best) / len(ranks) if worst > best else 1.0, 0.0
    for i in range(len(ranks)):
        total += worst - ranks[i] + sliver
        population.wheel[i] = total


@inline
def _spin(wheel: np.ndarray, rng: Rng) -> int:
    mark, low, high = uniform(rng) * wheel[-1], 0, len(wheel) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if wheel[middle] <= mark else (low, middle)
    return low


@inline
def _choose_parent(population: Population, rng: Rng) -> int:
    if population.tournament_size == 0:
        return _spin(population.wheel, rng)
    ranks = population.rank
    winner = below(rng, len(ranks))
    lowest = ranks[at(winner)]
    for _ in range(population.tournament_size - 1):
        rival = below(rng, len(ranks))
        winner += (rival - winner) * (ranks[at(rival)] < lowest)  # A branch would be mispredicted.
        lowest = min(lowest, ranks[at(rival)])
    return winner


@inline
def _choose_next_parents(population: Population, rng: Rng, place: int) -> None:
    """Parents are chosen one child ahead, so that they can travel from memory while that child is made."""
    cursor = population.cursor
    for _ in range(2 if place < population.first_mutant else 1):
        cursor.second, cursor.first = cursor.first, _choose_parent(population, rng)


@inline
def _turn_generation(population: Population, ranking: Ranking, progress: Progress) -> None:
    """Rank the finished generation, make it the parents, and carry its elites over."""
    old, size = population.cursor.bank, len(population.rank)
    new = 1 - old
    rank(ranking, population.energy[old], population.terms[old], population.rank)
    if population.tournament_size == 0:
        _lay_wheel(population)
    if population.elites:
        heapify(population.heap, population.rank, size)
    for place in range(population.elites):
        elite = pop(population.heap, population.rank, size - place)
        copy(population.genomes[new, place], population.genomes[old, elite])
        copy(population.terms[new, place], population.terms[old, elite])
        population.energy[new, place] = population.energy[old, elite]
    lowest = np.inf
    for i in range(size):
        lowest = min(lowest, population.energy[old, i])
    population.cursor.bank, population.cursor.next = new, population.elites
    check_step(population.limits, progress, lowest, population.limits.steps)


@entry
def _evolve(state: State, rng: Rng, progress: Progress, until: int, population: Population, ranking: Ranking) -> None:
    cursor = population.cursor
    while running(progress, until):
        if _is_climbing(population):
            pass
        elif population.limits.steps == 0:
            begin(state, rng, progress)
        else:
            parents = population.genomes[1 - cursor.bank]
            first, second = parents[at(cursor.first)], parents[at(cursor.second)]
            terms = population.terms[1 - cursor.bank, at(cursor.first)]
            _choose_next_parents(population, rng, cursor.next + 1)
            prefetch(parents[at(cursor.second)])  # One genome at a time: more would stall the processor.
            if cursor.next < population.first_mutant:
                cross(state, rng, first, second)
                prefetch(parents[at(cursor.first)])
                assess(state)
            else:
                copy(state.genome, first)
                prefetch(parents[at(cursor.first)])
                mutate_and_assess(state, rng, terms)
            prefetch(population.genomes[cursor.bank, min(cursor.next + 1, len(parents) - 1)])
            progress.counters.evaluations += 1
            offer(progress, state.genome, state.now.cost)
        if not _improved(population, ranking, state, rng, progress, until):
            return
        observe(ranking, state)
        copy(population.genomes[cursor.bank, cursor.next], state.genome)
        copy(population.terms[cursor.bank, cursor.next], state.terms)
        population.energy[cursor.bank, cursor.next] = state.now.energy
        cursor.next += 1
        if cursor.next == len(population.rank):
            _turn_generation(population, ranking, progress)
            _choose_next_parents(population, rng, cursor.next)


def new_population(params: Params, state: State) -> Population:
    size = params["population"]
    elites = min(params["elites"], size - 1)
    return (Memetic if params["local_search"] else Population)(
        genomes=np.zeros((2, size, len(state.genome)), state.genome.dtype),
        energy=np.zeros((2, size)),
        terms=np.zeros((2, size, len(state.terms)), state.terms.dtype),
        rank=np.zeros(size),
        wheel=np.zeros(size),
        heap=np.zeros(size, np.int64),
        elites=elites,
        first_mutant=elites + round(params["crossover_share"] * size),
        tournament_size=params.get("tournament_size", 0),
        cursor=fields(bank=0, next=0, first=0, second=0, patience=params.get("local_patience", 0.0), ends=0),
        limits=step_limits(params["generations"], params["patience"]),
    )


def evolve(run: Run, ranking: Ranking) -> None:
    population = new_population(run.params, run.state)
    for until in run.meter.slices():
        _evolve(run.state, run.rng, run.progress, until, population, ranking)
