"""The runs that a search has asked for, numbered in that order, and the distinct settings among them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from studies.records import Outcome, StoredRun
from studies.searching.capping import Capping
from studies.searching.history import History
from studies.searching.objective import Objective
from studies.spaces.space import Candidate, Identity, Space, identity


class Runs(NamedTuple):
    """Finished runs as columns."""

    settings: np.ndarray
    slots: np.ndarray
    measured: np.ndarray
    """Where progress has capped a run, its likely ending."""
    capped: np.ndarray
    succeeded: np.ndarray
    """Whether it finished and, where effort is minimised, solved its instance or narrowed a gap that counts."""
    rejected: np.ndarray

    def take(self, which: np.ndarray | slice) -> "Runs":
        return Runs(*(column[which] for column in self))


class RunLog:
    def __init__(self, space: Space, objective: Objective) -> None:
        self._space, self._objective = space, objective
        self._defaults = space.defaults()
        self.has_every_setting = False
        self.candidates: list[Candidate] = []
        """The settings. Elsewhere a setting is its index in this list."""
        self.latest_trial: list[int] = []
        self.slots_of: list[set[int]] = []
        self._indices: dict[Identity, int] = {}
        self._points = np.empty((64, len(space.axes)))
        self.trials: dict[int, list[int]] = {}
        """The numbers of each trial's runs."""
        self.settings: list[int] = []
        self.slots: list[int] = []
        self.outcomes: list[Outcome | None] = []
        self._results = np.empty((64, 7))
        self.capping = Capping(space, objective)
        self.finished = self.finished_in_a_row = 0
        self.any_ok = False
        self.rejected_at: dict[int, int] = {}
        """For each setting that its solver has ruled out, the number of the first run in which it did."""
        self.repeats = np.zeros(objective.count, int)
        """For each instance, the seeds that have been used."""
        self.last_use = np.full(objective.count, -1)

    def __len__(self) -> int:
        return len(self.outcomes)

    @property
    def points(self) -> np.ndarray:
        return self._points[: len(self.candidates)]

    def find(self, candidate: Candidate) -> int | None:
        return self._indices.get(identity(candidate.setting))

    @property
    def defaults(self) -> int | None:
        return self.find(self._defaults) if self._defaults else None

    def may_win(self, setting: int) -> bool:
        """Of several validated trials, the last one is the winner. So an extended search can't go back before it."""
        return self.latest_trial[setting] >= self._space.arm.earlier_winner

    def may_run(self, setting: int) -> bool:
        """An earlier setting can come back as a new trial, unless the study counts its trials."""
        return self.may_win(setting) or "trials" not in self._space.arm.search.given

    def add(self, trial: int, candidate: Candidate, slot: int) -> None:
        setting = self._indices.setdefault(identity(candidate.setting), len(self.candidates))
        if setting == len(self.candidates):
            self._points = _with_room(self._points, setting)
            self._points[setting] = self._space.positions(candidate.setting)
            self.candidates.append(candidate)
            self.latest_trial.append(trial)
            self.slots_of.append(set())
        self.latest_trial[setting] = max(self.latest_trial[setting], trial)
        self.slots_of[setting].add(slot)
        repeat, instance = divmod(slot, self._objective.count)
        self.repeats[instance], self.last_use[instance] = max(self.repeats[instance], repeat + 1), len(self)
        self.trials.setdefault(trial, []).append(len(self))
        self._results = _with_room(self._results, len(self))
        self._results[len(self)] = 0
        self.settings.append(setting)
        self.slots.append(slot)
        self.outcomes.append(None)

    def finish(self, number: int, outcome: Outcome) -> None:
        came_closer = outcome.remaining_gap < 1 and outcome.capped_at is None
        succeeded = outcome.ok and (self._objective.unit is None or bool(outcome.solved) or came_closer)
        self.outcomes[number] = outcome
        measured = self._objective.measured(outcome, self.slots[number])
        self._results[number] = (1, outcome.capped_at is not None, succeeded, outcome.rejected, *measured)
        self.capping.add(number, self.candidates[self.settings[number]].setting, self.slots[number], outcome)
        self.any_ok |= outcome.ok or outcome.rejected
        if outcome.rejected:
            self.rejected_at[self.settings[number]] = min(number, self.rejected_at.get(self.settings[number], number))
        self.finished += 1
        while self.finished_in_a_row < len(self) and self.outcomes[self.finished_in_a_row]:
            self.finished_in_a_row += 1

    def finished_part(self) -> "RunLog":
        """Without the runs that were chosen but never started."""
        if self.finished == len(self):
            return self
        log = RunLog(self._space, self._objective)
        for number, trial in sorted((number, trial) for trial, numbers in self.trials.items() for number in numbers):
            if outcome := self.outcomes[number]:
                log.add(trial, self.candidates[self.settings[number]], self.slots[number])
                log.finish(len(log) - 1, outcome)
        return log

    def first_finished(self, count: int) -> Runs:
        """With nothing that was learnt from later runs."""
        return self.runs(int(np.flatnonzero(self._results[: len(self), 0])[count - 1]) + 1)

    def runs(self, count: int) -> Runs:
        """The finished ones among the first so many."""
        finished, capped, succeeded, rejected = self._results[:count, :4].T
        measured = self.capping.completed(np.arange(len(finished)), self._results[:count, 4:], count)
        settings, slots = np.array(self.settings[:count], int), np.array(self.slots[:count], int)
        return Runs(settings, slots, measured, capped > 0, succeeded > 0, rejected > 0).take(finished > 0)


def stored_log(space: Space, objective: Objective, seed: int, runs: Iterable[StoredRun]) -> RunLog:
    """Of a search's stored runs, whatever its sampler was, by trial."""
    history, log = History(space, objective, seed, (), runs), RunLog(space, objective)
    for trial, by_slot in sorted(history.runs.items()):
        for slot, run in sorted(by_slot.items()) if (candidate := history.candidate(trial)) else ():
            assert candidate
            log.add(trial, candidate, slot)
            log.finish(len(log) - 1, run.outcome)
    return log


def _with_room(array: np.ndarray, row: int) -> np.ndarray:
    return array if row < len(array) else np.vstack([array, np.empty_like(array)])
