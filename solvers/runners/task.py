"""A run as a value that can be sent to a worker."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from solvers import registry
from solvers.problems.base import ProblemType
from solvers.processes.messages import Limits
from solvers.runners.checker import Checker
from solvers.runners.observation import Observation
from solvers.user_code.workspace import placed_file, placed_value
from solvers.values.files import FileRef
from solvers.values.goals import GOALS, Goal
from solvers.values.parameters import Params
from solvers.values.progress import Cap
from solvers.values.records import Budget, Instance, Result


class Solver(Protocol):
    """A `Runner`, as its task knows it."""

    @property
    def name(self) -> str: ...

    @property
    def file_refs(self) -> list[FileRef]: ...

    @property
    def may_be_late(self) -> bool: ...

    def observe(self, task: "Task") -> Observation: ...

    def run(self, task: "Task") -> Result: ...


@dataclass(frozen=True)
class Allocation:
    """What the machine that does a run gives it."""

    cores: int = 1
    pinned: tuple[int, ...] = ()
    """The numbers of those cores, where it has them to itself."""
    time_limit: float | None = None
    """Wall-clock seconds after which a user's solver has hung."""


@dataclass(frozen=True)
class Task:
    """Everything that decides a run's result."""

    instance: Instance
    runner: Solver
    params: Params
    """Complete, as `solvers.settings.resolve` returns them."""
    seed: int
    budget: Budget
    cap: Cap | None = None
    goal: Goal = GOALS["cost"]
    as_path: bool = False
    """Whether a function gets the instance as a file."""
    copies: str | None = None
    """A folder with copies of those of its files that this machine doesn't have, named by their digests."""
    instance_number: int = 1
    """Its place in the study, with the test instances last."""
    checker: Checker | None = None
    allocation: Allocation = Allocation()
    followed: bool = False
    """Whether its trace counts for the search or the comparison."""

    @property
    def problem(self) -> ProblemType:
        return registry.problem(self.instance.problem)

    @property
    def limits(self) -> Budget:
        """What a user's own solver is given as its budget. Where the goal is quality, a cap leaves that whole."""
        limit = self.cap and self.goal.effort_unit and self.cap.limit
        return self.budget.lowered(self.cap.unit, limit) if self.cap and limit else self.budget

    @property
    def progress_cap(self) -> Cap | None:
        """The cap, where a user's own solver is held to it by the progress that it reports."""
        return None if self.goal.effort_unit else self.cap

    @property
    def cap_seconds(self) -> float | None:
        return self.limits.seconds if self.limits.seconds != self.budget.seconds else None

    @property
    def cutoff(self) -> float | None:
        """The seconds after which the run is of no more use."""
        return self.limits.seconds if self.goal.measure == "seconds" else self.cap_seconds

    @property
    def file_refs(self) -> list[FileRef]:
        owners = (self.runner, self.instance.definition, self.checker)
        own = [file for owner in owners if owner for file in owner.file_refs]
        return [self.instance.file, *own] if self.instance.file else own

    def process_limits(self, seconds: float | None) -> Limits:
        given = self.allocation
        return Limits(self.budget.clock, seconds, self.budget.memory, given.time_limit, given.pinned)

    def place_instance(self, folder: Path) -> Path:
        """Put the instance into the run's folder: a user's file as it is, or else as its problem describes it."""
        if self.instance.file:
            return placed_file(self.instance, folder, self.copies)
        return placed_value(self.problem.describe(self.instance), folder)

    def run(self) -> Result:
        """Run it here. Raises `SolverError` where a user's solver fails."""
        return self.runner.run(self)
