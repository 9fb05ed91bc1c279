"""What earlier launches stored for one arm, in the terms of its search."""

import json
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from studies.records import SEARCH, Outcome, StoredRun, TrialRecord
from studies.searching.objective import Objective
from studies.searching.spending import Spending
from studies.seeds import search_repeat
from studies.spaces.space import Candidate, Space


class PastRun(NamedTuple):
    number: int | None
    """With which its id ends."""
    outcome: Outcome


class History:
    """A stored run counts for a trial only if it has that trial's parameters, whatever this release would propose."""

    def __init__(
        self, space: Space, objective: Objective, seed: int, trials: Iterable[TrialRecord], runs: Iterable[StoredRun]
    ) -> None:
        self._space = space
        self.records = {record.trial: record for record in trials}
        self.params = {number: record.params for number, record in self.records.items()}
        """Of every trial that has a record or a run."""
        self.runs: dict[int, dict[int, PastRun]] = {}
        """By trial and slot."""
        self.spending = Spending(space.arm, objective.instances)
        """Also of the runs of this launch."""
        self.times: dict[int, tuple[float, float]] = {}
        """When each trial's runs began and ended, also in this launch."""
        self.final_runs: dict[tuple[str, str, int], StoredRun] = {}
        """The runs after the search, by the stem of their id, their instance and their seed."""
        first_slots = {instance.name: slot for slot, instance in enumerate(objective.instances)}
        parse = lru_cache(maxsize=4096)(json.loads)
        for run in runs:
            if run.phase != SEARCH:
                self.final_runs[run.run_id.partition("-")[0], run.instance, run.seed] = run
                continue
            self.count(run.trial, run.outcome)
            params, first, number = parse(run.params), first_slots.get(run.instance), run.run_id.rpartition("-")[2]
            if self.params.setdefault(run.trial, params) == params and first is not None:
                slot = search_repeat(seed, objective.instances[first].identity, run.seed) * objective.count + first
                past = PastRun(int(number) if number.isdigit() else None, run.outcome)
                self.runs.setdefault(run.trial, {})[slot] = past
        self.slots_met = 1 + max((max(slots) for slots in self.runs.values()), default=-1)
        self.final_stems = {stem for stem, _, _ in self.final_runs}
        self.final_ids = {run.run_id for run in self.final_runs.values()}
        self.ruling_out = [run for run in self.final_runs.values() if run.outcome.rejected]

    def count(self, trial: int, outcome: Outcome) -> None:
        """Take note of a run of the search."""
        self.spending.add(outcome)
        if outcome.ran:
            began, ended = self.times.get(trial, outcome.ran)
            self.times[trial] = (min(began, outcome.ran[0]), max(ended, outcome.ran[1]))

    def candidate(self, trial: int) -> Candidate | None:
        params = self.params.get(trial)
        return None if params is None else Candidate(self._space.applying(params), params)
