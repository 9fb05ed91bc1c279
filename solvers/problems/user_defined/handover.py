"""What a user's own algorithm gets as its argument `problem`."""

import copy
import functools
from dataclasses import dataclass
from typing import Any

import numba

from solvers.problems.user_defined.loading import loaded
from solvers.problems.user_defined.problem import Genome
from solvers.values.records import Instance


@dataclass(frozen=True)
class LoadedProblem:
    data: Any
    genome: Genome
    cost: Any
    """`cost(data, genome)`, for Python and for Numba. With several costs, their sum."""
    target: float
    """Minus infinity where there is none."""


def hand_over(instance: Instance, copies: str | None, target: float) -> LoadedProblem:
    """In the function's process, before its clock starts. The data is a copy, so that no run changes another's."""
    found = loaded(instance, copies)
    cost = functools.reduce(_sum_of, (each.dispatcher for each in found.costs.values()))
    with found.running("cost"):
        cost(found.data, found.first_genome())  # compiles it
    found.restore_data()
    return LoadedProblem(copy.deepcopy(found.data), found.genome, cost, target)


@functools.cache
def _sum_of(first: Any, second: Any) -> Any:
    return numba.njit(lambda data, genome: first(data, genome) + second(data, genome))
