"""The compiled side of a problem, as Python sees it. Its kernels implement `solvers.kernel.operations`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from solvers.algorithms.base import Part
from solvers.kernel.operations import State
from solvers.problems.base import ProblemType, Verdict
from solvers.values.errors import InputError, KernelFault
from solvers.values.parameters import Parameter, Params
from solvers.values.records import Instance


class CompiledProblem(ABC):
    """The `params` of these methods hold all of the problem's parameters, with defaults where one doesn't apply."""

    parameters: Mapping[Part, tuple[Parameter, ...]]
    adjustments: Mapping[str, Mapping[str, Mapping[str, Any]]]
    """Algorithm -> parameter, its own or ours -> fields of the declaration that differ here, such as `default`."""
    start_parameters: tuple[Parameter, ...] = ()
    """Any that say how the algorithm in `start_from` runs."""
    real_costs = False

    def check(self, instance: Instance, params: Params) -> None:
        """Refuse settings that make no sense together. By default, weights that are all 0."""
        if terms := [name.removeprefix("w_") for name in params if name.startswith("w_")]:
            relative_weights(params, terms)

    def first_settings(self, params: Params) -> Params:
        """What `start_parameters` change in the defaults of that algorithm."""
        return {}

    def energy_unit(self, instance: Instance) -> float:
        return 1.0

    def raise_faults(self, instance: Instance, state: State) -> None:  # noqa: B027
        """Raise what went wrong in the kernels, which can't raise themselves."""

    def verdict(self, problem: ProblemType, instance: Instance, solution: Any, cost: float, first: float) -> Verdict:
        """The verifier's, on what the kernels found at this cost. `first` is the cost at which they began."""
        try:
            verdict = problem.verify(instance, solution)
        except InputError as error:
            raise kernel_fault(instance, f"the verifier refuses their solution: {error}") from None
        if cost != verdict.cost:
            raise kernel_fault(instance, f"they counted a cost of {cost}, but the verifier finds {verdict.cost}")
        return verdict

    @abstractmethod
    def genome_bytes(self, instance: Instance, params: Params) -> int:
        """The size of one genome, without making one."""

    @abstractmethod
    def state(self, instance: Instance, params: Params) -> State:
        """A state with all its tables and buffers, but no candidate yet."""

    @abstractmethod
    def decode(self, instance: Instance, params: Params, genome: np.ndarray) -> Any:
        """The solution, as a JSON value."""

    @abstractmethod
    def encode(self, instance: Instance, params: Params, solution: Any) -> np.ndarray:
        """A genome for a verified solution: the same candidate, or the nearest one that these settings can hold."""


def kernel_fault(instance: Instance, what: str) -> KernelFault:
    return KernelFault(
        f"a fault in sweep's own kernels, not in your input: on {instance.problem} {instance.name}, {what}"
    )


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
