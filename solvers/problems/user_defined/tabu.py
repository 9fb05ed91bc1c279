"""Tabu search on the attributes of moves (Glover 1989), as in TabuCol and Taillard's robust tabu search.

An attribute is a gene's value at a place, or in a permutation also a link: two genes side by side, in either order and
around the ends. A move forbids the attributes that it takes away, and a move that would bring them back is tabu.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.algorithms import tabu as on_states
from solvers.algorithms.neighbours import DRAWN, holds, propose_at
from solvers.kernel.compiling import Fields, entry, fields, inline, outside_budget
from solvers.kernel.operations import EQUAL, NO_MOVE, neighbourhood
from solvers.kernel.primitives import address_of, at, copy, signed
from solvers.kernel.progress import Progress, Stop, advance, check_step, fingerprint, halt, running, step_limits
from solvers.kernel.rng import Rng, below
from solvers.kernel.run import Run
from solvers.problems.user_defined.kernels.moves import (
    INSERT,
    OWN,
    REVERSE,
    SET,
    SWAP,
    Edit,
    apply,
    focus_size,
    nth_place,
)
from solvers.problems.user_defined.kernels.state import AnyState, call
from solvers.problems.user_defined.loading import loaded
from solvers.values.parameters import Parameter, Range

MOST_ATTRIBUTES = 2**20
"""Of each kind. Any more share their entries, so that a move is now and then tabu without cause."""
_LONGEST_TENURE = 10**9
_VALUE, _LINK = 0, 1

TENURES = (
    Parameter(
        "tenure",
        1,
        "The fixed part of the steps for which a move may not be undone.",
        high=_LONGEST_TENURE,
        search=Range(1, 100, log=True),
        formerly=0,
    ),
    Parameter(
        "tenure_random",
        9,
        "Each move adds a random number of steps, from 0 to this.",
        high=_LONGEST_TENURE,
        search=Range(1, 100, log=True),
        formerly=0,
    ),
    Parameter(
        "tenure_per_gene",
        0.1,
        "And so many steps for each gene that is worth moving.",
        high=1000,
        search=Range(0.0, 1.0),
        formerly=0.0,
    ),
)


class Memory(NamedTuple):
    free_at: np.ndarray
    """For values and for links, the step at which each is allowed again."""
    states: np.ndarray
    """A ring of fingerprints."""
    tenure: int
    tenure_random: int
    tenure_per_gene: float
    aspiration: bool
    neighbours: int
    row: int
    """The address of the function that scores all values of a gene, or 0."""
    changes: np.ndarray
    """Where that writes."""
    after: np.ndarray
    """The genome after a move, where that is needed before it is made."""
    record: Fields
    """The `lowest` energy so far, and the number of states `added` to the ring."""
    limits: Fields


class Choice(NamedTuple):
    """The best allowed move so far, which can be proposed again from its place in the list and the generator."""

    energy: float
    ties: int
    place: int
    ticket: np.uint64


@inline
def _entry(state: AnyState, memory: Memory, first: int, second: int) -> int:
    # An odd factor keeps different places apart under the mask.
    return at(first * (state.plan.values | 1) + second & memory.free_at.shape[1] - 1)


@inline
def _value(state: AnyState, memory: Memory, place: int, value: int) -> int:
    return _entry(state, memory, place, value - state.plan.low)


@inline
def _link(state: AnyState, memory: Memory, i: int, j: int) -> int:
    """Between the genes that are now at two places, from -1 to the length."""
    genome = state.genome
    a, b = genome[i if i < len(genome) else 0], genome[j if j < len(genome) else 0]
    return _entry(state, memory, min(a, b), max(a, b))


@inline
def _free_at(state: AnyState, memory: Memory, edit: Edit) -> int:
    """The step at which a move is no longer tabu: when one of its values is allowed, or all of its links."""
    (kind, i, j), genome, values, links = edit, state.genome, memory.free_at[_VALUE], memory.free_at[_LINK]
    if kind == SWAP:
        return min(values[_value(state, memory, i, genome[j])], values[_value(state, memory, j, genome[i])])
    if kind == REVERSE:
        return max(links[_link(state, memory, i - 1, j)], links[_link(state, memory, i, j + 1)])
    if kind == INSERT:
        beside = max(links[_link(state, memory, i, j)], links[_link(state, memory, i, j + 1 if i < j else j - 1)])
        return max(beside, links[_link(state, memory, i - 1, i + 1)])
    if kind != OWN:
        return values[_value(state, memory, i, j)]
    step = 2**62
    for place in range(len(genome)):
        if state.moved[place] != genome[place]:
            step = min(step, values[_value(state, memory, place, state.moved[place])])
    return step


@inline
def _forbid(state: AnyState, memory: Memory, edit: Edit, until: int) -> None:
    """In a permutation, both the values and the links at a move's two places, since any kind of move may undo it."""
    (kind, i, j), genome, values, links = edit, state.genome, memory.free_at[_VALUE], memory.free_at[_LINK]
    if kind == OWN:
        for place in range(len(genome)):
            if state.moved[place] != genome[place]:
                values[_value(state, memory, place, genome[place])] = until
    elif state.plan.permutation:
        for place in (i, j):
            values[_value(state, memory, place, genome[place])] = until
            links[_link(state, memory, place - 1, place)] = links[_link(state, memory, place, place + 1)] = until
    else:
        values[_value(state, memory, i, genome[i])] = until


@inline
def _weighed(state: AnyState, rng: Rng, memory: Memory, best: Choice, move: Choice, free_at: int) -> Choice:
    """For a move that is no worse than the best so far. Each of several equal ones is as likely to stay."""
    aspires = memory.aspiration and state.now.energy + move.energy < memory.record.lowest - EQUAL
    if free_at > memory.limits.steps and not aspires:
        return best
    if move.energy < best.energy - EQUAL:
        return move
    kept = move if below(rng, best.ties + 1) == 0 else best
    return Choice(best.energy, best.ties + 1, kept.place, kept.ticket)


@inline
def _no_choice(rng: Rng) -> Choice:
    return Choice(NO_MOVE, signed(0), signed(DRAWN), rng.counter)


@inline
def _best_in_row(state: AnyState, rng: Rng, memory: Memory, best: Choice, number: int) -> Choice:
    """With the changes of the gene of this number in the focus."""
    plan, i = state.plan, nth_place(state, number)
    for other in range(len(memory.changes)):
        energy = plan.weight * memory.changes[other]
        if energy < best.energy + EQUAL:
            value = plan.low + other + (plan.low + other >= state.genome[at(i)])
            move = Choice(energy, signed(1), other * focus_size(state) + number, best.ticket)
            best = _weighed(state, rng, memory, best, move, memory.free_at[_VALUE, _value(state, memory, i, value)])
    return best


@inline
def _best_by_rows(state: AnyState, rng: Rng, memory: Memory) -> Choice:
    """Of all moves of the kind `set`. Its energy is NaN if the change function fails."""
    best, plan = _no_choice(rng), state.plan
    for number in range(focus_size(state)):
        least = call(memory.row, plan.words, state.genome, nth_place(state, number), address_of(memory.changes))
        if math.isnan(least):
            return Choice(least, best.ties, best.place, best.ticket)
        if plan.weight * least < best.energy + EQUAL:
            best = _best_in_row(state, rng, memory, best, number)
    return best


@inline
def _best_of(state: AnyState, rng: Rng, memory: Memory, count: int, listed: bool) -> Choice:
    best = _no_choice(rng)
    for number in range(count):
        place, ticket = number if listed else DRAWN, rng.counter
        move = propose_at(state, rng, place)
        if move.energy < best.energy + EQUAL:
            found = Choice(move.energy, signed(1), place, ticket)
            best = _weighed(state, rng, memory, best, found, _free_at(state, memory, move.edit))
    return best


@inline
def _leads_back(state: AnyState, memory: Memory, edit: Edit) -> bool:
    """To a state in the ring."""
    copy(memory.after, state.moved if edit.kind == OWN else state.genome)
    if edit.kind != OWN:
        apply(memory.after, edit.kind, edit.i, edit.j)
    return holds(memory.states[: memory.record.added], fingerprint(memory.after))


@inline
def _take(state: AnyState, rng: Rng, progress: Progress, memory: Memory, best: Choice) -> None:
    """Make the chosen move. Without one, or if it leads back, a random move is made, which is one more evaluation."""
    counters, record, chosen = progress.counters, memory.record, best.ties > 0
    while chosen or counters.evaluations < counters.limit:
        counter = rng.counter
        rng.counter = best.ticket if chosen else counter
        move = propose_at(state, rng, best.place if chosen else DRAWN)
        rng.counter = counter if chosen else rng.counter
        counters.evaluations += not chosen
        if move.energy == NO_MOVE:
            return
        if len(memory.states):
            if chosen and _leads_back(state, memory, move.edit):
                chosen = False
                continue
            if move.energy > -EQUAL:
                memory.states[record.added % len(memory.states)] = fingerprint(state.genome)
                record.added += 1
        tenure = memory.tenure + below(rng, memory.tenure_random + 1) + int(memory.tenure_per_gene * focus_size(state))
        _forbid(state, memory, move.edit, memory.limits.steps + 1 + tenure)
        advance(progress, state, move)
        record.lowest = min(record.lowest, state.now.energy)
        return


@entry
def _search(state: AnyState, rng: Rng, progress: Progress, until: int, memory: Memory) -> None:
    counters = progress.counters
    while running(progress, until):
        total = neighbourhood(state)
        if total == 0 and state.plan.move != OWN:
            halt(progress, Stop.EXHAUSTED)
            return
        listed = 0 < total <= memory.neighbours
        count = min(total if listed else memory.neighbours, counters.limit - counters.evaluations)
        by_rows = memory.row != 0 and listed and count == total
        best = _best_by_rows(state, rng, memory) if by_rows else _no_choice(rng)
        if not by_rows or math.isnan(best.energy):  # Move by move, the fault is noted.
            best = _best_of(state, rng, memory, count, listed)
        counters.evaluations += count
        _take(state, rng, progress, memory, best)
        check_step(memory.limits, progress, state.now.energy, counters.evaluations)


def new_memory(run: Run) -> Memory:
    params, state, plan = run.params, run.state, run.state.plan
    with outside_budget():
        row = loaded(run.instance).row if plan.move == SET and plan.values - 1 <= params["neighbours"] else None
    attributes = min(1 << (len(state.genome) * (plan.values | 1)).bit_length(), MOST_ATTRIBUTES)
    return Memory(
        free_at=np.zeros((2, attributes), np.int64),
        states=np.zeros(params["tabu_size"], np.uint64),
        tenure=params["tenure"],
        tenure_random=params["tenure_random"],
        tenure_per_gene=params["tenure_per_gene"],
        aspiration=params["aspiration"],
        neighbours=params["neighbours"],
        row=row.address if row else 0,
        changes=np.zeros(plan.values - 1 if row else 0),
        after=state.genome.copy(),
        record=fields(lowest=state.now.energy, added=0),
        limits=step_limits(params["iterations"], params["patience"]),
    )


def search(run: Run) -> None:
    if not any(run.params[each.name] for each in TENURES):
        on_states.search(run)
        return
    run.begin()
    memory = new_memory(run)
    for until in run.meter.slices():
        _search(run.state, run.rng, run.progress, until, memory)


_ASPIRATION = Parameter("aspiration", True, "Allow a tabu move that leads to the lowest energy so far.")

ALGORITHM = replace(
    on_states.ALGORITHM,
    summary="Makes the best move that doesn't undo a recent one.",
    parameters=(*TENURES, _ASPIRATION, *on_states.ALGORITHM.parameters),
    search=search,
)
