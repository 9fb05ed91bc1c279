"""What studies, solvers of one's own and reports need to know of any kind of problem."""

import json
import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from solvers.values.errors import InputError
from solvers.values.goals import Goal
from solvers.values.records import Instance
from solvers.values.text import read_text


class Verdict(NamedTuple):
    """A solution's score (higher is better) and cost (lower is better)."""

    score: float
    cost: float


class ProblemType(ABC):
    name: str
    has_verifier = True
    takes_words = False
    """Whether any text can be an instance."""
    runs_own_code = False
    """Whether verifying and drawing run code of the user's, which a report must not do."""
    least_cost: float = -math.inf
    """No solution costs less."""
    score_unit: str | None = None
    """What the score counts from 0, such as "matched edges". None where it has no meaning of its own."""

    @abstractmethod
    def load_all(self, spec: str | None, base: Path) -> list[Instance]:
        """The instances to search on that one entry of a study names. None is the default instance."""

    def checked(self, instances: Sequence[Instance]) -> list[Instance]:
        """The instances of a study or a run, ready for it."""
        return list(instances)

    def load_one(self, spec: str | None, base: Path) -> Instance:
        instances = self.load_all(spec, base)
        if len(instances) > 1:
            raise InputError(f"{spec}: it names {len(instances):,} instances, where one is needed")
        return self.checked(instances)[0]

    def load(self, spec: str, base: Path) -> Instance:
        """Like `load_one`, but also an instance that is known to have no solution."""
        return self.load_one(spec, base)

    def prepare(self, instance: Instance, copies: str | None) -> None:  # noqa: B027
        """Called before a run, with the folder in which this machine has copies of its files."""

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

    def cost_parts(self, instance: Instance, solution: Any) -> dict[str, float]:
        """The named costs that add up to a legal solution's cost."""
        return {}

    def target(self, instance: Instance, goal: Goal) -> float:
        """The cost at which a built-in algorithm stops."""
        return self.least_cost

    def read_solution(self, source: str, instance: Instance | None, base: Path) -> tuple[Instance, Any]:
        """Read a solution from a file, or from the text itself: bare JSON, or the output of `solve --json`."""
        inline = source.lstrip().startswith(("[", "{"))
        text = source if inline else read_text(base / source)
        solution = parse_solution(text, "solution" if inline else source)
        return instance or self._named_instance(json.loads(text), base) or self.instance_of(solution), solution

    def _named_instance(self, document: Any, base: Path) -> Instance | None:
        """The output of `solve --json` names its instance."""
        if isinstance(document, dict) and document.get("problem") == self.name and "instance" in document:
            with suppress(InputError):
                return self.load(str(document["instance"]), base)
        return None

    def instance_of(self, solution: Any) -> Instance:
        """The instance that a solution implies when none is named."""
        raise InputError(f"--instance is needed to score a {self.name} solution")

    def draw_text(self, instance: Instance, solution: Any) -> str:
        """A picture for the terminal, with ANSI colours; a line that says so where the board is too large."""
        return textwrap.shorten(json.dumps(solution), 2000, placeholder=" ...]")

    def perfect_score(self, instance: Instance) -> int | None:
        return None

    def draw_svg(self, instance: Instance, solution: Any) -> str | None:
        """A stand-alone `<svg>`. A puzzle's is bounded in size and holds no user's text, so pages can embed it."""
        return None

    def link(self, instance: Instance, solution: Any) -> str | None:
        """A link that shows the solution in the community's viewer, where there is one."""
        return None


def parse_solution(text: str, place: str) -> Any:
    """The solution in a JSON text that is either the solution itself or an object with a `solution` key."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{place}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{place}: JSON with numbers too long or nesting too deep for a solution") from None
    if isinstance(document, dict):
        if "solution" not in document:
            raise InputError(f"{place}: the JSON object has no 'solution' key")
        return document["solution"]
    return document
