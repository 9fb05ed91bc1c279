"""Objective weights for puzzles whose energy is a weighted sum of counts."""

from collections.abc import Iterable

from solvers.values.errors import InputError
from solvers.values.parameters import Parameter, Params


def weight(term: str, default: float, what: str) -> Parameter:
    return Parameter(f"w_{term}", default, f"The weight of {what}.", high=10**6)


def relative_weights(params: Params, terms: Iterable[str], idle: Iterable[str] = ()) -> list[float]:
    """The terms' weights, divided by the largest so that a temperature keeps its meaning. Idle terms get 0."""
    given = {term: 0.0 if term in idle else params[f"w_{term}"] for term in terms}
    largest = max(given.values())
    if not largest:
        names = ", ".join(f"w_{term}" for term in given if term not in idle)
        raise InputError(f"{names}: at least one weight must be above 0")
    return [value / largest for value in given.values()]
