"""What passes between the planner and the launch loop."""

from dataclasses import dataclass, field
from typing import NamedTuple

from solvers.runners.task import Task
from solvers.values.parameters import Params

BASELINE_TRIAL = -1

SEARCH, VALIDATION, BASELINE = "search", "validation", "baseline"
ABLATION_SEARCH, ABLATION = "ablation-search", "ablation"
"""The phases that choose the steps of an ablation, and that measure them."""
SEARCH_PHASES = (SEARCH, ABLATION_SEARCH)
"""Their runs have the search's instances and budget, and all others those of the validation."""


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
    is_baseline: bool = False
    """Whether a run after the search has the baseline's parameters, as a winner can too."""


class Curve(NamedTuple):
    """What counts of a run's trace. Its figures are costs, where a score is its negative."""

    last: float
    """What the run counts as: its last cost, or under `anytime` its mean one. NaN if it had no answer in time."""
    first: float
    waiting: float
    """The share of the budget before its first answer."""
    standings: tuple[float, ...]
    """What it would count as if it had found nothing after each of `loss.CHECKS`, up to any cap."""


class Outcome(NamedTuple):
    """What the search needs to know of a run. A failed one has no answer and no effort."""

    ok: bool
    cost: float | None
    solved: bool | None
    evaluations: int | None
    seconds: float | None
    """On the budget's clock."""
    capped_at: float | None = None
    """The effort at which capping stopped it, if it did."""
    score: float | None = None
    rejected: bool = False
    """Whether a failed run rules its setting out."""
    used_seconds: float | None = None
    """What the whole run took, also where it failed or went on past its target."""
    ran: tuple[float, float] | None = None
    """When it began and ended, in seconds since 1970."""
    remaining_gap: float = 1
    """Where the goal counts it."""
    curve: Curve | None = None
    """Where its trace counts."""


class StoredRun(NamedTuple):
    """A run of an earlier launch."""

    run_id: str
    arm: str
    problem: str
    phase: str
    trial: int
    instance: str
    seed: int
    params: str
    """As JSON."""
    outcome: Outcome


@dataclass(frozen=True, slots=True)
class TrialRecord:
    arm: str
    algorithm: str
    problem: str
    trial: int
    state: str
    """`complete`, `pruned` (dropped by racing or capping) or `failed` (none of its runs finished)."""
    value: float | None
    """None in a failed trial. An estimate in a pruned one, and in any trial of the sampler `model`."""
    runs: int
    params: Params
    losses: tuple[tuple[str, float], ...] = field(default=(), compare=False)
    """The instance and the loss of each run, for Optuna. They aren't stored with the trial."""
    ran: tuple[float, float] | None = field(default=None, compare=False)
    """From the start of its first run to the end of its last, for Optuna too."""


class ArmProgress(NamedTuple):
    arm: str
    problem: str
    phase: str
    """`search`, `validation`, `done` or `abandoned`."""
    trials_told: int
    trials: int
    runs_done: int
    runs_left: int
    """At most: racing may need fewer. An estimate where the search has a budget in seconds."""
    best: float | None = None
    final_runs_left: int = 0
    """Those among the runs left that have the validation's instances and budget."""
