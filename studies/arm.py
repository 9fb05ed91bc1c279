"""One arm on one problem, with nothing left implicit."""

import math
import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from solvers import registry
from solvers.problems.base import ProblemType
from solvers.runners.adapted import Adapted
from solvers.runners.built_in import BuiltIn
from solvers.runners.checker import Checker
from solvers.runners.function import Function
from solvers.runners.program import Program
from solvers.runners.task import Task
from solvers.settings import declared
from solvers.values.errors import match_name
from solvers.values.goals import GOALS, Goal
from solvers.values.parameters import Parameter, Params, Value
from solvers.values.progress import Cap
from solvers.values.records import Budget, Definition, Instance, Resources, Shape
from studies.old_runs import Reused
from studies.records import SEARCH, SEARCH_PHASES
from studies.values import keys
from studies.values.axes import Axis
from studies.values.budgets import BudgetRule
from studies.values.keys import OnResume, key

SAMPLERS = ("model", "tpe", "random", "qmc", "cmaes", "grid")
MAX_TRIALS = 1_000_000
MAX_RUNS = 1_000_000_000
MAX_REPEATS = 100_000
MAX_WINDOW = 10_000
MOST_UNDER_WAY = 1 / 6
"""A search that follows the cluster has at most this share of its runs or trials under way, so that it still learns."""
UNTIMED_LIMIT = 3600.0
"""The default time limit under a budget that has no seconds."""

Setting = dict[str, Value]
"""The parameters that a trial names. The algorithm's defaults complete it."""


@dataclass(frozen=True)
class Problem:
    kind: str
    instances: tuple[Instance, ...]
    test_instances: tuple[Instance, ...] = ()
    minimize: str = "cost"
    instance_as: Literal["text", "path"] = "text"
    definition: Definition | None = None
    """Of a problem of the user's own. Each instance has it too, but it is stored once."""
    check: Checker | None = None

    def with_definition(self, definition: Definition | None) -> "Problem":
        """With this one in each instance."""
        if self.definition is None:
            return self
        searched, tested = (
            tuple(replace(each, definition=definition) for each in own) for own in (self.instances, self.test_instances)
        )
        return replace(self, instances=searched, test_instances=tested)

    @property
    def goal(self) -> Goal:
        return GOALS[self.minimize]

    @property
    def type(self) -> ProblemType:
        return registry.problem(self.kind)

    @cached_property
    def instance_numbers(self) -> dict[str, int]:
        return {each.name: number for number, each in enumerate(self.instances + self.test_instances, 1)}

    @property
    def validation_instances(self) -> tuple[Instance, ...]:
        return self.test_instances or self.instances


def _sampler(value: object) -> str:
    name = keys.text(value)
    return name.strip() if ":" in name else match_name(name, SAMPLERS, "sampler")


def _origins(value: object) -> tuple[str, ...]:
    entries = value if isinstance(value, list | tuple) else [value]
    texts = (keys.text(os.fspath(each) if isinstance(each, os.PathLike) else each) for each in entries)
    return tuple(dict.fromkeys(map(os.path.normpath, texts)))


@dataclass(frozen=True, kw_only=True)
class Search:
    sampler: str = field(metadata=key(_sampler))
    """One of `SAMPLERS`, or `module:Class` of an Optuna sampler."""
    runs: int | None = field(default=None, metadata=key(keys.count(1, MAX_RUNS), OnResume.RAISE))
    seconds: float | None = field(default=None, metadata=key(keys.duration, OnResume.RAISE))
    """In all runs of the search, on the budget's clock."""
    trials: int = field(metadata=key(keys.count(1, MAX_TRIALS), OnResume.RAISE))
    """At most. A grid has its points, a small space no more than it has settings, and an arm without a search none."""
    repeats: int = field(metadata=key(keys.count(1, MAX_REPEATS)))
    validation: int = field(default=20, metadata=key(keys.count(0, MAX_REPEATS), OnResume.RAISE))
    window: int = field(metadata=key(keys.count(1, MAX_WINDOW), OnResume.FREE_IF_TIMED))
    racing: bool = field(metadata=key(keys.switch))
    capping: bool = field(default=False, metadata=key(keys.switch))
    deterministic: bool = field(default=False, metadata=key(keys.switch, OnResume.FREE))
    """Whether the seed makes no difference to a run."""
    reuse: tuple[str, ...] = field(default=(), metadata=key(_origins))
    """Results folders and tables of earlier runs, as the study names them."""
    reuse_arm: str | None = field(default=None, metadata=key(keys.text))
    """The arm's name in those, if it has another."""
    given: dict[str, Any] = field(default_factory=dict, compare=False)
    """The keys that the study sets itself."""
    sampler_folder: str | None = field(default=None, compare=False)
    """Where the module of an Optuna sampler is looked for first."""

    @property
    def counts_trials(self) -> bool:
        """Whether it is the number of trials that ends the search."""
        unlimited = self.sampler != "model" and self.runs is None and self.seconds is None
        return unlimited or self.sampler == "grid" or "trials" in self.given


@dataclass(frozen=True)
class Own:
    """A solver that isn't built in, and what the study knows of it."""

    solver: Program | Adapted | Function
    types: dict[str, str]
    """The name of each parameter's type."""
    time_limit: float | None
    """Wall-clock seconds after which a run has hung. None lets it follow from the run's budget."""
    code: dict[str, str] | None = None
    """Digests of the code that it uses besides its files. None in a folder of format 1 or 2."""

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
    budget: BudgetRule
    search: Search
    fixed: Setting
    axes: dict[str, Axis]
    points: tuple[Setting, ...]
    """Values that a grid varies together; each point is combined with every value of the axes."""
    defaults: Setting
    """Every default of the algorithm, so that a resume keeps one that a release has changed."""
    baseline: Setting | None
    """What phase `baseline` runs: the fixed values alone. None where there is no such run."""
    own: Own | None = None
    conditions: dict[str, str] = field(default_factory=dict)
    """The study's own `when` of each parameter that has one."""
    bounds: dict[str, tuple[str | None, str | None]] = field(default_factory=dict)
    """A `low` and `high` that depend on other parameters. The axis covers all that they can allow."""
    forbid: tuple[str, ...] = ()
    initial: tuple[Setting, ...] = ()
    earlier_winner: int = field(default=-1, compare=False)
    """The last trial that had been validated when the search's budget was last raised."""
    shape: Shape | None = None
    named: tuple[str, ...] = field(default=(), compare=False)
    """The parameters that the study itself gives values, apart from a default space."""
    resources: Resources = field(default_factory=Resources, compare=False)
    validation_budget: BudgetRule | None = None
    """Of the runs after the search, where it isn't `budget`."""
    reused: tuple[Reused, ...] = field(default=(), compare=False)
    """What `search.reuse` held when the arm began."""

    @property
    def has_one_setting(self) -> bool:
        return not self.axes and len(self.points) < 2

    @property
    def repeatable(self) -> bool:
        """Whether a run gives the same result each time, so that a search should too."""
        return self.budget.seconds is None

    @property
    def follows_cluster(self) -> bool:
        """Whether its search goes beyond its window to fill idle slots."""
        return not self.repeatable and "window" not in self.search.given

    @property
    def parameters(self) -> dict[str, Parameter]:
        if self.own:
            return self.own.parameters(self.defaults)
        # A study that an earlier release began keeps its defaults, and lacks the parameters that were added since.
        now = declared(self.problem, self.algorithm, self.shape)
        kept = ((each, self.defaults[name]) for name, each in now.items() if name in self.defaults)
        return {each.name: each if each.default == value else replace(each, default=value) for each, value in kept}

    @property
    def final_budget(self) -> BudgetRule:
        """That of the runs which are reported."""
        return self.validation_budget or self.budget

    def budget_in(self, phase: str) -> BudgetRule:
        return self.budget if phase in SEARCH_PHASES else self.final_budget

    def is_followed(self, goal: Goal, phase: str = SEARCH) -> bool:
        """Whether the traces of its runs count."""
        return goal.anytime or (phase == SEARCH and self.search.capping and not goal.effort_unit)

    def time_limit(self, budget: Budget) -> float | None:
        """Wall-clock seconds after which a run has hung. A built-in algorithm keeps its own budget."""
        if self.own is None:
            return None
        return self.own.time_limit or (30 + 5 * budget.seconds if budget.seconds else UNTIMED_LIMIT)

    def resources_key(self, available: Resources) -> str:
        """The key of the study that makes a run need more than is available."""
        for name, rule in (("budget", self.budget), ("validation_budget", self.final_budget)):
            if self.resources.cores <= available.cores and rule.memory == self.resources.memory:
                return f"{name}.memory, which each run reserves unless its arm sets resources.memory"
        return f"arms.{self.name}.resources"

    def task(
        self,
        problem: Problem,
        instance: Instance,
        params: Params,
        seed: int,
        phase: str = SEARCH,
        cap: Cap | None = None,
    ) -> Task:
        """Every run gets its budget here."""
        solver = self.own.solver if self.own else BuiltIn(self.algorithm)
        as_path, number = problem.instance_as == "path", problem.instance_numbers[instance.name]
        budget, goal = self.budget_in(phase).on(instance), problem.goal
        followed = self.is_followed(goal, phase)
        return Task(
            instance, solver, params, seed, budget, cap, goal, as_path, None, number, problem.check, followed=followed
        )
