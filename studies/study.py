"""A study as it runs: checked, with nothing left implicit. It knows large files by their digests."""

import functools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, NamedTuple

from pydantic import Field, TypeAdapter, ValidationError

from solvers import InputError
from solvers.runners.adapted import Adapted
from solvers.runners.program import Program
from solvers.values.errors import match_name
from solvers.values.parameters import Params
from solvers.values.progress import Cap
from solvers.values.records import CAPPED, Instance
from studies.arm import MOST_UNDER_WAY, Arm, Problem
from studies.records import BASELINE, RunPlan

WARNING = "Warning: "
"""Begins a note which says that the study may not do what the user means."""
EVERY_ARM = ""
"""The arm of a change to a problem's code."""


class Estimate(NamedTuple):
    """Upper bounds: racing and runs that end early need less."""

    trials: int
    runs: int
    seconds: float | None
    """Of the runs whose budget is in seconds, each on its clock; None if there are none."""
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
    given_seed: int | None = field(default=None, compare=False)
    """The study file's, where `seed` derives from it and from those of the studies that it reuses."""
    reuse_paths: Annotated[dict[str, str], Field(exclude=True)] = field(default_factory=dict, compare=False)
    """Where this launch finds what `search.reuse` names."""
    allow_changed_code: Annotated[bool, Field(exclude=True)] = field(default=False, compare=False)
    """For this launch only."""

    @property
    def declared_seed(self) -> int:
        return self.seed if self.given_seed is None else self.given_seed

    def to_json(self) -> dict[str, Any]:
        bare = replace(self, problems=tuple(problem.with_definition(None) for problem in self.problems))
        document = _adapter().dump_python(bare, mode="json")
        for problem in document["problems"]:  # There can be many thousands.
            for instance in problem["instances"] + problem["test_instances"]:
                for key in ("notes", "file", "best_known", "definition", "features"):
                    if instance[key] in (None, [], {}):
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

    def estimate(self, arms: Sequence[Arm] | None = None) -> Estimate:
        """Of these arms, or of all."""
        arms = self.arms if arms is None else arms
        parts = [part for arm in arms for part in self._parts(arm) if part[0]]
        timed = [seconds for _, seconds in parts if seconds < math.inf]
        return Estimate(
            trials=sum(arm.search.trials for arm in arms),
            runs=sum(runs for runs, _ in parts),
            seconds=sum(timed) if timed else None,
            untimed_runs=sum(runs for runs, seconds in parts if seconds == math.inf),
        )

    def _parts(self, arm: Arm) -> list[tuple[int, float]]:
        """The most runs and seconds of its search, and of what follows it."""
        problem, search, runs = self.problem(arm.problem), arm.search, self.search_runs(arm)
        each = arm.budget.limits("seconds", problem.instances)
        searching = min(runs * max(each), search.trials * search.repeats * sum(each), search.seconds or math.inf)
        later = arm.final_budget.limits("seconds", problem.validation_instances)
        return [(runs, searching), (self.final_runs(arm), self.final_runs(arm) // len(later) * sum(later))]

    @property
    def parallelism(self) -> int:
        """The most runs that the windows let be under way when the search begins, or all where there is no search."""
        return sum(map(self.most_under_way, self.arms)) or sum(map(self.final_runs, self.arms))

    def most_under_way(self, arm: Arm) -> int:
        """Runs of its search."""
        window = arm.search.window * (1 if arm.search.sampler == "model" else self.trial_runs(arm))
        runs = self.search_runs(arm)
        return min(max(window, int(runs * MOST_UNDER_WAY) * arm.follows_cluster), runs)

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

    def can_rule_out(self, arm: Arm) -> bool:
        """Whether a checker, an adapter or a wrapper may rule its settings out."""
        solver = arm.own.solver if arm.own else None
        has_wrapper = isinstance(solver, Program) and solver.wrapper
        return bool(self.problem(arm.problem).check or isinstance(solver, Adapted) or has_wrapper)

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

    def plan(
        self,
        run_id: str,
        arm: Arm,
        phase: str,
        trial: int,
        instance: Instance,
        params: Params,
        seed: int,
        cap: Cap | None = None,
    ) -> RunPlan:
        problem = self.problem(arm.problem)
        task = arm.task(problem, instance, params, seed, phase, cap)
        limit = arm.time_limit(task.budget)
        return RunPlan(run_id, arm.name, arm.algorithm, arm.problem, trial, phase, problem.minimize, task, limit)

    def plan_of(self, run: Mapping[str, Any]) -> RunPlan:
        """That of a stored run, from its row."""
        arm, instance = self.arm(run["arm"], run["problem"]), self.instance(run["problem"], run["instance"])
        phase, unit = run["phase"], self.problem(arm.problem).goal.effort_unit
        cap, budget = None, arm.budget_in(phase).on(instance)
        if unit and run[f"budget_{unit}"] != getattr(budget, unit):
            cap = Cap.at(unit, run[f"budget_{unit}"])
        elif not unit and run["status"] == CAPPED and budget.evaluations:
            cap = Cap.at("evaluations", run["evaluations"])
        plan = self.plan(run["run_id"], arm, phase, run["trial"], instance, json.loads(run["params"]), run["seed"], cap)
        return replace(plan, is_baseline=bool(run["is_baseline"]) or phase == BASELINE)


@functools.cache
def _adapter() -> TypeAdapter[Study]:
    return TypeAdapter(Study)
