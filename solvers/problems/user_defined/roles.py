"""What a user's function can be for, and how each kind is called through the one signature that the kernels know.

That is `(words, genes, length, i, j)`, and gives a real number. `i` and `j` are a move's numbers, or addresses.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import carray, types
from numba.extending import overload

from solvers.problems.user_defined.data import GENERATOR, generator_at, words_at

Body = Callable[..., float]
"""Takes the words as they are read (the lowest value, the number of values, and the function's first arguments), the
genome, `i` and `j`."""

_GENES = types.int64[::1]
ARGUMENT_TYPES = {"genome": _GENES, "other": _GENES, "partial": _GENES, "rng": GENERATOR}
"""Any other argument is a whole number."""


class Role(NamedTuple):
    arguments: tuple[str, ...]
    """Those after the data, and after the tables if it gets them."""
    body: Callable[[Any, "Role"], Body]
    returns: str
    gets_tables: bool = False
    item: int | None = None
    """Its place in the tuple that the function returns."""

    @property
    def returns_cost(self) -> bool:
        return self.body in (_cost, _change, _insertion)


def _nothing(value: Any) -> float:
    """Compiles only for None."""
    raise NotImplementedError


def _whole(value: Any) -> int:
    """Compiles only for a whole number or a truth value."""
    raise NotImplementedError


def is_whole(value: Any) -> bool:
    """By its type."""
    raise NotImplementedError


def _copied(kept: Any, new: Any) -> bool:
    """Copy an array, or a tuple of them, and say whether the shapes were the same."""
    raise NotImplementedError


@overload(_nothing, strict=False)
def _nothing_for(value: Any) -> Any:
    return (lambda value: 0.0) if isinstance(value, types.NoneType) else None


@overload(_whole, strict=False, jit_options={"forceinline": True})
def _whole_for(value: Any) -> Any:
    return (lambda value: np.int64(value)) if isinstance(value, types.Integer | types.Boolean) else None


@overload(is_whole, strict=False, jit_options={"forceinline": True})
def _is_whole_for(value: Any) -> Any:
    answer = isinstance(value, types.Integer)
    return lambda value: answer


@overload(_copied, strict=False)
def _copied_for(kept: Any, new: Any) -> Any:
    def arrays(kept: np.ndarray, new: np.ndarray) -> bool:
        if kept.shape != new.shape:
            return False
        target = kept.flat
        for place, value in enumerate(new.flat):
            target[place] = value
        return True

    if isinstance(kept, types.Array):
        return arrays if isinstance(new, types.Array) and new.ndim == kept.ndim else None
    if not isinstance(new, types.BaseTuple) or len(new) != len(kept):
        return None
    if len(kept) == 1:
        return lambda kept, new: _copied(kept[0], new[0])
    return lambda kept, new: _copied(kept[0], new[0]) and _copied(kept[1:], new[1:])


def _change(users: Any, role: Role) -> Body:
    # Numba leaves out the branches that these constants rule out.
    second, alone, place = len(role.arguments) > 2, role.item is None, role.item or 0

    def body(read: Any, genome: np.ndarray, i: int, j: int) -> float:
        if second:  # noqa: SIM108
            value = users(*(read[2] + (genome, i, j)))
        else:
            value = users(*(read[2] + (genome, i)))
        if alone:
            return float(value)
        return float(value[place])

    return body


def _cost(users: Any, role: Role) -> Body:
    """Where `i` is set it gives 1 if the cost has the type of a whole number, and otherwise 0."""

    def body(read: Any, genome: np.ndarray, i: int, j: int) -> float:
        value = users(read[2][0], genome)
        return 1.0 * is_whole(value) if i else float(value)

    return body


def _tables(users: Any, role: Role) -> Body:
    """Copies the new tables into those that the words point to. Gives infinity if their shapes differ."""

    def body(read: Any, genome: np.ndarray, i: int, j: int) -> float:
        data, kept = read[2]
        return 0.0 if _copied(kept, users(data, genome)) else math.inf

    return body


def _update(users: Any, role: Role) -> Body:
    second = len(role.arguments) > 2

    def body(read: Any, genome: np.ndarray, i: int, j: int) -> float:
        if second:
            return _nothing(users(*(read[2] + (genome, i, j))))
        return _nothing(users(*(read[2] + (genome, i))))

    return body


def _focus(users: Any, role: Role) -> Body:
    """Lists at `i` the places that are worth moving, and gives their number."""

    def body(read: Any, genome: np.ndarray, i: int, j: int) -> float:
        places, count = carray(words_at(i), len(genome)), 0
        for place in range(len(genome)):
            places[np.uintp(count)] = place
            count += _whole(users(*(read[2] + (genome, place)))) != 0
        return float(count)

    return body


def _rewrite(users: Any, role: Role) -> Body:
    def body(read: Any, genome: np.ndarray, i: int, j: int) -> float:
        return _nothing(users(read[2][0], genome, generator_at(i)))

    return body


def _crossover(users: Any, role: Role) -> Body:
    def body(read: Any, genome: np.ndarray, i: int, j: int) -> float:
        return _nothing(users(read[2][0], genome, carray(words_at(i), len(genome)), generator_at(j)))

    return body


def _insertion(users: Any, role: Role) -> Body:
    """Writes the place to `j`, and gives the cost."""

    def body(read: Any, genome: np.ndarray, i: int, j: int) -> float:
        place, cost = users(read[2][0], genome, i)
        words_at(j)[0] = _whole(place)
        return float(cost)

    return body


def _numbers(move: str) -> tuple[str, ...]:
    return ("genome", "i") if move == "flip" else ("genome", "i", "value" if move == "set" else "j")


def change_by(move: str, item: int | None = None) -> Role:
    returns = "a number" if item is None else "a tuple with the change of each cost"
    return Role(_numbers(move), _change, returns, True, item)


def update_by(move: str) -> Role:
    return Role(_numbers(move), _update, "nothing, and change the tables in place,", True)


_IN_PLACE = "nothing, and change the genome in place,"
COST = Role(("genome",), _cost, "a number")
TABLES = Role(("genome",), _tables, "arrays of the same number and dimensions as in plain Python")
FOCUS = Role(("genome", "i"), _focus, "true or false", True)
REWRITE = Role(("genome", "rng"), _rewrite, _IN_PLACE)
"""A start or a move."""
CROSSOVER = Role(("genome", "other", "rng"), _crossover, _IN_PLACE)
INSERTION = Role(("partial", "gene"), _insertion, "a whole place and a cost")
