"""A study as it runs: checked, with nothing left implicit. It knows large files by their digests."""

import functools
import math
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, NamedTuple

from pydantic import Field, TypeAdapter, ValidationError

from solvers import InputError
from solvers.runners.task import Task
from solvers.values.errors import match_name
from solvers.values.parameters import Params
from solvers.values.records import Instance
from studies.arm import Arm, Problem

EVERY_ARM = ""
"""The arm of a change to a problem's code."""


class Estimate(NamedTuple):
    """Upper bounds: racing and runs that end early need less."""

    trials: int
    runs: int
    cpu_seconds: float | None
    """Of the runs whose budget is in seconds; None if there are none."""
    untimed_runs: int
    """Runs whose budget is in evaluations alone."""


@dataclass(frozen=True)
class CodeChange:
    """A change to a solver that the user called harmless."""

    date: str
    arm: str
    code: str
    """The file, program or package."""
    before: str | None
    after: str | None
    """Its digests. None where it wasn't used."""


@dataclass(frozen=True)
class Study:
    name: str
    seed: int
    problems: tuple[Problem, ...]
    arms: tuple[Arm, ...]
    """One for each arm and problem."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """Things to tell the user at launch."""
    baseline: str | None = field(default=None, compare=False)
    """What to call the arms' defaults."""
    code_changes: tuple[CodeChange, ...] = field(default=(), compare=False)
    allow_changed_code: Annotated[bool, Field(exclude=True)] = field(default=False, compare=False)
    """For this launch only."""

    def to_json(self) -> dict[str, Any]:
        bare = replace(self, problems=tuple(problem.with_definition(None) for problem in self.problems))
        document = _adapter().dump_python(bare, mode="json")
        for problem in document["problems"]:  # There can be many thousands.
            for instance in problem["instances"] + problem["test_instances"]:
                for key in [
                    key for key in ("notes", "file", "best_known", "definition") if instance[key] in (None, [])
                ]:
                    del instance[key]
        return document

    @staticmethod
    def from_json(document: dict[str, Any]) -> "Study":
        try:
            study = _adapter().validate_python(document)
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, fault["loc"]))
            raise InputError(f"the stored study is damaged at {place or 'its top'}: {fault['msg']}") from None
        return replace(study, problems=tuple(each.with_definition(each.definition) for each in study.problems))

    def param_types(self) -> dict[str, type]:
        """Each parameter's type. Where arms disagree, it is float among numbers and otherwise str."""
        types: dict[str, type] = {}
        for arm in self.arms:
            for name, parameter in arm.parameters.items():
                both = {types.get(name, parameter.type), parameter.type}
                types[name] = parameter.type if len(both) == 1 else float if both == {int, float} else str
        return types

    def estimate(self) -> Estimate:
        timed = [arm for arm in self.arms if arm.budget.seconds or arm.search.seconds]
        seconds = 0.0
        for arm in timed:
            searching = min(self.search_runs(arm) * (arm.budget.seconds or math.inf), arm.search.seconds or math.inf)
            seconds += searching + self.final_runs(arm) * (arm.budget.seconds or 0)
        untimed = [arm for arm in self.arms if not arm.budget.seconds]
        return Estimate(
            trials=sum(arm.search.trials for arm in self.arms),
            runs=sum(self.search_runs(arm) + self.final_runs(arm) for arm in self.arms),
            cpu_seconds=seconds if timed else None,
            untimed_runs=sum(
                self.search_runs(arm) * (not arm.search.seconds) + self.final_runs(arm) for arm in untimed
            ),
        )

    @property
    def parallelism(self) -> int:
        """The most runs that the windows let be under way when the search begins."""
        return sum(
            min(
                arm.search.window * (1 if arm.search.sampler == "model" else self.trial_runs(arm)),
                self.search_runs(arm),
            )
            for arm in self.arms
        )

    def search_runs(self, arm: Arm) -> int:
        """At most."""
        runs = arm.search.trials * self.trial_runs(arm)
        return min(runs, arm.search.runs or runs)

    def trial_runs(self, arm: Arm) -> int:
        """The runs of a trial that isn't dropped."""
        return arm.search.repeats * len(self.problem(arm.problem).instances)

    def final_runs(self, arm: Arm) -> int:
        """The runs of the winner's validation and of the baseline."""
        settings = 1 if arm.baseline is None else 2
        return settings * arm.search.validation * len(self.problem(arm.problem).validation_instances)

    def label(self, arm: Arm) -> str:
        """The name of the arm's Optuna study."""
        return arm.name if len(self.problems) == 1 else f"{arm.name}/{arm.problem}"

    def problem(self, kind: str) -> Problem:
        by_kind = {problem.kind: problem for problem in self.problems}
        return by_kind.get(kind) or by_kind[match_name(kind, by_kind, "problem")]

    def instance(self, problem: str, name: str) -> Instance:
        found = self.problem(problem)
        by_name = {instance.name: instance for instance in found.instances + found.test_instances}
        return by_name.get(name) or by_name[match_name(name, by_name, "instance")]

    def arm(self, name: str, problem: str) -> Arm:
        by_name = {each.name: each for each in self.arms if each.problem == problem}
        return by_name.get(name) or by_name[match_name(name, by_name, "arm")]

    def task(self, arm: str, problem: str, instance_name: str, params: Params, seed: int) -> Task:
        return self.arm(arm, problem).task(self.problem(problem), self.instance(problem, instance_name), params, seed)


@functools.cache
def _adapter() -> TypeAdapter[Study]:
    return TypeAdapter(Study)
