"""Decides which runs a study needs. It is a deterministic state machine: it runs nothing and waits for nothing."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from pathlib import Path

from studies.records import ArmProgress, Outcome, RunPlan, TrialRecord
from studies.searching.arm_search import ArmSearch
from studies.searching.series import Series
from studies.showing.journal import Journal
from studies.study import Study

__all__ = ["ArmProgress", "Outcome", "Planner", "RunPlan", "TrialRecord"]


class Planner:
    """Any subset of an undisturbed launch's trials and runs is a valid past, and leads to the same end."""

    def __init__(
        self, study: Study, journal: Path, past_trials: Iterable[TrialRecord], past_runs: Mapping[str, Outcome]
    ) -> None:
        past: dict[tuple[str, str], dict[int, TrialRecord]] = defaultdict(dict)
        for record in past_trials:
            past[record.arm, record.problem][record.trial] = record
        self._journal = Journal(journal)
        self._searches = [
            ArmSearch(study, arm, self._journal, past[arm.name, arm.problem], past_runs) for arm in study.arms
        ]
        self._journal.publish()
        self._turns = deque(self._searches)
        self._under_way: dict[str, tuple[ArmSearch, Series, int]] = {}

    def take(self) -> RunPlan | None:
        """The next run, from each arm in turn. None means that there is nothing to do until more runs finish."""
        for _ in range(len(self._turns)):
            search = self._turns[0]
            self._turns.rotate(-1)
            if taken := search.take():
                series, index = taken
                plan = series.plan(index)
                self._under_way[plan.run_id] = (search, series, index)
                return plan
        return None

    def finish(self, run_id: str, outcome: Outcome) -> None:
        search, series, index = self._under_way.pop(run_id)
        search.finish(series, index, outcome)

    def drain_trials(self) -> list[TrialRecord]:
        """The trials told since the last call, apart from those of the past."""
        records = []
        for search in self._searches:
            records += search.new_records
            search.new_records.clear()
        return records

    @property
    def done(self) -> bool:
        return all(search.done for search in self._searches)

    @property
    def abandoned(self) -> list[str]:
        """The arms that were stopped because all their runs failed: `arm`, or `arm/problem` among several problems."""
        return [search.study.label(search.arm) for search in self._searches if search.abandoned]

    def progress(self) -> list[ArmProgress]:
        return [search.progress() for search in self._searches]

    def close(self) -> None:
        self._journal.close()
