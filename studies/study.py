"""A study as it runs: checked, with nothing left implicit, and complete without the files that it came from."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from solvers import InputError
from solvers.errors import match_name
from solvers.parameters import Params
from solvers.records import Instance
from solvers.task import Task
from studies.arm import Arm, Problem


class Estimate(NamedTuple):
    """Upper bounds: racing and runs that end early need less."""

    trials: int
    runs: int
    cpu_seconds: float | None
    """Of the runs whose budget is in seconds; None if there are none."""
    untimed_runs: int
    """Runs whose budget is in evaluations alone."""


@dataclass(frozen=True)
class Study:
    name: str
    seed: int
    problems: tuple[Problem, ...]
    arms: tuple[Arm, ...]
    """One for each arm and problem."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """Things to tell the user at launch."""

    def to_json(self) -> dict[str, Any]:
        return TypeAdapter(Study).dump_python(self, mode="json")

    @staticmethod
    def from_json(document: dict[str, Any]) -> "Study":
        try:
            return TypeAdapter(Study).validate_python(document)
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, fault["loc"]))
            raise InputError(f"the stored study is damaged at {place or 'its top'}: {fault['msg']}") from None

    def check_resumes(self, stored: "Study") -> None:
        """Refuse to continue a stored study that differs from this one, unless this one only has more trials."""
        changes = list(dict.fromkeys(_changes("", stored._outline(), self._outline())))
        if changes:
            more = f"; and {len(changes) - 3} more" if len(changes) > 3 else ""
            raise InputError(
                f"the folder holds a different study: {'; '.join(changes[:3])}{more}. "
                "Only search.trials may be raised: launch a changed study into a new folder with --out"
            )

    def param_types(self) -> dict[str, type]:
        """Each parameter's type. Where arms disagree, it is float among numbers and otherwise str."""
        types: dict[str, type] = {}
        for arm in self.arms:
            for name, parameter in arm.parameters.items():
                both = {types.get(name, parameter.type), parameter.type}
                types[name] = parameter.type if len(both) == 1 else float if both == {int, float} else str
        return types

    def estimate(self) -> Estimate:
        runs = [(arm, arm.search.trials * self.trial_runs(arm) + self.final_runs(arm)) for arm in self.arms]
        seconds = [count * arm.budget.seconds for arm, count in runs if arm.budget.seconds]
        return Estimate(
            trials=sum(arm.search.trials for arm in self.arms),
            runs=sum(count for _, count in runs),
            cpu_seconds=sum(seconds) if seconds else None,
            untimed_runs=sum(count for arm, count in runs if not arm.budget.seconds),
        )

    @property
    def parallelism(self) -> int:
        """The most runs that the windows let be under way during the search."""
        return sum(min(arm.search.window, arm.search.trials) * self.trial_runs(arm) for arm in self.arms)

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

    def task(self, arm: str, problem: str, instance_name: str, params: Params, seed: int) -> Task:
        by_name = {each.name: each for each in self.arms if each.problem == problem}
        found = by_name.get(arm) or by_name[match_name(arm, by_name, "arm")]
        return found.task(self.instance(problem, instance_name), params, seed)

    def _outline(self) -> dict[str, Any]:
        """Everything that decides the results, keyed by the names that the user knows."""
        document = self.to_json()
        problems = {problem.pop("kind"): problem for problem in document["problems"]}
        for problem in problems.values():
            instances = problem["instances"] + problem["test_instances"]
            problem["content"] = {instance["name"]: {"text": instance["content"]} for instance in instances}
            for key in ("instances", "test_instances"):
                problem[key] = [instance["name"] for instance in problem[key]]
        arms = {self.label(arm): each for arm, each in zip(self.arms, document["arms"], strict=True)}
        for each in arms.values():
            each["parameters"] = each.pop("axes") | each.pop("fixed")
            own = each.pop("own")
            each |= own["solver"] if own else {}
            del each["baseline"]
        return {"name": self.name, "seed": self.seed, "problem": problems, "arms": arms}


def _changes(place: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _changes(f"{place}.{key}".lstrip("."), old.get(key), new.get(key))
    elif old != new and not (place.endswith(".search.trials") and old and new and new > old):
        was, now = repr(old), repr(new)
        if old is None or new is None:
            yield f"{place} was {'added' if old is None else 'removed'}"
        else:
            yield f"{place} was {was} and is now {now}" if len(was + now) < 120 else f"{place} has changed"
