"""Drawing, scoring and making moves."""

import math
from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import INLINE, inline, routine
from solvers.kernel.operations import (
    NO_MOVE,
    assess,
    commit,
    implements,
    mutate,
    mutate_and_assess,
    neighbourhood,
    operation,
    propose,
    propose_nth,
    refresh,
)
from solvers.kernel.primitives import at, seldom, signed
from solvers.kernel.rng import Rng, below, draw, scale_high, scale_low
from solvers.problems.user_defined.kernels.state import AnyState, Kind, State, call, full_cost, note_fault

SWAP, INSERT, REVERSE, FLIP, SET, MIXED, NONE, OWN = (kind.value for kind in Kind)

COMMITS_BETWEEN_FULL_COSTS = 2**16
"""Rounding errors add up over the changes."""
LARGEST_EXACT = 2.0**53
CANCELLING = 1e6
"""A change of so many times the cost that remains leaves few correct digits."""


class Edit(NamedTuple):
    """What a move does to the genome."""

    kind: int
    i: int
    j: int
    """The other place, or the gene's new value."""


class Move(NamedTuple):
    energy: float
    cost: float
    edit: Edit


@operation(INLINE)
def focus_size(state: AnyState) -> int:
    """How many places are worth moving."""
    return len(state.genome)


@inline
def others(state: AnyState, kind: int) -> int:
    """How many moves of a kind begin at one place."""
    return len(state.genome) - 1 if kind < FLIP else state.plan.values - 1


@inline
def edit_of(state: AnyState, kind: int, i: int, other: int) -> Edit:
    """The move from place i to the other place, or value, with this number."""
    if others(state, kind) == 0:
        return Edit(signed(NONE), i, i)
    if kind >= FLIP:
        value = state.plan.low + other
        return Edit(kind, i, value + (value >= state.genome[at(i)]))
    j = other + (other >= i)
    if kind == INSERT:
        return Edit(kind, i, j)
    i, j = min(i, j), max(i, j)
    # Reversing everything changes no tour, and the usual formula for the change is wrong there.
    whole = (kind == REVERSE) & (j - i == len(state.genome) - 1) & (j > 1)
    return Edit(NONE if whole else kind, i, j)


@inline
def _drawn(state: State, rng: Rng) -> Edit:
    kind = below(rng, FLIP) if state.plan.move == MIXED else state.plan.move
    bits = draw(rng)
    return edit_of(state, kind, scale_high(bits, len(state.genome)), scale_low(bits, others(state, kind)))


@routine
def apply(genome: np.ndarray, kind: int, i: int, j: int) -> None:
    if kind == SWAP:
        genome[at(i)], genome[at(j)] = genome[at(j)], genome[at(i)]
    elif kind == REVERSE:
        for step in range((j - i + 1) // 2):
            genome[at(i + step)], genome[at(j - step)] = genome[at(j - step)], genome[at(i + step)]
    elif kind == INSERT:
        gene = genome[at(i)]
        for place in range(i, j):
            genome[at(place)] = genome[at(place + 1)]
        for step in range(i - j):
            genome[at(i - step)] = genome[at(i - step - 1)]
        genome[at(j)] = gene
    elif kind != NONE:
        genome[at(i)] = j


@routine
def _scored_cost_by_cost(state: AnyState, edit: Edit) -> Move:
    """Each by its change function, or else in full with the move made for the while."""
    (kind, i, j), costs, genome = edit, state.costs, state.genome
    energy, total, old = 0.0, 0.0, genome[at(i)]
    for which in range(len(costs.current)):
        if costs.changes[kind, which]:
            change = call(costs.changes[kind, which], state.plan.words, genome, i, j)
            if not math.isfinite(change):
                note_fault(state.now, state.faulty, genome, costs.changes[kind, which], i, j)
                return Move(NO_MOVE, 0.0, edit)
        else:
            apply(genome, kind, i, j)
            change = full_cost(state, which, genome) - costs.current[which]
            apply(genome, kind, j if kind == INSERT else i, i if kind == INSERT else old if kind >= FLIP else j)
        costs.proposed[which] = change
        energy, total = energy + costs.weights[which] * change, total + change
    return Move(energy, total, edit)


@inline
def scored(state: AnyState, edit: Edit) -> Move:
    if edit.kind == NONE:
        return Move(NO_MOVE, 0.0, edit)
    if state.plan.change:
        change = call(state.plan.change, state.plan.words, state.genome, edit.i, edit.j)
        if math.isfinite(change):
            return Move(state.plan.weight * change, change, edit)
    return _scored_cost_by_cost(state, edit)


@implements(propose, State)
def _propose(state: State, rng: Rng) -> Move:
    return scored(state, _drawn(state, rng))


@inline
def pairs_and_places(state: AnyState) -> int:
    """How many moves there are in all."""
    kind, n = state.plan.move, len(state.genome)
    if kind == MIXED:
        return 2 * n * (n - 1)
    return n * others(state, kind) // (2 if kind == SWAP or kind == REVERSE else 1)  # noqa: SIM109


@inline
def nth_edit(state: AnyState, n: int) -> Edit:
    """Pairs are listed by their distance around a circle of the places, so that the first half holds each pair once."""
    kind, size = state.plan.move, len(state.genome)
    if kind == MIXED:
        pairs = size * (size - 1) // 2
        kind = SWAP if n < pairs else REVERSE if n < 2 * pairs else INSERT
        n -= pairs * min(n // pairs, 2)
    i, other = n % size, n // size
    if kind < FLIP:
        j = (i + other + 1) % size
        other = j - (j > i)
    return edit_of(state, kind, i, other)


@implements(neighbourhood, State)
def _count(state: State) -> int:
    return pairs_and_places(state)


@implements(propose_nth, State)
def _propose_nth(state: State, rng: Rng, n: int) -> Move:
    return scored(state, nth_edit(state, n))


@inline
def booked(state: AnyState, move: Move) -> None:
    """After a move is made. At times it brings `now` back to the truth, to which the caller is yet to add the move."""
    now, costs = state.now, state.costs
    for which in range(len(costs.current)):
        costs.current[which] += move.cost if state.plan.change else costs.proposed[which]
    now.commits += 1
    cancels = abs(move.cost) > CANCELLING * abs(now.cost + move.cost)
    if seldom(cancels | (now.commits % COMMITS_BETWEEN_FULL_COSTS == 0)):
        refresh(state)
        now.energy -= move.energy
        now.cost -= move.cost


@implements(commit, State)
def _commit(state: State, move: Move) -> None:
    apply(state.genome, move.edit.kind, move.edit.i, move.edit.j)
    booked(state, move)


@implements(mutate, State)
def _mutate(state: State, rng: Rng) -> None:
    kind, i, j = _drawn(state, rng)
    apply(state.genome, kind, i, j)


@implements(mutate_and_assess, State)
def _mutate_and_assess(state: State, rng: Rng, terms: np.ndarray) -> None:
    """By the change function where that is exact. Rounding errors would otherwise add up over the generations."""
    (kind, i, j), plan, change = _drawn(state, rng), state.plan, math.nan
    if plan.whole and plan.change and kind != NONE:
        change = call(plan.change, plan.words, state.genome, i, j)
    apply(state.genome, kind, i, j)
    if change == np.floor(change) and abs(terms[0]) + abs(change) < LARGEST_EXACT:
        state.now.cost = state.terms[0] = terms[0] + change
        state.now.energy = plan.weight * state.now.cost
    else:
        assess(state)
