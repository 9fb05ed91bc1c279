"""Decides which runs a study needs. It is a state machine: it runs nothing and waits for nothing."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from solvers.values.records import Resources
from studies.records import ArmProgress, Outcome, RunPlan, StoredRun, TrialRecord
from studies.searching.arm_search import ArmSearch
from studies.searching.validation import Validation
from studies.showing.journal import Journal
from studies.study import Study


class Planner:
    """Any subset of an undisturbed launch's settled trials and runs is a valid past, and leads to the same end."""

    def __init__(
        self, study: Study, journal: Path, past_trials: Iterable[TrialRecord], past_runs: Iterable[StoredRun]
    ) -> None:
        trials: dict[tuple[str, str], list[TrialRecord]] = defaultdict(list)
        runs: dict[tuple[str, str], list[StoredRun]] = defaultdict(list)
        for record in past_trials:
            trials[record.arm, record.problem].append(record)
        for run in past_runs:
            runs[run.arm, run.problem].append(run)
        keys = [(arm, (arm.name, arm.problem)) for arm in study.arms]
        self._searches = [ArmSearch(study, arm, trials.pop(key, ()), runs.pop(key, ())) for arm, key in keys]
        self._journal = Journal(journal, study, [search.space.varied() for search in self._searches])
        self._turns = deque(self._searches)
        self._by_key = {key: search for (_, key), search in zip(keys, self._searches, strict=True)}
        self._seed = study.seed
        self._unvalidated = [[each for each in self._searches if each.arm.problem == p.kind] for p in study.problems]
        self._validations: list[Validation] = []
        self._under_way: dict[str, ArmSearch] = {}
        self._taken: Counter[Resources] = Counter()
        self.slots: Mapping[Resources, int] = {}
        """How many runs with these needs would fill the cluster. Arms that follow it share what is idle."""
        self._shown_as_failed: set[tuple[ArmSearch, int]] = set()
        self._settled: list[TrialRecord] = []
        self._provisional: dict[ArmSearch, list[TrialRecord]] = {}
        self._changed = set(self._searches)
        for search in self._searches:
            self._collect(search)
        self.provisional_trials()
        self._journal.publish()

    def take(self) -> RunPlan | None:
        """The next run, from each arm in turn. None means that there is nothing to do until more runs finish."""
        idle = bool(self.slots) and sum(self._taken[needs] / slots for needs, slots in self.slots.items() if slots) < 1
        for _ in range(len(self._turns)):
            search = self._turns[0]
            self._turns.rotate(-1)
            if plan := search.take(idle_slot=idle):
                return self._hand_out(plan)
        # A problem's validation begins when the last of its searches has ended.
        for searches in [each for each in self._unvalidated if not any(search.searching for search in each)]:
            self._unvalidated.remove(searches)
            self._validations.append(Validation([each.validation for each in searches if each.validation], self._seed))
        for validation in self._validations:
            if plan := validation.take():
                return self._hand_out(plan)
        return None

    def finish(self, run_id: str, outcome: Outcome) -> None:
        search = self._under_way.pop(run_id)
        self._taken[search.arm.resources] -= 1
        if search.searching:
            self._changed.add(search)
        search.finish(run_id, outcome)
        self._collect(search)

    @contextmanager
    def fitting_in_background(self) -> Iterator[None]:
        """Meanwhile a second thread fits the models, and `take` goes on handing out runs."""
        from threadpoolctl import threadpool_limits

        # The limit holds for the whole process, so neither thread may lift it while the other computes.
        with threadpool_limits(1):
            thread = ThreadPoolExecutor(1, "fitting")
            try:
                for search in self._searches:
                    search.use_background(thread)
                yield
            finally:
                for search in self._searches:
                    search.use_background(None)
                thread.shutdown(cancel_futures=True)

    def drain_trials(self) -> list[TrialRecord]:
        """The trials that have been settled since the last call, apart from those of the past."""
        records, self._settled = self._settled, []
        return records

    def provisional_trials(self) -> list[TrialRecord]:
        """All other trials as they stand now. It can take a while, and brings the journal up to date."""
        for search in filter(self._changed.__contains__, self._searches):
            before, self._provisional[search] = self._provisional.get(search), search.provisional()
            if before != self._provisional[search]:
                for record in self._provisional[search]:
                    self._journal.put(record)
        self._changed.clear()
        for search in self._searches:  # Optuna's best trial must not be one that is ruled out.
            for record in search.ruled_out():
                if (search, record.trial) not in self._shown_as_failed:
                    self._shown_as_failed.add((search, record.trial))
                    self._journal.put(replace(record, state="failed", value=None))
        self._journal.revise()
        return [record for search in self._searches for record in self._provisional[search]]

    @property
    def done(self) -> bool:
        return all(search.done for search in self._searches)

    @property
    def abandoned(self) -> list[str]:
        """The arms that were stopped because all their runs failed: `arm`, or `arm/problem` among several problems."""
        return [search.study.label(search.arm) for search in self._searches if search.abandoned]

    def winners(self) -> dict[tuple[str, str], int]:
        """The winning trial of each search that has ended, by arm and problem."""
        return {key: each.validation.tuned.trial for key, each in self._by_key.items() if each.validation}

    def progress(self) -> list[ArmProgress]:
        return [search.progress() for search in self._searches]

    def close(self) -> None:
        self._journal.close()

    def _hand_out(self, plan: RunPlan) -> RunPlan:
        search = self._under_way[plan.run_id] = self._by_key[plan.arm, plan.problem]
        self._taken[search.arm.resources] += 1
        return plan

    def _collect(self, search: ArmSearch) -> None:
        for record in search.drain_settled():
            self._journal.put(record)
            if search.history.records.pop(record.trial, None) is None:
                self._settled.append(record)
