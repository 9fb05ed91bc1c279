"""One arm on one problem, with nothing left implicit."""

import math
from dataclasses import dataclass
from typing import Literal

from solvers.own import Function, Program
from solvers.parameters import Parameter, Params, Value
from solvers.records import Budget, Instance
from solvers.settings import declared
from solvers.task import Task
from studies.spaces.axes import Axis

Minimize = Literal["cost", "time-to-solution", "evaluations-to-solution"]
SamplerName = Literal["tpe", "random", "qmc", "cmaes", "grid"]
Setting = dict[str, Value]
"""The parameters that a trial names. The algorithm's defaults complete it."""


@dataclass(frozen=True)
class Problem:
    kind: str
    instances: tuple[Instance, ...]
    test_instances: tuple[Instance, ...] = ()
    minimize: Minimize = "cost"

    @property
    def validation_instances(self) -> tuple[Instance, ...]:
        return self.test_instances or self.instances


@dataclass(frozen=True)
class Search:
    sampler: SamplerName
    trials: int
    """As many as will run: a grid's points, and never more than the space has settings."""
    repeats: int
    validation: int
    window: int
    racing: bool


@dataclass(frozen=True)
class Own:
    """A user's own solver, and what the study knows of it."""

    solver: Program | Function
    types: dict[str, str]
    """The name of each parameter's type."""
    time_limit: float
    """Wall-clock seconds after which a run has hung."""

    def parameters(self, defaults: Setting) -> dict[str, Parameter]:
        blanks: Setting = {"bool": False, "int": 0, "float": 0.0, "str": ""}
        return {
            name: Parameter(name, defaults.get(name, blanks[kind]), "", low=-math.inf)
            for name, kind in self.types.items()
        }


@dataclass(frozen=True)
class Arm:
    name: str
    problem: str
    algorithm: str
    budget: Budget
    search: Search
    fixed: Setting
    axes: dict[str, Axis]
    points: tuple[Setting, ...]
    """Values that a grid varies together; each point is combined with every value of the axes."""
    defaults: Setting
    """Every default of the algorithm, so that a resume notices a release that changed one."""
    baseline: Setting | None
    """What phase `baseline` runs: the fixed values alone. None where there is no such run."""
    own: Own | None = None

    @property
    def parameters(self) -> dict[str, Parameter]:
        if self.own:
            return self.own.parameters(self.defaults)
        return declared(self.problem, self.algorithm)

    def task(self, instance: Instance, params: Params, seed: int) -> Task:
        return Task(instance, self.own.solver if self.own else self.algorithm, params, seed, self.budget)
