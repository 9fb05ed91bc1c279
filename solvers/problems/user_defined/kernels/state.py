"""The state of any problem of one's own, and its costs computed in full."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from solvers.kernel.compiling import Fields, inline, routine
from solvers.kernel.operations import assess, implements, refresh, start
from solvers.kernel.primitives import address_of, at, copy, signed
from solvers.kernel.rng import Rng, below, shuffle

FAULTY_COST = 1e300
"""Stands in for a cost that isn't finite, until the run ends with that error."""


class Kind(IntEnum):
    """Of a move, in the order of `ALL_MOVES`."""

    SWAP = 0
    INSERT = 1
    REVERSE = 2
    FLIP = 3
    SET = 4
    MIXED = 5
    NONE = 6
    OWN = 7


class Plan(NamedTuple):
    """What doesn't change during a run."""

    words: int
    """The address of the data's words."""
    move: int
    change: int
    """The address of the move's change function, if there is one move and one cost. Otherwise 0."""
    whole: bool
    """Whether that cost is a whole number, so that adding a change to it gives exactly the new cost."""
    weight: float
    low: int
    values: int
    """How many a gene can take."""
    permutation: bool
    random_start: bool
    crossover: int
    own_start: int
    """This and the next are the addresses of the problem's own, where those are chosen. Otherwise 0."""
    own_crossover: int


class Costs(NamedTuple):
    """Each array has a place for each named cost."""

    functions: np.ndarray
    changes: np.ndarray
    """A row of addresses for each kind of move, with 0 where the cost is computed in full."""
    weights: np.ndarray
    current: np.ndarray
    proposed: np.ndarray
    """The changes of the last proposal, which `commit` reads."""


class State(NamedTuple):
    genome: np.ndarray
    now: Fields
    """Also the number of `commits`, the number of places that are `focused`, and the `fault_function`, `fault_i` and
    `fault_j` of the first call that failed."""
    terms: np.ndarray
    plan: Plan
    costs: Costs
    scratch: np.ndarray
    """Of the crossovers, and of the check that a permutation is one. It holds nothing between them."""
    faulty: np.ndarray
    """The genome of that call."""
    moved: np.ndarray
    """The genome after a move of the problem's own, from `propose` to `commit`. Crossovers use it too."""


class Guide(NamedTuple):
    """What a problem knows about its moves. A function that it lacks, or that isn't chosen, has the address 0."""

    words: np.ndarray
    """Those of `Plan.words`, with this run's tables."""
    builder: int
    updates: np.ndarray
    """For each kind of move."""
    own_move: int
    focus: int
    places: np.ndarray
    """Begins with those that are worth moving."""
    near: np.ndarray
    where: np.ndarray
    """Each gene's place, if moves go to near genes. Otherwise empty."""


class Guided(NamedTuple):
    """A `State` with a guide. It has kernels of its own, so that the others pay nothing for it."""

    genome: np.ndarray
    now: Fields
    terms: np.ndarray
    plan: Plan
    costs: Costs
    scratch: np.ndarray
    faulty: np.ndarray
    moved: np.ndarray
    guide: Guide


AnyState = State | Guided


@intrinsic
def call(typing: Any, address: Any, words: Any, genome: Any, i: Any, j: Any) -> Any:
    """Call a `CompiledFunction`. Numba's convention has places for the result and for an exception, which it lacks."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = types.CPointer(types.int64)
        taken = (pointer, pointer, types.int64, types.int64, types.int64)
        kind = context.call_conv.get_function_type(types.float64, taken)
        result, exception = (cgutils.alloca_once(builder, each.pointee, zfill=False) for each in kind.args[:2])
        genes = context.make_array(genome)(context, builder, arguments[2])
        given = [builder.inttoptr(arguments[1], kind.args[2]), genes.data, genes.nitems, *arguments[3:]]
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [result, exception, *given])
        return builder.load(result)

    return types.float64(types.int64, types.int64, genome, types.int64, types.int64), build


@routine
def note_fault(now: Fields, faulty: np.ndarray, genome: np.ndarray, function: int, i: int, j: int) -> None:
    if now.fault_function == 0:
        now.fault_function, now.fault_i, now.fault_j = function, i, j
        copy(faulty, genome)


@inline
def full_cost(state: AnyState, which: int, genome: np.ndarray) -> float:
    cost = call(state.costs.functions[which], state.plan.words, genome, 0, 0)
    if math.isfinite(cost):
        return cost
    note_fault(state.now, state.faulty, genome, state.costs.functions[which], which, which)
    return FAULTY_COST


@inline
def count_costs(state: AnyState) -> None:
    costs, energy, total, active = state.costs, 0.0, 0.0, 0
    for which in range(len(costs.current)):
        cost = costs.current[which] = full_cost(state, which, state.genome)
        energy, total = energy + costs.weights[which] * cost, total + cost
        if costs.weights[which]:
            state.terms[active] = cost
            active += 1
    state.now.energy, state.now.cost = energy, total


@implements(refresh, State)
def _refresh(state: State) -> None:
    count_costs(state)


@implements(assess, State)
def _assess(state: State) -> None:
    """Unlike `refresh`, it is merged into its caller."""
    count_costs(state)


@routine
def _is_legal(plan: Plan, genome: np.ndarray, seen: np.ndarray) -> bool:
    legal = True
    for i in range(len(genome)):
        legal &= (genome[i] >= plan.low) & (genome[i] <= plan.low + plan.values - 1)
        seen[i] = 0
    if legal and plan.permutation:
        for i in range(len(genome)):
            legal &= seen[at(genome[i])] == 0
            seen[at(genome[i])] = 1
    return legal


@inline
def _put_in_order(plan: Plan, genome: np.ndarray) -> None:
    for i in range(len(genome)):
        genome[i] = i if plan.permutation else plan.low


@inline
def rewritten(state: AnyState, function: int, genome: np.ndarray, i: int, j: int) -> bool:
    """Call a start, move or crossover of the problem's own. If it fails, the genome is still legal, as kernels need."""
    raised = math.isnan(call(function, state.plan.words, genome, i, j))
    if not raised and _is_legal(state.plan, genome, state.scratch):
        return True
    note_fault(state.now, state.faulty, genome, function, signed(raised), signed(0))
    _put_in_order(state.plan, genome)
    return False


@implements(start, State, Guided)
def _start(state: AnyState, rng: Rng) -> None:
    plan, genome = state.plan, state.genome
    for i in range(len(genome)):
        genome[i] = i if plan.permutation else plan.low + below(rng, plan.values) * plan.random_start
    if plan.permutation and plan.random_start:
        shuffle(rng, genome)
    if plan.own_start:
        rewritten(state, plan.own_start, genome, address_of(rng), signed(0))
