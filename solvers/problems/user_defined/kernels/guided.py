"""Moves where the problem keeps tables, says which moves are worth trying, or makes the move itself."""

import math

from solvers.kernel.compiling import inline, routine
from solvers.kernel.operations import (
    NO_MOVE,
    assess,
    commit,
    implements,
    mutate,
    neighbourhood,
    propose,
    propose_nth,
    refresh,
)
from solvers.kernel.primitives import address_of, at, copy, signed
from solvers.kernel.rng import Rng, below, draw, scale_high, scale_low
from solvers.problems.user_defined.kernels.moves import (
    FLIP,
    INSERT,
    MIXED,
    NONE,
    OWN,
    REVERSE,
    Edit,
    Move,
    apply,
    booked,
    edit_of,
    focus_size,
    nth_edit,
    others,
    pairs_and_places,
    scored,
)
from solvers.problems.user_defined.kernels.state import Guided, call, count_costs, full_cost, note_fault, rewritten


@implements(focus_size, Guided)
def _focus_size(state: Guided) -> int:
    return state.now.focused


@inline
def _called(state: Guided, function: int, i: int, j: int) -> float:
    value = call(function, state.plan.words, state.genome, i, j)
    if math.isfinite(value):
        return value
    note_fault(state.now, state.faulty, state.genome, function, i, j)
    return 0.0


@inline
def _find_focus(state: Guided) -> None:
    """Where no gene is worth moving, all are."""
    places = state.guide.places
    count = int(_called(state, state.guide.focus, address_of(places), signed(0))) if state.guide.focus else 0
    if count == 0:
        count = len(places)
        for place in range(count):
            places[place] = place
    state.now.focused = count


@routine
def _orient(state: Guided) -> None:
    """Rebuild all that moves need, apart from the costs."""
    guide = state.guide
    if guide.builder:
        _called(state, guide.builder, signed(0), signed(0))
    for place in range(len(guide.where)):
        guide.where[at(state.genome[place])] = place
    _find_focus(state)


@implements(assess, Guided)
def _assess(state: Guided) -> None:
    count_costs(state)


@implements(refresh, Guided)
def _refresh(state: Guided) -> None:
    count_costs(state)
    _orient(state)


@inline
def _others(state: Guided, kind: int) -> int:
    """A near gene has two sides."""
    return 2 * state.guide.near.shape[1] if len(state.guide.where) else others(state, kind)


@inline
def _edit(state: Guided, kind: int, i: int, other: int) -> Edit:
    guide, n = state.guide, len(state.genome)
    if not len(guide.where):
        return edit_of(state, kind, i, other)
    there, after = guide.where[at(guide.near[at(state.genome[at(i)]), at(other >> 1)])], other & 1
    if there == i:
        return Edit(signed(NONE), i, i)
    if kind == REVERSE:  # What lies between the two, with one of them.
        i, j = min(i, there) + after, max(i, there) - 1 + after
    elif kind == INSERT:
        j = there - (there > i) + after
    else:
        j = (there + 2 * after - 1 + n) % n
    return Edit(signed(NONE), i, i) if i == j else edit_of(state, kind, i, j - (j > i))


@inline
def _drawn(state: Guided, rng: Rng) -> Edit:
    kind = below(rng, FLIP) if state.plan.move == MIXED else state.plan.move
    bits = draw(rng)
    place = state.guide.places[at(scale_high(bits, state.now.focused))]
    return _edit(state, kind, place, scale_low(bits, _others(state, kind)))


@routine
def _propose_own(state: Guided, rng: Rng) -> Move:
    """The move is made on a copy, where it stays for `commit`."""
    costs, moved, edit = state.costs, state.moved, Edit(signed(OWN), signed(0), signed(0))
    copy(moved, state.genome)
    differs = False
    if rewritten(state, state.guide.own_move, moved, address_of(rng), signed(0)):
        for place in range(len(moved)):
            differs |= moved[place] != state.genome[place]
    if not differs:
        return Move(NO_MOVE, 0.0, edit)
    energy, total = 0.0, 0.0
    for which in range(len(costs.current)):
        change = costs.proposed[which] = full_cost(state, which, moved) - costs.current[which]
        energy, total = energy + costs.weights[which] * change, total + change
    return Move(energy, total, edit)


@implements(propose, Guided)
def _propose(state: Guided, rng: Rng) -> Move:
    return _propose_own(state, rng) if state.plan.move == OWN else scored(state, _drawn(state, rng))


@inline
def _is_narrowed(state: Guided) -> bool:
    return state.guide.focus != 0 or len(state.guide.where) > 0


@implements(neighbourhood, Guided)
def _count(state: Guided) -> int:
    kind = state.plan.move
    if kind == OWN:
        return 0
    if not _is_narrowed(state):
        return pairs_and_places(state)
    return state.now.focused * (FLIP * _others(state, signed(INSERT)) if kind == MIXED else _others(state, kind))


@implements(propose_nth, Guided)
def _propose_nth(state: Guided, rng: Rng, n: int) -> Move:
    """A move that can begin at either of its two places is listed twice."""
    if _is_narrowed(state):
        kind, other = state.plan.move, n // state.now.focused
        if kind == MIXED:
            kind, other = other % FLIP, other // FLIP
        edit = _edit(state, kind, state.guide.places[at(n % state.now.focused)], other)
    else:
        edit = nth_edit(state, n)
    return scored(state, edit)


@implements(commit, Guided)
def _commit(state: Guided, move: Move) -> None:
    (kind, i, j), guide, genome = move.edit, state.guide, state.genome
    if guide.updates[kind]:
        _called(state, guide.updates[kind], i, j)
    if kind == OWN:
        copy(genome, state.moved)
    else:
        apply(genome, kind, i, j)
    if kind == OWN or (guide.builder and not guide.updates[kind]):
        _orient(state)
    else:
        if len(guide.where):
            for place in range(min(i, j), max(i, j) + 1):
                guide.where[at(genome[at(place)])] = place
        if guide.focus:
            _find_focus(state)
    booked(state, move)


@implements(mutate, Guided)
def _mutate(state: Guided, rng: Rng) -> None:
    if state.plan.move == OWN:
        rewritten(state, state.guide.own_move, state.genome, address_of(rng), signed(0))
        return
    if _is_narrowed(state):
        _orient(state)
    kind, i, j = _drawn(state, rng)
    apply(state.genome, kind, i, j)
