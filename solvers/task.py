"""A run as a value that can be sent to a worker."""

from dataclasses import dataclass
from typing import Protocol

from solvers.parameters import Params
from solvers.records import Budget, Instance, Result


class OwnSolver(Protocol):
    """A user's function or program, carrying whatever a worker needs to run it."""

    @property
    def name(self) -> str: ...

    def run(self, task: "Task") -> Result: ...


@dataclass(frozen=True)
class Task:
    """Everything that decides a run's result."""

    instance: Instance
    algorithm: str | OwnSolver
    params: Params
    """Complete, as `solvers.settings.resolve` returns them."""
    seed: int
    budget: Budget
    cap: Budget | None = None
    """Lower limits, at which the run is of no more use to its search."""

    @property
    def limits(self) -> Budget:
        """What a user's own solver is given as its budget."""
        return self.cap or self.budget

    @property
    def cap_seconds(self) -> float | None:
        return self.limits.seconds if self.limits.seconds != self.budget.seconds else None

    def run(self) -> Result:
        """Run it here. Raises whatever the solver raises."""
        if not isinstance(self.algorithm, str):
            return self.algorithm.run(self)
        from solvers.executor import execute  # Numba is loaded only by a process that runs a kernel.

        return execute(self.instance, self.algorithm, self.params, self.seed, self.budget, self.cap)
