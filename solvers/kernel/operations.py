"""The boundary between algorithms and puzzles: everything that an algorithm may ask of a puzzle's state.

A **state** is a `NamedTuple` with at least these fields. Its class decides, when a kernel is compiled, which
implementation each operation gets.

- `genome`: a flat integer array that alone describes the candidate. Equal candidates have equal genomes.
- `now`: a record from `energy_and_cost()`, with the candidate's `energy` (what the search minimises) and its `cost`
  (as the verifier counts it).
- `terms`: an `int32` or `float64` array with the candidate's active objectives, lower being better.

A **move** is a `NamedTuple` whose `energy` and `cost` are the changes that it would make.

Operations may share scratch space in the state, and its class says which do. Three rules keep that safe:

- `commit` directly follows the proposal of its move, with no other operation between them.
- Whoever changes the genome other than by `commit` calls `refresh` before the next proposal.
- `refresh` forgets whatever a kind of move has found out about the former candidate.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba.extending import overload

from solvers.kernel.compiling import INLINE, ROUTINE, Fields, fields, inline
from solvers.kernel.rng import Rng

State = Any
Move = Any
F = TypeVar("F", bound=Callable[..., Any])

NO_MOVE = math.inf
"""The energy of a proposal that came to nothing. It is never committed."""

EQUAL = 1e-9
"""Energies this close are the same: weighted terms that cancel out leave a rounding error."""

_implementations: dict[Callable[..., Any], dict[type, Callable[..., Any]]] = {}


def operation(options: dict[str, Any]) -> Callable[[F], F]:
    """Declare a function whose body depends on the class of its first argument. Its own body is the default."""

    def declare(default: F) -> F:
        by_class = _implementations[default] = {}

        @functools.wraps(default)
        def choose(subject: Any, *_: Any) -> Callable[..., Any]:
            return next((by_class[kind] for kind in subject.instance_class.__mro__ if kind in by_class), default)

        overload(default, jit_options=options, strict=False)(choose)
        return default

    return declare


def implements(declared: Callable[..., Any], *classes: type) -> Callable[[F], F]:
    """Make a plain function the body of an operation for these classes and their subclasses."""

    def register(body: F) -> F:
        _implementations[declared].update(dict.fromkeys(classes, body))
        return body

    return register


def energy_and_cost(**more: Any) -> Fields:
    """A state's `now`, with any further fields that the puzzle wants."""
    return fields(energy=0.0, cost=0, **more)


@operation(ROUTINE)
def start(state: State, rng: Rng) -> None:
    """Write a fresh candidate into the genome."""
    raise NotImplementedError


@operation(ROUTINE)
def refresh(state: State) -> None:
    """Rebuild all else from the genome: `now`, `terms`, and whatever moves need."""
    raise NotImplementedError


@operation(INLINE)
def propose(state: State, rng: Rng) -> Move:
    """Draw a move and score it by its difference. The candidate stays as it is; the same draws give the same move."""
    raise NotImplementedError


@operation(INLINE)
def commit(state: State, move: Move) -> None:
    """Make the move that was proposed last. `now` is the caller's to update, and `terms` may go stale."""
    raise NotImplementedError


@operation(INLINE)
def neighbourhood(state: State) -> int:
    """How many moves `propose_nth` can list, or 0 if they can only be drawn."""
    return 0


@operation(INLINE)
def propose_nth(state: State, rng: Rng, n: int) -> Move:
    """Like `propose`, for the n-th move of the neighbourhood."""
    return propose(state, rng)


@operation(INLINE)
def at_local_optimum(state: State) -> bool:
    """Whether a systematic kind of move has shown that nothing improves the candidate."""
    return False


@operation(INLINE)
def propose_kick(state: State, rng: Rng) -> Move:
    """Like `propose`, for a move that will be made however bad it is."""
    return propose(state, rng)


@operation(INLINE)
def cross(state: State, rng: Rng, first: np.ndarray, second: np.ndarray) -> None:
    """Write a child of two genomes into the genome."""
    raise NotImplementedError


@operation(INLINE)
def mutate(state: State, rng: Rng) -> None:
    """Change the genome a little. Nothing else is up to date before, or need be after."""
    refresh(state)
    move = propose(state, rng)
    if move.energy != NO_MOVE:
        commit(state, move)


@operation(INLINE)
def assess(state: State) -> None:
    """Set `now` and `terms` from the genome. It may skip what only moves need."""
    refresh(state)


@operation(INLINE)
def mutate_and_assess(state: State, rng: Rng, terms: np.ndarray) -> None:
    """Both, for a genome that had these terms."""
    mutate(state, rng)
    assess(state)


@inline
def make(state: State, move: Move) -> None:
    """Commit a move and keep `now` up to date."""
    commit(state, move)
    state.now.energy += move.energy
    state.now.cost += move.cost
