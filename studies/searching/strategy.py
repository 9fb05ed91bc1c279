"""A strategy decides the runs of one arm's search, from the runs so far.

Every strategy keeps this contract, which `tests/studies/test_strategies.py` checks:

- It never asks for a run that its history holds, nor twice for one trial and slot.
- For a repeatable arm, neither the order in which runs finish nor the part of them that was stored changes anything.
- The winner is the complete trial with the lowest value.
"""

from abc import ABC, abstractmethod
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from solvers.values.progress import Cap
from studies.records import Outcome, TrialRecord
from studies.searching.history import History
from studies.searching.objective import Objective
from studies.spaces.space import Candidate, Space

MOST_LOSSES_SHOWN = 1000


class NextRun(NamedTuple):
    """A run that a strategy wants."""

    trial: int
    candidate: Candidate
    slot: int
    cap: Cap | None = None
    number: int | None = None
    """How many came before, where a strategy counts them. The run's id ends with it, so the history has it."""


class Winner(NamedTuple):
    trial: int
    candidate: Candidate


class Progress(NamedTuple):
    trials: int
    runs_left: int
    """At most."""
    best: float | None


class Strategy(ABC):
    def __init__(self, space: Space, objective: Objective, history: History, seed: int) -> None:
        self.space, self.objective, self.history, self.seed = space, objective, history, seed
        self.arm, self.search = space.arm, space.arm.search
        self.settled: list[TrialRecord] = []
        """Trials that will never change, until the caller takes them away."""
        self.beyond_window = False
        """Whether a slot would stay idle just now, so that a full window is no reason for `ask` to wait."""
        self.background: Executor | None = None
        """For long computations, during which runs should still be handed out."""

    @abstractmethod
    def ask(self) -> NextRun | None:
        """The next run. None while it waits for runs under way; with none under way, the search is over."""

    @abstractmethod
    def tell(self, run: NextRun, outcome: Outcome) -> None: ...

    @abstractmethod
    def conclude(self) -> Winner | None:
        """End the search, also before the strategy would. No run is under way. None if no run has finished."""

    @abstractmethod
    def provisional(self) -> list[TrialRecord]:
        """The trials that further runs may change, as they stand."""

    @abstractmethod
    def progress(self) -> Progress: ...

    def record(
        self, trial: int, candidate: Candidate, state: str, value: float | None, slots: np.ndarray, losses: np.ndarray
    ) -> TrialRecord:
        arm, objective = self.arm, self.objective
        names = [objective.instances[slot % objective.count].name for slot in slots[:MOST_LOSSES_SHOWN].tolist()]
        shown = tuple(zip(names, losses[:MOST_LOSSES_SHOWN].tolist(), strict=True))
        return TrialRecord(
            arm.name, arm.algorithm, arm.problem, trial, state, value, len(slots), candidate.params, shown
        )


class NoSearch(Strategy):
    """For an arm with one setting, which goes straight to its validation."""

    def ask(self) -> NextRun | None:
        return None

    def tell(self, run: NextRun, outcome: Outcome) -> None:
        raise ValueError("it has asked for no run")

    def conclude(self) -> Winner | None:
        return Winner(0, next(self.space.grid()))

    def provisional(self) -> list[TrialRecord]:
        return []

    def progress(self) -> Progress:
        return Progress(0, 0, None)
