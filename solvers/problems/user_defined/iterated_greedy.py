"""Iterated greedy (Ruiz and Stützle 2007): remove some genes, and put each back at its best place.

The genome stays whole, so that the plain cost can score it. The genes that are removed from a permutation wait at its
end. In the other genomes they hold random values, and a gene's best place is its best value.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.algorithms.base import ITERATIONS, PATIENCE, Algorithm, Part
from solvers.algorithms.cooling import HOTTEST, accepts
from solvers.kernel.compiling import Fields, entry, fields, inline, outside_budget, routine
from solvers.kernel.operations import EQUAL, NO_MOVE, make, refresh
from solvers.kernel.primitives import address_of, at, copy, signed
from solvers.kernel.progress import Progress, Stop, check_step, offer, running, step_limits
from solvers.kernel.rng import Rng, below, draw, shuffle
from solvers.kernel.run import Run
from solvers.problems.user_defined.kernels.moves import INSERT, NONE, Edit, apply, edit_of, others, scored
from solvers.problems.user_defined.kernels.state import AnyState, Guided, Kind, State, call, note_fault
from solvers.problems.user_defined.loading import loaded
from solvers.problems.user_defined.problem import MOVES
from solvers.values.parameters import Parameter, Range

MOST_VALUES = 1000
"""Of a gene with more values, so many are drawn."""
SHARE_OF_MEAN_RISE = 0.1
"""The automatic temperature. On Taillard's flow shops it is close to the one that Ruiz and Stützle tuned."""


class Greedy(NamedTuple):
    insertion: int
    """The address of the problem's best insertion, or 0."""
    place: np.ndarray
    """Where that writes."""
    removed: int
    local_search: bool
    automatic: bool
    temperature: float
    """If automatic, as a share of the mean rise."""
    genes: np.ndarray
    """All genes of a permutation, or else all places, in the order in which they are taken."""
    accepted: np.ndarray
    """The genome from which each iteration sets out."""
    cursor: Fields
    """How many genes are `missing`; the `next` gene of the local search, which has `tries` left without a gain; the
    `energy` of the accepted genome; and the sum of the `rises` from it, with their `number`."""
    limits: Fields


@inline
def _place_of(state: AnyState, gene: int) -> int:
    place = 0
    while state.genome[at(place)] != gene:
        place += 1
    return place


@inline
def _insert_by_problem(state: AnyState, greedy: Greedy, i: int, places: int) -> None:
    """`now` is up to date only if the genome is then whole, and nothing else in the state is."""
    genome, last = state.genome, places - 1
    apply(genome, signed(INSERT), i, last)
    cost = call(greedy.insertion, state.plan.words, genome[:last], genome[last], address_of(greedy.place))
    if not (math.isfinite(cost) and 0 <= greedy.place[0] <= last):
        note_fault(state.now, state.faulty, genome, greedy.insertion, last, genome[last])
        return
    apply(genome, signed(INSERT), last, greedy.place[0])
    state.now.energy, state.now.cost = state.plan.weight * cost, cost


@routine
def _move_by_cost(state: AnyState, rng: Rng, progress: Progress, i: int, count: int) -> None:
    """Score the first `count` moves of the gene at i, as far as the budget allows, and make the best if it gains."""
    counters, kind = progress.counters, state.plan.move
    drawn = count > MOST_VALUES and not state.plan.permutation
    count = min(MOST_VALUES if drawn else count, counters.limit - counters.evaluations)
    least, best = -EQUAL, Edit(signed(NONE), i, i)
    for other in range(count):
        move = scored(state, edit_of(state, kind, i, below(rng, others(state, kind)) if drawn else other))
        if move.energy < least:
            least, best = move.energy - EQUAL, move.edit
    counters.evaluations += count
    chosen = scored(state, best)
    if chosen.energy != NO_MOVE:
        make(state, chosen)


@inline
def _put_best(state: AnyState, rng: Rng, progress: Progress, greedy: Greedy, i: int, missing: int) -> None:
    """The gene at i, with so many others still removed."""
    counters, places = progress.counters, len(state.genome) - missing
    if greedy.insertion and places <= counters.limit - counters.evaluations:
        _insert_by_problem(state, greedy, i, places)
        counters.evaluations += places
        if missing:
            return
    else:
        if greedy.insertion:  # The budget's last evaluations are too few for a whole insertion.
            refresh(state)
        _move_by_cost(state, rng, progress, i, places - 1 if state.plan.permutation else state.plan.values - 1)
    offer(progress, state.genome, state.now.cost)


@inline
def _judge(state: AnyState, rng: Rng, progress: Progress, greedy: Greedy) -> None:
    """Accept the genome, or go back to the last one."""
    cursor, rise = greedy.cursor, state.now.energy - greedy.cursor.energy
    if rise > EQUAL:
        cursor.rises += rise
        cursor.number += 1
    unit = cursor.rises / max(cursor.number, 1) if greedy.automatic else 1.0
    if cursor.energy < math.inf:
        check_step(greedy.limits, progress, min(state.now.energy, cursor.energy), progress.counters.evaluations)
    if accepts(rise, greedy.temperature * unit, draw(rng)):
        copy(greedy.accepted, state.genome)
        cursor.energy = state.now.energy
    else:
        copy(state.genome, greedy.accepted)


@inline
def _remove(state: AnyState, rng: Rng, progress: Progress, greedy: Greedy) -> None:
    genome, plan = state.genome, state.plan
    shuffle(rng, greedy.genes)
    for number in range(greedy.removed):
        if plan.permutation:
            apply(genome, signed(INSERT), below(rng, len(genome) - number), len(genome) - number - 1)
        else:
            genome[at(greedy.genes[-1 - number])] = plan.low + below(rng, plan.values)
    greedy.cursor.missing, greedy.cursor.tries = greedy.removed, len(genome) * greedy.local_search
    if not greedy.insertion:
        refresh(state)
        progress.counters.evaluations += 1
        offer(progress, genome, state.now.cost)


@entry
def _search(state: AnyState, rng: Rng, progress: Progress, until: int, greedy: Greedy) -> None:
    """One gene at a time, so that a slice can end anywhere."""
    cursor, n, permutation = greedy.cursor, len(state.genome), state.plan.permutation
    while running(progress, until):
        if not cursor.missing and not cursor.tries:
            _judge(state, rng, progress, greedy)
            if running(progress, until):
                _remove(state, rng, progress, greedy)
            continue
        rebuilding, energy = cursor.missing > 0, state.now.energy
        if rebuilding:
            i = n - cursor.missing if permutation else greedy.genes[n - cursor.missing]
            cursor.missing -= 1
        else:
            gene, cursor.next = greedy.genes[cursor.next], (cursor.next + 1) % n
            i = _place_of(state, gene) if permutation else gene
        _put_best(state, rng, progress, greedy, i, cursor.missing)
        if not rebuilding:
            cursor.tries = n - 1 if state.now.energy < energy - EQUAL else cursor.tries - 1


def _with_one_gene_moves(run: Run) -> AnyState:
    """The run's state was made for the problem's default move. This one shares its genome and costs."""
    state, found = run.state, loaded(run.instance)
    kind = Kind.INSERT if state.plan.permutation else Kind[MOVES[found.genome.kind][0].upper()]
    change = int(state.costs.changes[kind, 0]) if len(found.costs) == 1 else 0
    state = state._replace(plan=state.plan._replace(move=kind.value, change=change))
    if not isinstance(state, Guided):
        return state
    if not found.builder:
        return State(*state[:-1])
    return state._replace(guide=state.guide._replace(builder=found.builder.address, focus=0, where=state.genome[:0]))


def search(run: Run) -> None:
    run = replace(run, state=_with_one_gene_moves(run))
    run.begin()
    params, state, n = run.params, run.state, len(run.state.genome)
    if state.plan.values == 1 and not run.meter.stopped():
        run.meter.counters.stop = Stop.EXHAUSTED.value
    with outside_budget():
        insertion = loaded(run.instance).insertion
    automatic = params["calibration"] == "automatic"
    given = SHARE_OF_MEAN_RISE * params["temperature_scale"] if automatic else params["temperature"] / run.energy_unit
    greedy = Greedy(
        insertion=insertion.address if insertion else 0,
        place=np.zeros(1, np.int64),
        removed=min(params["removed"], n - state.plan.permutation),
        local_search=params["local_search"],
        automatic=automatic,
        temperature=min(given, HOTTEST),
        genes=np.arange(n),
        accepted=state.genome.copy(),
        cursor=fields(missing=0, next=0, tries=n * params["local_search"], energy=math.inf, rises=0.0, number=0),
        limits=step_limits(params["iterations"], params["patience"]),
    )
    for until in run.meter.slices():
        _search(state, run.rng, run.progress, until, greedy)


ALGORITHM = Algorithm(
    name="iterated-greedy",
    summary="Removes some genes, and puts each back at its best place.",
    parameters=(
        Parameter("removed", 4, "The genes that an iteration removes.", 1, 10**9, search=Range(1, 16, log=True)),
        Parameter(
            "local_search",
            True,
            "Then move each gene in turn to its best place, until none gains.",
            search=(False, True),
        ),
        Parameter(
            "calibration",
            "automatic",
            "Whether the temperature follows the mean rise of the iterations so far.",
            choices=("automatic", "none"),
        ),
        Parameter(
            "temperature",
            1.0,
            "An iteration that ends d higher is accepted with probability exp(-d / temperature).",
            when=("calibration", ("none",)),
        ),
        Parameter(
            "temperature_scale",
            1.0,
            "Multiplies the automatic temperature.",
            high=10**12,
            when=("calibration", ("automatic",)),
            search=Range(0.1, 10.0, log=True),
        ),
        PATIENCE,
        ITERATIONS,
    ),
    uses=(Part.START, Part.OBJECTIVE),
    search=search,
)
