"""The compiled side of a problem, as Python sees it. Its kernels implement `solvers.kernel.operations`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.algorithms.base import Part
from solvers.kernel.operations import State
from solvers.problems.weights import relative_weights
from solvers.values.parameters import Parameter, Params
from solvers.values.records import Instance


class Model(ABC):
    """The `params` given to these methods hold all of the model's parameters, with defaults where one doesn't apply."""

    parameters: Mapping[Part, tuple[Parameter, ...]]
    adjustments: Mapping[str, Mapping[str, Mapping[str, Any]]]
    """Algorithm -> parameter, its own or ours -> fields of the declaration that differ here, such as `default`."""
    real_costs = False

    def check(self, instance: Instance, params: Params) -> None:
        """Refuse settings that make no sense together. By default, weights that are all 0."""
        if terms := [name.removeprefix("w_") for name in params if name.startswith("w_")]:
            relative_weights(params, terms)

    def energy_unit(self, instance: Instance) -> float:
        return 1.0

    def raise_faults(self, instance: Instance, state: State) -> None:  # noqa: B027
        """Raise what went wrong in the kernels, which can't raise themselves."""

    def check_cost(self, instance: Instance, reported: float, verified: float, first: float) -> None:
        """Raise if the kernels counted otherwise than the verifier. `first` is the cost at which they began."""
        if reported != verified:
            raise RuntimeError(f"the kernel reported a cost of {reported}, but the verifier finds {verified}")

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
