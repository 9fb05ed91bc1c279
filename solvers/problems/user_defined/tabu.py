"""Tabu search on the attributes of moves (Glover 1989), as in TabuCol and Taillard's robust tabu search.

An attribute is a gene's value at a place, or in a permutation also a link: two genes side by side, in either order and
around the ends. A move forbids the attributes that it takes away, and a move that would bring them back is tabu.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numba
import numpy as np

from solvers.algorithms import tabu as on_states
from solvers.algorithms.neighbours import DRAWN, holds, propose_at
from solvers.kernel.compiling import Fields, entry, fields, inline, outside_budget
from solvers.kernel.operations import EQUAL, NO_MOVE, neighbourhood
from solvers.kernel.primitives import address_of, at, copy, signed
from solvers.kernel.progress import Progress, Stop, advance, check_step, fingerprint, halt, running, step_limits
from solvers.kernel.rng import Rng, below, draw
from solvers.kernel.run import Run
from solvers.problems.user_defined.data import as_length, record_at, words_at
from solvers.problems.user_defined.kernels.moves import (
    INSERT,
    OWN,
    REVERSE,
    SET,
    SWAP,
    Edit,
    apply,
    focus_size,
)
from solvers.problems.user_defined.kernels.state import AnyState, Guided, call
from solvers.problems.user_defined.loading import loaded
from solvers.problems.user_defined.roles import Body, Role, change_by, is_whole
from solvers.values.parameters import Parameter, Range

MOST_ATTRIBUTES = 2**20
"""Of each kind. Any more share their entries, so that a move is now and then tabu without cause."""
_LONGEST_TENURE = 10**9
_VALUE, _LINK = 0, 1
_POSITIVE = 2**63 - 1
"""As a mask, it spares an index the test for counting from the end."""
_MULTIPLIER = np.uint64(6364136223846793005)
"""Knuth's, of a linear congruential generator."""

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
    scan: int
    """The address of what `_scanning` makes, or 0."""
    request: Fields
    places: np.ndarray
    """Those that are worth moving."""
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


def _new_request() -> Fields:
    """What a scan needs: the addresses of the `places` and of the values' `free_at`, and changes in units of cost."""
    return fields(places=0, size=0, free_at=0, mask=0, step=0, bits=np.uint64(0), tie=0.0, aspiring=0.0)


def _scanning(change_of: Any, role: Role) -> Body:
    """`_best_of` for all moves of the kind `set`. It is compiled with the change function, which saves a call a move.

    It gives the move's place in the list, or -1. Since it writes no memory, the compiler reads each row's tables once.
    """
    request_at = record_at(numba.typeof(_new_request()))

    def body(read: Any, genome: np.ndarray, i: int, j: int) -> float:
        request, low, values = request_at(i), as_length(read[0]), read[1]
        places, free_at, bits = words_at(request.places), words_at(request.free_at), request.bits
        best, ties, least, whole_least = -1, 0, math.inf, _POSITIVE
        for number in range(request.size):
            place = as_length(places[number])
            now = genome[place]
            other, value = low, as_length(low + (low == now))
            change = change_of(*(read[2] + (genome, place, value)))  # So the loop has nothing to check or read again.
            while True:
                # A wrong guess of this branch is found out sooner in whole numbers.
                if signed(change) <= whole_least if is_whole(change) else not change >= least + request.tie:
                    if math.isnan(change):
                        return math.nan
                    is_free = free_at[place * (values | 1) + value - low & request.mask] <= request.step
                    if is_free | (change < request.aspiring):
                        if change < least - request.tie:
                            ties, least, whole_least = 0, float(change), signed(change)
                        ties, bits = ties + 1, bits * _MULTIPLIER + np.uint64(1)
                        if (bits >> np.uint64(32)) * np.uint64(ties) >> np.uint64(32) == 0:
                            best = (other - low) * request.size + number
                other += 1
                if other == low + values - 1:
                    break
                value = other + (other >= now) & _POSITIVE
                change = change_of(*(read[2] + (genome, place, value)))
        return float(best)

    return body


_SCAN = change_by("set")._replace(body=_scanning)


@inline
def _best_by_scan(state: AnyState, rng: Rng, memory: Memory) -> Choice:
    """Its energy is NaN if the change function fails."""
    request, plan = memory.request, state.plan
    request.size, request.step, request.bits = focus_size(state), memory.limits.steps, draw(rng)
    if memory.aspiration:
        request.aspiring = (memory.record.lowest - EQUAL - state.now.energy) / plan.weight
    found = call(memory.scan, plan.words, state.genome, address_of(request), 0)
    return Choice(found, signed(found >= 0), signed(found) if found >= 0 else signed(DRAWN), rng.counter)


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
        scans = memory.scan != 0 and listed and count == total
        best = _best_by_scan(state, rng, memory) if scans else _no_choice(rng)
        if not scans or math.isnan(best.energy):  # Move by move, the fault is noted.
            best = _best_of(state, rng, memory, count, listed)
        counters.evaluations += count
        _take(state, rng, progress, memory, best)
        check_step(memory.limits, progress, state.now.energy, counters.evaluations)


def new_memory(run: Run) -> Memory:
    params, state, plan = run.params, run.state, run.state.plan
    scan = 0
    if plan.move == SET and plan.change and plan.low >= 0:  # An index that may be negative takes longer.
        with outside_budget():
            found = loaded(run.instance)
            scan = found.compiled(found.changes["set", next(iter(found.costs))].function, _SCAN).address
    attributes = min(1 << (len(state.genome) * (plan.values | 1)).bit_length(), MOST_ATTRIBUTES)
    free_at, request = np.zeros((2, attributes), np.int64), _new_request()
    places = state.guide.places if isinstance(state, Guided) else np.arange(len(state.genome))
    request.places, request.free_at, request.mask = places.ctypes.data, free_at[_VALUE].ctypes.data, attributes - 1
    request.tie, request.aspiring = EQUAL / plan.weight if scan else 0.0, -math.inf
    return Memory(
        free_at=free_at,
        states=np.zeros(params["tabu_size"], np.uint64),
        tenure=params["tenure"],
        tenure_random=params["tenure_random"],
        tenure_per_gene=params["tenure_per_gene"],
        aspiration=params["aspiration"],
        neighbours=params["neighbours"],
        scan=scan,
        request=request,
        places=places,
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
