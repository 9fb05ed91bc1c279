"""Tabu search over a population of permutations, whose neighbours are those with a nearby rank."""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.base import ITERATIONS, PATIENCE, Algorithm, Part
from solvers.algorithms.neighbours import holds
from solvers.kernel.compiling import Fields, entry, fields, inline
from solvers.kernel.operations import State, assess
from solvers.kernel.primitives import copy, signed
from solvers.kernel.progress import NEVER, Progress, begin, check_step, fingerprint, offer, running, step_limits
from solvers.kernel.rng import Rng, below, draw
from solvers.kernel.run import Run
from solvers.problems.puzzles.queens.kernels import ranks
from solvers.problems.puzzles.ranked_set import ranked_set
from solvers.values.parameters import Parameter, Range

BYTES_PER_INDIVIDUAL = 32


class Population(NamedTuple):
    """An individual stays in its slot of the first four arrays."""

    genomes: np.ndarray
    energy: np.ndarray
    fingerprints: np.ndarray
    chosen_at: np.ndarray
    order: np.ndarray
    """The slots, best first."""
    parent: np.ndarray
    """The chosen individual's Lehmer code."""
    child: np.ndarray
    free: np.ndarray
    tabu_size: int
    offspring: int
    radius: int
    cursor: Fields
    """The `members` so far, the starts `made`, and the children `left` to make in this step."""
    limits: Fields


@inline
def _admit(population: Population, state: State) -> None:
    """Sort a new candidate in ahead of its equals. In a full population it takes the slot of the worst."""
    order, members, mark = population.order, population.cursor.members, fingerprint(state.genome)
    place = min(members, len(order) - 1)
    slot = order[place]
    if state.now.energy > population.energy[slot] or holds(population.fingerprints[:members], mark):
        return
    while place and population.energy[order[place - 1]] >= state.now.energy:
        order[place] = order[place - 1]
        place -= 1
    order[place], population.cursor.members = slot, min(members + 1, len(order))
    copy(population.genomes[slot], state.genome)
    population.energy[slot], population.fingerprints[slot] = state.now.energy, mark
    population.chosen_at[slot] = -NEVER


@inline
def _choose(population: Population) -> int:
    """The best individual that isn't tabu, or else the one that has been so for longest."""
    chosen_at, oldest = population.chosen_at, population.order[0]
    for slot in population.order[: population.cursor.members]:
        if population.limits.steps - chosen_at[slot] > population.tabu_size:
            return slot
        oldest = slot if chosen_at[slot] < chosen_at[oldest] else oldest
    return oldest


@inline
def _breed(population: Population, state: State, rng: Rng) -> None:
    child, sign = population.child, 2 * below(rng, 2) - 1
    copy(child, population.parent)
    if population.radius:
        distance = 1 + signed(draw(rng) % np.uint64(population.radius))
        ranks.add(child, sign * distance, len(child) - 1)
    else:
        ranks.add(child, sign, below(rng, len(child) - 1))
    ranks.to_rows(state.genome, child, population.free)


@entry
def _search(state: State, rng: Rng, progress: Progress, until: int, population: Population) -> None:
    cursor = population.cursor
    while running(progress, until):
        if cursor.made < len(population.order):
            begin(state, rng, progress)
            _admit(population, state)
            cursor.made += 1
            continue
        if cursor.left == 0:
            slot = _choose(population)
            population.chosen_at[slot], cursor.left = population.limits.steps, population.offspring
            ranks.to_digits(population.parent, population.genomes[slot], population.free)
        _breed(population, state, rng)
        assess(state)
        progress.counters.evaluations += 1
        offer(progress, state.genome, state.now.cost)
        _admit(population, state)
        cursor.left -= 1
        if cursor.left == 0:
            check_step(
                population.limits, progress, population.energy[population.order[0]], progress.counters.evaluations
            )


def search(run: Run) -> None:
    params, genome = run.params, run.state.genome
    size = params["population"]
    population = Population(
        genomes=np.zeros((size, len(genome)), genome.dtype),
        energy=np.full(size, np.inf),
        fingerprints=np.zeros(size, np.uint64),
        chosen_at=np.zeros(size, np.int64),
        order=np.arange(size),
        parent=np.zeros_like(genome),
        child=np.zeros_like(genome),
        free=ranked_set(len(genome)),
        tabu_size=params["tabu_size"],
        offspring=params["offspring"],
        radius=params["radius"],
        cursor=fields(members=0, made=0, left=0),
        limits=step_limits(params["iterations"], params["patience"]),
    )
    for until in run.meter.slices():
        _search(run.state, run.rng, run.progress, until, population)


ALGORITHM = Algorithm(
    name="population-tabu",
    summary="Breeds permutations of nearby rank from the best individual that it has not chosen recently.",
    parameters=(
        Parameter("population", 50, "Individuals kept, all different.", 1, 10**5, search=Range(4, 500, log=True)),
        Parameter(
            "tabu_size",
            20,
            "For how many steps a chosen individual can't be chosen again.",
            high=10**6,
            search=Range(1, 200, log=True),
        ),
        Parameter("offspring", 10, "New individuals in each step.", 1, 10**6, search=Range(1, 100, log=True)),
        Parameter(
            "radius", 0, "How far a child's rank may be from its parent's. 0 steps by k! for a random k.", 0, 10**18
        ),
        PATIENCE,
        ITERATIONS,
    ),
    uses=(Part.START, Part.OBJECTIVE),
    search=search,
    memory=lambda params, genome_bytes: params["population"] * (genome_bytes + BYTES_PER_INDIVIDUAL),
)
