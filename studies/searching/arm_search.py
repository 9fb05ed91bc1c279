"""The search of one arm on one problem, under the ordered window, and the validation that follows it.

Trials are told in order, and each is asked at a fixed point in that order. What a trial runs depends only on its own
outcomes and on the trials told before it was asked, so the order in which runs finish changes nothing.
"""

import heapq
import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from studies.arm import Arm, Setting
from studies.loss import objective_for
from studies.records import BASELINE_TRIAL, ArmProgress, Outcome, TrialRecord
from studies.searching import racing
from studies.searching.samplers import sampler_for
from studies.searching.series import Series
from studies.showing.journal import Journal
from studies.spaces.space import Candidate, Space
from studies.study import Study

PROBE_RUNS = 10
"""A trial whose first runs all fail gets no more."""
PROBE_TRIALS = 8
"""An arm whose first trials have nothing but failed runs gets no more."""


class Leader(NamedTuple):
    """The best trial so far. One with failed runs leads only while all have some."""

    failed_share: float
    value: float
    trial: int
    candidate: Candidate
    losses: list[float]


@dataclass
class Trial:
    series: Series
    stored: TrialRecord | None
    rival: Leader | None
    record: TrialRecord | None = None
    """Set once it needs no more runs."""
    losses: list[float] = field(default_factory=list)


class ArmSearch:
    def __init__(
        self,
        study: Study,
        arm: Arm,
        journal: Journal,
        past_trials: dict[int, TrialRecord],
        past_runs: Mapping[str, Outcome],
    ) -> None:
        problem = study.problem(arm.problem)
        self.study, self.arm = study, arm
        self.new_records: list[TrialRecord] = []
        self.abandoned = False
        self._past_trials, self._past_runs = past_trials, past_runs
        self._space = Space(arm, problem)
        self._objective = objective_for(problem, arm.budget)
        self._sampler = sampler_for(self._space, study.seed)
        varied = self._space.varied()
        fixed = {name: value for name, value in arm.fixed.items() if name not in varied}
        about = {"algorithm": arm.algorithm, "problem": arm.problem, "minimize": problem.minimize, "fixed": fixed}
        self._journal = journal.add_study(study.label(arm), varied, about)
        self._open: deque[Trial] = deque()
        self._told = self._told_runs = 0
        self._leader: Leader | None = None
        self._finals: list[Series] | None = None
        self._ready: list[tuple[int, Series]] = []
        """A heap of the series with waiting runs. The oldest trial goes first, since the window waits for it."""
        self._advance()

    @property
    def done(self) -> bool:
        return self._finals is not None and all(series.idle for series in self._finals)

    def take(self) -> tuple[Series, int] | None:
        if not self._ready:
            return None
        series = self._ready[0][1]
        index = series.waiting.popleft()
        if not series.waiting:
            heapq.heappop(self._ready)
        return series, index

    def finish(self, series: Series, index: int, outcome: Outcome) -> None:
        series.finish(index, outcome)
        if series.phase == "search":
            self._run(self._open[series.trial - self._told])
            self._advance()

    def progress(self) -> ArmProgress:
        search, finals = self.arm.search, self._finals or []
        under_way = [trial.series for trial in self._open] + finals
        unfinished = [trial.series for trial in self._open if trial.record is None] + finals
        left = sum(series.length - len(series.outcomes) for series in unfinished)
        if self._finals is None:
            unasked = search.trials - self._told - len(self._open)
            left += unasked * self.study.trial_runs(self.arm) + self.study.final_runs(self.arm)
        phase = "abandoned" if self.abandoned else "done" if self.done else "validation" if finals else "search"
        runs = self._told_runs + sum(len(series.outcomes) for series in under_way)
        best = self._leader.value if self._leader and not self._leader.failed_share else None
        arm = self.arm
        return ArmProgress(arm.name, arm.problem, phase, self._told, search.trials, runs, left, best, arm.budget)

    def _advance(self) -> None:
        while True:
            while self._may_ask(self._told + len(self._open)):
                self._ask(self._told + len(self._open))
            if not self._open:
                self._validate()
                return
            if self._open[0].record is None:
                return
            self._tell(self._open[0].record, self._open.popleft())

    def _may_ask(self, number: int) -> bool:
        on_probation = self._leader is None and number >= PROBE_TRIALS
        return number < self.arm.search.trials and self._told >= self._sampler.told_before(number) and not on_probation

    def _ask(self, number: int) -> None:
        stored = self._past_trials.pop(number, None)
        candidate = self._sampler.ask(number, self._setting_of(stored) if stored else None)
        self._open.append(Trial(Series(self.study, self.arm, "search", number, candidate), stored, self._leader))
        self._run(self._open[-1])

    def _setting_of(self, record: TrialRecord) -> Setting:
        named = self.arm.fixed.keys() | self.arm.axes.keys()
        return {name: value for name, value in record.params.items() if name in named}

    def _run(self, trial: Trial) -> None:
        """Release whatever runs the trial has earned, and conclude it if there are none to wait for."""
        series = trial.series
        while trial.record is None:
            earned = self._earned(trial)
            if earned is None:
                return
            if earned > series.released:
                self._release(series, earned)
            elif series.idle:
                trial.record = trial.stored or self._conclude(trial)
            else:
                return

    def _earned(self, trial: Trial) -> int | None:
        """How many runs the trial should have had by now, or None while it waits for a rival."""
        series = trial.series
        if series.idle:
            trial.losses = [self._objective.loss(index, series.outcomes[index]) for index in range(series.released)]
        if trial.stored:
            return min(trial.stored.runs, series.length)
        if not self.arm.search.racing:
            return series.length if series.any_ok else min(PROBE_RUNS, series.length)
        if series.released == 0 or not series.idle or series.released == series.length:
            return min(series.released or racing.FIRST_STAGE, series.length)
        if self._told == 0 and series.trial > 0:
            return None
        if not series.any_ok:
            return series.released
        if trial.rival is None or trial.rival.failed_share:
            return series.length
        if math.inf in trial.losses or racing.beaten(self._objective, trial.losses, trial.rival.losses):
            return series.released
        return min(racing.next_stage(series.released), series.length)

    def _release(self, series: Series, up_to: int) -> None:
        queued = bool(series.waiting)
        series.release(up_to, self._past_runs)
        if series.waiting and not queued:
            heapq.heappush(self._ready, (series.trial, series))

    def _conclude(self, trial: Trial) -> TrialRecord:
        series, arm = trial.series, self.arm
        value: float | None
        if math.inf in trial.losses:
            state, value = "failed", None
        elif trial.rival and series.released < series.length:
            state, value = "pruned", racing.estimate(self._objective, trial.losses, trial.rival.losses)
        else:
            state, value = "complete", self._objective.value(trial.losses)
        params = next(iter(series.candidate.params.values()))
        return TrialRecord(arm.name, arm.algorithm, arm.problem, series.trial, state, value, series.released, params)

    def _tell(self, record: TrialRecord, trial: Trial) -> None:
        self._told += 1
        self._told_runs += record.runs
        self._sampler.tell(record.trial, math.inf if record.value is None else record.value)
        self._journal.add(record, trial.series.started)
        if not trial.stored:
            self.new_records.append(record)
        finite = [loss for loss in trial.losses if loss < math.inf]
        if finite and record.state != "pruned":
            value = self._objective.value(finite) if record.value is None else record.value
            rank = (1 - len(finite) / len(trial.losses), value, record.trial)
            if self._leader is None or rank < self._leader[:3]:
                self._leader = Leader(*rank, trial.series.candidate, trial.losses)
        if self._told == 1:
            # The first window was asked with nothing to race against, so it races against the first trial.
            for other in self._open:
                other.rival = self._leader
                self._run(other)

    def _validate(self) -> None:
        self._finals = []
        self.abandoned = self._leader is None
        if self._leader is None or not self.arm.search.validation:
            return
        self._finals.append(Series(self.study, self.arm, "validation", self._leader.trial, self._leader.candidate))
        if self.arm.baseline is not None and (defaults := self._space.accept(self.arm.baseline)):
            self._finals.append(Series(self.study, self.arm, "baseline", BASELINE_TRIAL, defaults))
        for series in self._finals:
            self._release(series, series.length)
