"""The plain side of a puzzle: loading, verifying and drawing. It shares no code with the kernels."""

import json
from abc import abstractmethod
from pathlib import Path
from typing import Any

from solvers.problems.base import ProblemType, Verdict
from solvers.problems.instance_sets import files_named
from solvers.values.errors import InputError
from solvers.values.goals import Goal
from solvers.values.records import Instance


class Puzzle(ProblemType):
    """A solution is a JSON value throughout: lists of plain integers. A cost of 0 is solved."""

    least_cost = 0
    summary: str
    instance_help: str
    default_instance: str
    score_unit: str

    @abstractmethod
    def load(self, spec: str, base: Path) -> Instance:
        """Turn what the user wrote into an instance. File names are relative to `base`."""

    def load_solvable(self, spec: str | None, base: Path) -> Instance:
        """Load an instance to search on, refusing one that is known to have no solution."""
        instance = self.load(self.default_instance if spec is None else spec, base)
        if reason := self.obstacle(instance):
            raise InputError(f"{self.name} {instance.name} has no solution: {reason}")
        return instance

    def load_all(self, spec: str | None, base: Path) -> list[Instance]:
        try:
            return [self.load_solvable(spec, base)]
        except InputError:
            if (names := files_named(spec, base) if spec else []) in ([], [spec]):
                raise
        return [self.load_solvable(name, base) for name in names]

    def answer_key(self, goal: Goal) -> str:
        return "solution"

    def assess(self, instance: Instance, answer: dict[str, Any]) -> Verdict | None:
        return None if answer.get("solution") is None else self.verify(instance, answer["solution"])

    def is_solved(self, instance: Instance, verdict: Verdict, goal: Goal) -> bool:
        return verdict.cost == 0

    def obstacle(self, instance: Instance) -> str | None:
        """Why the instance is known to have no solution, if it is. Searches refuse it; `count` answers 0."""
        return None

    @abstractmethod
    def perfect_score(self, instance: Instance) -> int:
        """The score of a solution with cost 0."""

    @abstractmethod
    def verify(self, instance: Instance, solution: Any) -> Verdict: ...

    def describe(self, instance: Instance, copies: str | None = None) -> Any:
        return json.loads(instance.content)

    @abstractmethod
    def draw_svg(self, instance: Instance, solution: Any) -> str: ...

    def count(self, instance: Instance) -> int:
        """The exact number of solutions."""
        raise InputError(f"{self.name} solutions cannot be counted")
