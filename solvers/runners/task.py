"""A run as a value that can be sent to a worker."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from solvers import registry
from solvers.runners.checker import Checker
from solvers.user_code.workspace import placed_file
from solvers.values.files import FileRef
from solvers.values.goals import GOALS, Goal
from solvers.values.parameters import Params
from solvers.values.records import CAPPED, CUTOFF, Budget, Instance, Result


class OwnSolver(Protocol):
    """A user's function or program, carrying whatever a worker needs to run it."""

    @property
    def name(self) -> str: ...

    @property
    def file_refs(self) -> list[FileRef]: ...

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
    goal: Goal = GOALS["cost"]
    as_path: bool = False
    """Whether a function gets the instance as a file."""
    copies: str | None = None
    """A folder with copies of those of its files that this machine doesn't have, named by their digests."""
    instance_number: int = 1
    """Its place in the study, with the test instances last."""
    checker: Checker | None = None

    @property
    def limits(self) -> Budget:
        """What a user's own solver is given as its budget."""
        return self.cap or self.budget

    @property
    def cap_seconds(self) -> float | None:
        return self.limits.seconds if self.limits.seconds != self.budget.seconds else None

    @property
    def cutoff(self) -> float | None:
        """The CPU seconds after which the run is of no more use."""
        return self.limits.seconds if self.goal.measure == "seconds" else self.cap_seconds

    @property
    def file_refs(self) -> list[FileRef]:
        own = [] if isinstance(self.algorithm, str) else self.algorithm.file_refs
        own += self.instance.definition.file_refs if self.instance.definition else []
        own += self.checker.file_refs if self.checker else []
        return [self.instance.file, *own] if self.instance.file else own

    def run(self) -> Result:
        """Run it here. Raises whatever the solver raises. Where time is the goal, a late run is unsolved."""
        registry.problem(self.instance.problem).prepare(self.instance, self.copies)
        if isinstance(self.algorithm, str):
            from solvers.runners.built_in import execute  # Numba is loaded only by a process that runs a kernel.

            result = execute(self)
        else:
            result = self.algorithm.run(self)
        late = self.goal.measure == "seconds" and result.cpu_seconds > (self.budget.seconds or 0)
        kernel_kept_budget = result.stop_reason in ("seconds", CAPPED)
        return replace(result, solved=False, stop_reason=CUTOFF) if late and not kernel_kept_budget else result


def place_instance(task: Task, folder: Path) -> Path:
    """Put the run's instance into its folder: a file of the user's as it is, or else as its problem describes it."""
    if task.instance.file:
        return placed_file(task.instance, folder, task.copies)
    described = registry.problem(task.instance.problem).describe(task.instance)
    path = folder / ("sweep-instance.txt" if isinstance(described, str) else "sweep-instance.json")
    path.write_text(described if isinstance(described, str) else json.dumps(described), encoding="utf-8")
    return path
