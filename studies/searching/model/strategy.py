"""The strategy of the sampler `model`: runs are chosen in small batches, each from a model of the runs before it.

For a repeatable arm, a batch sees exactly the runs up to a fixed distance before its end, and waits for those. For any
other arm it sees whatever has finished. A stored run keeps its number, so resuming needs no model for the past.
"""

from collections import deque
from collections.abc import Iterable
from functools import cached_property
from itertools import count, islice

import numpy as np
from threadpoolctl import ThreadpoolController

from studies.records import Outcome, TrialRecord
from studies.searching.history import History
from studies.searching.model import final_race
from studies.searching.model.batch import Batch, Phases, Proposal
from studies.searching.model.features import Features
from studies.searching.model.fitting import FIRST_FIT, Fitting
from studies.searching.model.reuse import Origin, WithOldRuns, origins_of
from studies.searching.model.run_log import RunLog, Runs
from studies.searching.model.surrogate import Observations, Surrogate
from studies.searching.model.trial_results import trial_results
from studies.searching.objective import Objective
from studies.searching.strategy import NextRun, Progress, Strategy, Winner
from studies.spaces.space import Candidate, Space, identity

SMALLEST_BATCH = 4
BATCH_SHARE = 1 / 24
LARGEST_BATCH = 128
"""A batch grows with the search, since each further run then changes less. It is at least a quarter of the window."""
BATCH_SHARE_UNDER_WAY = 1 / 8
"""Where the search follows the cluster, a batch is at least this share of the runs under way."""
PROBE_RUNS = 24
"""An arm whose first runs all fail gets no more."""


class ModelBased(Strategy):
    def __init__(self, space: Space, objective: Objective, history: History, seed: int) -> None:
        super().__init__(space, objective, history, seed)
        self._log = RunLog(space, objective)
        self._features = Features(space)
        # With one thread, sums come out alike on any number of cores, and the workers keep theirs.
        self._threads = ThreadpoolController()
        self._queue: deque[NextRun] = deque()
        self._fitting = Fitting(lambda count: self._observations(self._log.first_finished(count)))
        self._best: float | None = None
        self._concluded: list[TrialRecord] | None = None
        self._stored_settings = {trial: history.candidate(trial) for trial in sorted(history.runs)}
        self._stored_trials = {identity(each.setting): trial for trial, each in self._stored_settings.items() if each}
        self._stored = {
            run.number or 0: (trial, slot, run.outcome)
            for trial, runs in history.runs.items()
            for slot, run in runs.items()
        }
        self._unused_trials = (trial for trial in count() if trial not in history.params)
        self._skipped = 0
        """Numbers of runs that an earlier launch chose and never stored. The log counts without them."""
        if not self.arm.repeatable:
            self._skipped = max(self._stored, default=-1) + 1 - len(self._stored)
            self._take_stored(sorted(self._stored))

    def ask(self) -> NextRun | None:
        while not self._queue and self._add_batch():
            pass
        return self._queue.popleft() if self._queue else None

    def tell(self, run: NextRun, outcome: Outcome) -> None:
        self._log.finish((run.number or 0) - self._skipped, outcome)

    def conclude(self) -> Winner | None:
        self._take_stored(sorted(self._stored))
        log = self._log = self._log.finished_part()
        runs, slots = log.runs(len(log)), self.search.repeats * self.objective.count
        with self._threads.limit(limits=1):
            seen = self._observations(runs) if runs.succeeded.any() else None
            surrogate = Surrogate(seen, seen.fitted_kernel()) if seen else None
            finalists = final_race.finalists(surrogate, log, self._phases().race_from, slots)
            best = (
                final_race.winner(surrogate, np.array(finalists), log.defaults)
                if surrogate and finalists
                else min(finalists, default=None)
            )
            self._concluded = self._records(runs, surrogate, best, finalists)
        return None if best is None else Winner(log.latest_trial[best], log.candidates[best])

    def provisional(self) -> list[TrialRecord]:
        if self._concluded is not None:
            return self._concluded
        runs = self._log.runs(len(self._log))
        surrogate = None
        with self._threads.limit(limits=1):
            if runs.succeeded.any():
                seen = self._observations(runs)
                surrogate = Surrogate(seen, self._fitting.latest or seen.fitted_kernel())
            return self._records(runs, surrogate, None, [])

    def progress(self) -> Progress:
        return Progress(len(self._log.trials), self._phases().total - self.history.spending.runs, self._best)

    def _phases(self) -> Phases:
        spending = self.history.spending
        most = self.search.trials * self.search.repeats * self.objective.count
        return Phases.of(max(min(spending.runs + spending.runs_left, most), 1))

    def _add_batch(self) -> bool:
        """False if it must wait, or if no setting can have another run."""
        log, start, window = self._log, len(self._log), self.search.window
        size = max(SMALLEST_BATCH, window // 4, min(int(start * BATCH_SHARE), LARGEST_BATCH))
        under_way = start - log.finished
        size = max(size, int(under_way * BATCH_SHARE_UNDER_WAY)) if self.beyond_window else size
        size = min(size, max((self.search.runs or start + size) - start, 1))
        if all(number in self._stored for number in range(start, start + size)):
            self._take_stored(range(start, start + size))
            return True
        if start >= PROBE_RUNS and not log.any_ok and (log.finished or not self.beyond_window):
            return False
        phases, needed = self._phases(), start + size - max(window, 2 * size)
        if self.beyond_window and needed > log.finished:
            needed = FIRST_FIT if log.finished >= FIRST_FIT else 0
        if log.capping.on:  # Caps need some results, and the first runs are the longest.
            needed = max(needed, min(start, SMALLEST_BATCH))
        elif start + size <= phases.model_from:
            needed = 0
        if (log.finished_in_a_row if self.arm.repeatable else log.finished) < needed:
            return False
        runs = log.runs(seen := max(needed, 0) if self.arm.repeatable else start)
        if needed > 0:
            self._fitting.begin(log.runs(log.finished_in_a_row) if self.arm.repeatable else runs, self.background)
            if self.arm.repeatable and under_way and self._fitting.is_busy_with(runs):
                return False  # Other arms may have runs to hand out.
        with self._threads.limit(limits=1):
            surrogate = self._surrogate(runs) if needed > 0 else None
            for proposal in islice(
                Batch(self.space, self.objective, log, surrogate, phases, [self.seed, start], seen).proposals(), size
            ):
                if len(log) in self._stored:
                    self._take_stored([len(log)])
                else:
                    self._propose(proposal)
        return len(log) > start

    def _take_stored(self, numbers: Iterable[int]) -> None:
        for trial, slot, outcome in map(self._stored.pop, numbers):
            candidate = self._stored_settings[trial]
            assert candidate
            self._log.add(trial, candidate, slot)
            self._log.finish(len(self._log) - 1, outcome)

    def _propose(self, proposal: Proposal) -> None:
        trial = self._trial_of(proposal.candidate)
        self._queue.append(NextRun(trial, *proposal, len(self._log) + self._skipped))
        self._log.add(trial, proposal.candidate, proposal.slot)

    def _trial_of(self, candidate: Candidate) -> int:
        setting = self._log.find(candidate)
        if setting is not None and self._log.may_win(setting):
            return self._log.latest_trial[setting]
        stored = self._stored_trials.get(identity(candidate.setting))
        return next(self._unused_trials) if stored is None or stored in self._log.trials else stored

    def _observations(self, runs: Runs) -> Observations:
        seen = Observations(self.objective, self._features, self._log.points, runs)
        return WithOldRuns(seen, self._origins) if self._origins else seen

    @cached_property
    def _origins(self) -> list[Origin]:
        with self._threads.limit(limits=1):
            return origins_of(self.space, self._features)

    def _surrogate(self, runs: Runs) -> Surrogate | None:
        """None until a run has succeeded."""
        if not runs.succeeded.any():
            return None
        return Surrogate(self._observations(runs), self._fitting.kernel(runs, exact=self.arm.repeatable))

    def _records(
        self, runs: Runs, surrogate: Surrogate | None, winner: int | None, finalists: list[int]
    ) -> list[TrialRecord]:
        results = trial_results(self.objective, self._log, runs, surrogate, winner, finalists)
        records = [self.record(*result) for result in results]
        self._best = min((each.value or 0.0 for each in records if each.state == "complete"), default=None)
        return records
