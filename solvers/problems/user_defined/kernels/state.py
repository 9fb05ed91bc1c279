"""The state of any problem of one's own, and its costs computed in full."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from solvers.kernel.compiling import Fields, inline, routine
from solvers.kernel.operations import implements, refresh, start
from solvers.kernel.primitives import copy, signed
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


class Plan(NamedTuple):
    """What doesn't change during a run."""

    words: int
    """The address of the data's words."""
    move: int
    change: int
    """The address of the move's change function, if there is one move and one cost. Otherwise 0."""
    weight: float
    low: int
    values: int
    """How many a gene can take."""
    permutation: bool
    random_start: bool
    crossover: int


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
    """Also the number of `commits`, and the `fault_kind`, `fault_i` and `fault_j` of the first call that failed."""
    terms: np.ndarray
    plan: Plan
    costs: Costs
    scratch: np.ndarray
    """Of the crossovers. It holds nothing between them."""
    faulty: np.ndarray
    """The genome of that call."""


@intrinsic
def call(typing: Any, address: Any, words: Any, genome: Any, i: Any, j: Any) -> Any:
    """Call a function that `solvers.problems.user_defined.functions` has made."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        kind = ir.FunctionType(ir.DoubleType(), [word.as_pointer()] * 2 + [word] * 3)
        genes = context.make_array(genome)(context, builder, arguments[2])
        given = [builder.inttoptr(arguments[1], word.as_pointer()), genes.data, genes.nitems, *arguments[3:]]
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), given)

    return types.float64(types.int64, types.int64, genome, types.int64, types.int64), build


@routine
def note_fault(now: Fields, faulty: np.ndarray, genome: np.ndarray, kind: int, i: int, j: int) -> None:
    if now.fault_kind < 0:
        now.fault_kind, now.fault_i, now.fault_j = kind, i, j
        copy(faulty, genome)


@inline
def full_cost(state: State, which: int) -> float:
    cost = call(state.costs.functions[which], state.plan.words, state.genome, 0, 0)
    if math.isfinite(cost):
        return cost
    note_fault(state.now, state.faulty, state.genome, signed(Kind.NONE.value), which, which)
    return FAULTY_COST


@implements(refresh, State)
def _refresh(state: State) -> None:
    costs, energy, total, active = state.costs, 0.0, 0.0, 0
    for which in range(len(costs.current)):
        cost = costs.current[which] = full_cost(state, which)
        energy, total = energy + costs.weights[which] * cost, total + cost
        if costs.weights[which]:
            state.terms[active] = cost
            active += 1
    state.now.energy, state.now.cost = energy, total


@implements(start, State)
def _start(state: State, rng: Rng) -> None:
    plan, genome = state.plan, state.genome
    for i in range(len(genome)):
        genome[i] = i if plan.permutation else plan.low + below(rng, plan.values) * plan.random_start
    if plan.permutation and plan.random_start:
        shuffle(rng, genome)
