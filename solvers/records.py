"""The plain values that go into a run and come out of it. All of them pickle, and none needs Numba."""

from dataclasses import dataclass, field
from typing import Any, TypedDict

from solvers.errors import InputError
from solvers.parameters import Params

CAPPED = "capped"
"""The stop reason of a run that ended unsolved at its cap."""


@dataclass(frozen=True)
class Instance:
    """One instance of a problem, complete in itself: nothing that uses it reads a file."""

    problem: str
    name: str
    """As the user wrote it."""
    content: str
    """Canonical text, from which the puzzle builds its data. Equal content means the same instance."""
    size: int = 1
    """Inner edges, cells, squares or queens: costs are divided by it where instances must weigh equally."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What was detected while loading, to show to the user."""


@dataclass(frozen=True)
class Budget:
    """A run stops at whichever limit it meets first. Seconds are CPU time without compilation."""

    evaluations: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        if self.evaluations is None and self.seconds is None:
            raise InputError("a budget needs evaluations or seconds")
        if self.evaluations is not None and self.evaluations < 1:
            raise InputError(f"evaluations: must be at least 1, got {self.evaluations}")
        if self.seconds is not None and not 0 < self.seconds < float("inf"):
            raise InputError(f"seconds: must be a number above 0, got {self.seconds}")

    def lowered(self, unit: str, limit: float) -> "Budget":
        return Budget(int(limit), self.seconds) if unit == "evaluations" else Budget(self.evaluations, limit)


class TracePoint(TypedDict):
    """The best cost after so many evaluations and CPU seconds."""

    evaluations: int
    seconds: float
    cost: float


@dataclass(frozen=True, kw_only=True)
class Result:
    """What one run found. `score` and `cost` come from the puzzle's verifier."""

    problem: str
    instance: str
    algorithm: str
    seed: int
    params: Params
    score: float
    cost: float
    solved: bool
    evaluations: int | None
    """None where a user's own solver doesn't report them."""
    cpu_seconds: float
    stop_reason: str
    solution: Any = field(repr=False)
    trace: list[TracePoint] = field(repr=False)
