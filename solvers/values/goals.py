"""What a study can aim for."""

import re
from dataclasses import dataclass, replace
from typing import Any, Literal

PAR = re.compile(r"par([1-9][0-9]{0,6}(?:\.[0-9]{1,9})?)")
REMAINING_GAP = "remaining_gap"
"""The further number that says how far a run was from its proof: from 0 to 1."""


@dataclass(frozen=True)
class Goal:
    """Searches and tests work on a run's **loss**, which is lower where the run is better."""

    name: str
    """As the column `minimize` has it."""
    measure: Literal["cost", "score", "seconds", "evaluations"]
    quantity: str
    """What is shown, in words."""
    relative: bool = False
    """Whether it counts the percentage by which the measure falls short of the best known."""
    geometric: bool = False
    """Whether instances meet in a geometric mean. Efforts differ between them by orders of magnitude."""
    penalty: float = 10
    """Where it counts effort, an unsolved run counts as this many budgets."""
    least_penalty: float | None = None
    """If it counts as fewer where its `remaining_gap` is smaller: as how many where that is 0."""
    anytime: bool = False
    """Whether it counts the mean of the best answer so far over the budget, and not the last answer."""

    @property
    def abbreviation(self) -> str | None:
        """Such as PAR10, for a penalised average runtime."""
        return self.name.upper() if PAR.fullmatch(self.name) else None

    @property
    def penalty_text(self) -> str:
        return f"{self.least_penalty:g} to {self.penalty:g}" if self.least_penalty else f"{self.penalty:g}"

    @property
    def effort_unit(self) -> str | None:
        """The limit of the budget in which it counts the effort to a solution, if it does."""
        return self.measure if self.measure in ("seconds", "evaluations") else None

    @property
    def sign(self) -> int:
        """A loss times this is the quantity that is shown."""
        return -1 if self.measure == "score" and not self.relative else 1

    @property
    def direction(self) -> str:
        return "higher" if self.sign < 0 else "lower"

    def shortfall(self, cost: Any, score: Any, best_known: Any) -> Any:
        """How far answers lie on the worse side of the best known. It takes numbers or arrays."""
        return best_known - score if self.measure == "score" else cost - best_known

    def gap(self, cost: Any, score: Any, best_known: Any) -> Any:
        return 100 * self.shortfall(cost, score, best_known) / abs(best_known)

    def answer_loss(self, cost: Any, score: Any, best_known: Any) -> Any:
        """The loss of answers, where the goal isn't effort."""
        if self.relative:
            return self.gap(cost, score, best_known)
        return -score if self.measure == "score" else cost


class _Goals(dict[str, Goal]):
    def __missing__(self, name: str) -> Goal:
        if match := PAR.fullmatch(name):
            return replace(self["par10"], name=name, penalty=float(match[1]))
        raise KeyError(name)


GOALS = _Goals(
    (goal.name, goal)
    for goal in (
        Goal("cost", "cost", "cost"),
        Goal("gap", "cost", "gap in percent", relative=True),
        Goal("time-to-solution", "seconds", "penalised seconds", geometric=True),
        Goal("time-then-gap", "seconds", "penalised seconds", geometric=True, least_penalty=2),
        Goal("par10", "seconds", "penalised seconds"),
        Goal("evaluations-to-solution", "evaluations", "penalised evaluations", geometric=True),
        Goal("-score", "score", "score"),
        Goal("score-gap", "score", "gap in percent", relative=True),
        Goal("anytime", "cost", "anytime cost", anytime=True),
        Goal("anytime-gap", "cost", "anytime gap in percent", relative=True, anytime=True),
        Goal("anytime-score", "score", "anytime score", anytime=True),
        Goal("anytime-score-gap", "score", "anytime gap in percent", relative=True, anytime=True),
    )
)
