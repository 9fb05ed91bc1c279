"""What passes between the planner and the launch loop."""

from dataclasses import dataclass
from typing import NamedTuple

from solvers.parameters import Params
from solvers.records import Budget
from solvers.task import Task

BASELINE_TRIAL = -1


@dataclass(frozen=True)
class RunPlan:
    run_id: str
    arm: str
    algorithm: str
    problem: str
    trial: int
    phase: str
    minimize: str
    task: Task
    time_limit: float | None = None
    """Wall-clock seconds after which a user's own solver has hung. None for built-in algorithms."""


class Outcome(NamedTuple):
    """What the search needs to know of a run. Only `ok` matters in a failed one."""

    ok: bool
    cost: float | None
    solved: bool | None
    evaluations: int | None
    cpu_seconds: float | None


@dataclass(frozen=True, slots=True)
class TrialRecord:
    arm: str
    algorithm: str
    problem: str
    trial: int
    state: str
    """`complete`, `pruned` (dropped by racing) or `failed` (at least one of its runs failed)."""
    value: float | None
    """None in a failed trial, and an estimate in a pruned one."""
    runs: int
    params: Params


class ArmProgress(NamedTuple):
    arm: str
    problem: str
    phase: str
    """`search`, `validation`, `done` or `abandoned`."""
    trials_told: int
    trials: int
    runs_done: int
    runs_left: int
    """At most: racing may need fewer."""
    best: float | None
    budget: Budget
