"""What studies, solvers of one's own and reports need to know of any kind of problem."""

import math
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, NamedTuple

from solvers.errors import InputError
from solvers.goals import Goal
from solvers.records import Instance


class Verdict(NamedTuple):
    """A solution's score (higher is better) and cost (lower is better)."""

    score: float
    cost: float


class ProblemType(ABC):
    name: str
    has_verifier = True
    least_cost: float = -math.inf
    """No solution costs less."""
    score_unit: str | None = None
    """What the score counts from 0, such as "matched edges". None where it has no meaning of its own."""

    @abstractmethod
    def load_all(self, spec: str | None, base: Path) -> list[Instance]:
        """The instances to search on that one entry of a study names. None is the default instance."""

    @abstractmethod
    def describe(self, instance: Instance, copies: str | None = None) -> Any:
        """The instance as the text or JSON value that a user's own solver receives."""

    @abstractmethod
    def answer_key(self, goal: Goal) -> str:
        """What a solver's answer is, if it isn't a dict."""

    @abstractmethod
    def assess(self, instance: Instance, answer: dict[str, Any]) -> Verdict | None:
        """None if the answer holds nothing to assess. Raises `InputError` if it is wrong."""

    @abstractmethod
    def is_solved(self, instance: Instance, verdict: Verdict, goal: Goal) -> bool: ...

    def verify(self, instance: Instance, solution: Any) -> Verdict:
        """Score any JSON value from scratch. Raises `InputError` if it is no legal candidate for the instance."""
        raise InputError(f"a {self.name} problem has no verifier")

    def perfect_score(self, instance: Instance) -> int | None:
        return None

    def draw_svg(self, instance: Instance, solution: Any) -> str | None:
        """A stand-alone `<svg>` of bounded size that holds no text of the user's, so pages can embed it."""
        return None

    def link(self, instance: Instance, solution: Any) -> str | None:
        """A link that shows the solution in the community's viewer, where there is one."""
        return None
