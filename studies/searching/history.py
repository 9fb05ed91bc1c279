"""What earlier launches stored for one arm, in the terms of its search."""

import json
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from studies.records import Outcome, StoredRun, TrialRecord
from studies.searching.objective import Objective
from studies.searching.spending import Spending
from studies.seeds import search_repeat
from studies.spaces.space import Candidate, Space


class PastRun(NamedTuple):
    number: int | None
    """That of its request."""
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
        self.final_runs: dict[str, tuple[str, int]] = {}
        """The instance and seed of each run after the search, by its id."""
        places = {instance.name: place for place, instance in enumerate(objective.instances)}
        parse = lru_cache(maxsize=4096)(json.loads)
        for run in runs:
            if run.phase != "search":
                self.final_runs[run.run_id] = (run.instance, run.seed)
                continue
            self.spending.add(run.outcome)
            params, place, number = parse(run.params), places.get(run.instance), run.run_id.rpartition("-")[2]
            if self.params.setdefault(run.trial, params) == params and place is not None:
                slot = search_repeat(seed, objective.instances[place].identity, run.seed) * objective.count + place
                past = PastRun(int(number) if number.isdigit() else None, run.outcome)
                self.runs.setdefault(run.trial, {})[slot] = past

    def candidate(self, trial: int) -> Candidate | None:
        params = self.params.get(trial)
        return None if params is None else Candidate(self._space.applying(params), params)
