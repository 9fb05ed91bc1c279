"""The strategy in which a sampler proposes trials, and each trial races against the best one before it.

For a repeatable arm, trials are told to the sampler in order, and each meets the leader of a fixed point in that order.
What a trial runs then depends only on its own outcomes and on the trials told by that point. For any other arm a trial
is told as soon as it ends, and meets the leader of the moment.
"""

import heapq
import math
from collections import deque
from dataclasses import dataclass, field, replace
from itertools import takewhile

import numpy as np

from solvers.values.progress import Cap
from studies.arm import MOST_UNDER_WAY
from studies.records import Outcome, TrialRecord
from studies.searching import paired_test
from studies.searching.capping import Capping
from studies.searching.history import History, PastRun
from studies.searching.leaders import Finisher, Lead, Leaders
from studies.searching.objective import Measured, Objective
from studies.searching.paired_test import Pairing
from studies.searching.samplers import sampler_for
from studies.searching.spending import SHORTEST_TRIAL, shortens_trials, trial_length
from studies.searching.strategy import NextRun, Progress, Strategy, Winner
from studies.spaces.space import Candidate, Space

PROBE_RUNS = 10
"""A trial whose first runs all fail gets no more."""
PROBE_TRIALS = 8
"""An arm whose first trials have nothing but failed runs gets no more."""
MOST_OPEN_TRIALS = 10_000
"""While the window waits for a slow trial, proposals that depend on no result go ahead, up to so many."""


@dataclass
class Trial:
    number: int
    candidate: Candidate
    stored: TrialRecord | None
    past: dict[int, PastRun]
    lead: Lead | None = None
    """What it races against, once that is known."""
    earned: deque[NextRun] = field(default_factory=deque)
    """The runs of its stage that haven't been released."""
    released: int = 0
    waiting: deque[NextRun] = field(default_factory=deque)
    """Released, and not yet handed out."""
    measured: dict[int, Measured] = field(default_factory=dict)
    followed: dict[int, Outcome] = field(default_factory=dict)
    """Both by slot. These are the runs whose progress counts."""
    any_ok: bool = False
    capped: bool = False
    rejected: bool = False
    ended: bool = False
    """Whether it needs no more runs."""

    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        slots = sorted(self.measured)
        return np.array(slots, int), np.array([self.measured[slot] for slot in slots], float).reshape(-1, 3)


class Racing(Strategy):
    def __init__(self, space: Space, objective: Objective, history: History, seed: int) -> None:
        super().__init__(space, objective, history, seed)
        self._sampler = sampler_for(space, seed, history)
        # A search that has begun keeps the length of its trials, whatever its budget is now.
        self._stored_length = max(
            (each.runs for each in history.records.values() if each.state == "complete"), default=0
        )
        self._trials = self.search.trials
        self._leaders, self._capping = Leaders(objective), Capping(space, objective)
        self._open: dict[int, Trial] = {}
        """Asked, and not yet told."""
        self._length: int = self._affordable_length()
        self._ended: list[int] = []
        self._ready: list[int] = []
        """Heaps of trials. The oldest goes first, since the window waits for it."""
        self._held: set[int] = set()
        """Trials whose next runs wait for the budget, or for the arm's first finished run."""
        self._cut_short: list[TrialRecord] = []
        self._asked = self._told = self._told_runs = 0
        self._any_ok = False
        self._advance()

    def ask(self) -> NextRun | None:
        while not self._ready and self._find_work():
            self._advance()
        if not self._ready:
            return None
        waiting = self._open[self._ready[0]].waiting
        if len(waiting) == 1:
            heapq.heappop(self._ready)
        return waiting.popleft()

    def tell(self, run: NextRun, outcome: Outcome) -> None:
        trial = self._open[run.trial]
        self._take_in(trial, run.slot, outcome)
        if self.search.seconds and not self._told and not self._ended:  # The first runs show what a run costs.
            self._length = self._affordable_length()
        self._race(trial)
        self._advance()

    def conclude(self) -> Winner | None:
        while self._asked <= max(self.history.params, default=-1) and self._ask_sampler():
            pass
        for trial in list(self._open.values()):
            if trial.measured:
                self._tell_sampler(trial)
        self._open.clear()
        leader = self._leaders.lead.leader
        return Winner(leader.number, leader.candidate) if leader else None

    def provisional(self) -> list[TrialRecord]:
        leaders = self._leaders
        return self._cut_short + [
            self.record(each.number, each.candidate, "complete", leaders.value(each), each.slots, leaders.losses(each))
            for each in leaders.with_failures
            if not each.last_resort
        ]

    def progress(self) -> Progress:
        left = sum(self._length - len(trial.measured) for trial in self._open.values() if not trial.ended)
        leader = self._leaders.lead.leader
        best = self._leaders.value(leader) if leader else None
        return Progress(self._told, left + (self._trials - self._asked) * self._length, best)

    def _affordable_length(self) -> int:
        spending, begun = self.history.spending, [trial.released + len(trial.earned) for trial in self._open.values()]
        if max(begun, default=0) > SHORTEST_TRIAL:
            return self._length
        full = self.search.repeats * self.objective.count
        length = trial_length(self.search, self.objective.count, spending.runs + spending.runs_left)
        if self._stored_length >= SHORTEST_TRIAL and shortens_trials(self.search):
            length = self._stored_length
        return min(max(length, self.history.slots_met), full)

    def _advance(self) -> None:
        while True:
            while self._told >= self._sampler.told_before(self._asked) and self._ask_sampler():
                pass
            for number in sorted(self._held):
                self._race(self._open[number])
            if not self._ended or (self.arm.repeatable and self._ended[0] != self._told):
                return
            self._tell_sampler(self._open[heapq.heappop(self._ended)])
            late = [self._told + self.search.window - 1] if self._told > 1 else list(self._open)
            for trial in filter(None, map(self._open.get, late)):
                self._race(trial)

    def _find_work(self) -> bool:
        """Start something that needn't wait for the runs under way."""
        if self._held:
            return False
        if not self._sampler.learns(self._asked) and len(self._open) < MOST_OPEN_TRIALS and self._ask_sampler():
            return True
        if not self.arm.repeatable and not self._told:
            for trial in self._open.values():
                if trial.lead is None and not trial.ended and len(trial.measured) == trial.released:
                    trial.lead = self._leaders.lead
                    self._race(trial)
                    return True
        return self.beyond_window and len(self._open) < self.search.trials * MOST_UNDER_WAY and self._ask_sampler()

    def _ask_sampler(self) -> bool:
        number, history = self._asked, self.history
        if number >= self._trials or (self._told >= PROBE_TRIALS and not self._any_ok):
            return False
        candidate = self._sampler.ask(number, history.candidate(number))
        if candidate is None:
            self._trials = number
            return False
        self._asked += 1
        trial = Trial(number, candidate, history.records.get(number), history.runs.pop(number, {}))
        self._open[number] = trial
        if len(trial.past) >= (trial.stored.runs if trial.stored else self._length):
            for slot, run in trial.past.items():
                self._take_in(trial, slot, run.outcome)
            trial.released, trial.ended = len(trial.past), True
            heapq.heappush(self._ended, number)
        self._race(trial)
        return True

    def _take_in(self, trial: Trial, slot: int, outcome: Outcome) -> None:
        trial.measured[slot] = self.objective.measured(outcome, slot)
        if outcome.curve:
            trial.followed[slot] = outcome
        trial.any_ok |= outcome.ok
        trial.capped |= outcome.capped_at is not None
        trial.rejected |= outcome.rejected
        self._any_ok |= outcome.ok or outcome.rejected

    def _race(self, trial: Trial) -> None:
        """Release whatever runs the trial has earned, and end it if there are none to wait for."""
        known = trial.number == 0 or self._told > 0
        if not self.arm.repeatable:
            trial.lead = self._leaders.lead if known else trial.lead
        elif trial.lead is None and known and trial.number < self._told + self.search.window:
            trial.lead = self._leaders.lead
        self._held.discard(trial.number)
        while not trial.ended:
            if not self._release(trial):
                self._held.add(trial.number)
                return
            earned = self._earned(trial)
            if earned is not None and earned > trial.released:
                trial.earned.extend(self._next_runs(trial, np.arange(trial.released, earned)))
            elif earned is not None and len(trial.measured) == trial.released:
                trial.ended = True
                heapq.heappush(self._ended, trial.number)
            else:
                return

    def _earned(self, trial: Trial) -> int | None:
        """How many runs the trial should have had by now, or None while it waits for a rival."""
        released, length, objective = trial.released, self._length, self.objective
        if trial.stored and not self._capping.on:
            return min(trial.stored.runs, length)
        if not self.search.racing:
            return length if trial.any_ok else min(PROBE_RUNS, length)
        if len(trial.measured) < released or released == length or trial.capped or trial.rejected:
            return released
        stage = min(paired_test.next_stage(released, objective.count), length)
        if self._capping.on and trial.lead is None:
            return None
        if trial.stored or released == 0:
            return min(trial.stored.runs, stage) if trial.stored else stage
        if not trial.any_ok and (objective.count == 1 or released >= PROBE_RUNS):
            return released
        if trial.lead is None:
            return None
        if trial.lead.leader is None:
            return length if trial.any_ok else stage
        return released if paired_test.beaten(objective, self._pairing(trial, trial.lead), length) else stage

    def _next_runs(self, trial: Trial, slots: np.ndarray) -> list[NextRun]:
        caps: list[Cap | None] = [None] * len(slots)
        rival = trial.lead.leader if trial.lead and self._capping.on else None
        if trial.lead and rival and len(rival.slots) == self._length:
            setting, pairing = trial.candidate.setting, self._pairing(trial, trial.lead)
            caps = self._capping.beside_rival(setting, slots, trial.number, trial.lead, pairing)
        return [NextRun(trial.number, trial.candidate, *run) for run in zip(slots.tolist(), caps, strict=True)]

    def _release(self, trial: Trial) -> bool:
        """False if some of its earned runs must wait."""
        if not trial.earned or (trial.number >= PROBE_TRIALS and not self._any_ok):
            return not trial.earned
        queued, allowance = bool(trial.waiting), self._allowance(trial)
        while trial.earned and trial.released < allowance:
            run = trial.earned.popleft()
            trial.released += 1
            if run.slot in trial.past:
                self._take_in(trial, run.slot, trial.past[run.slot].outcome)
            else:
                trial.waiting.append(run)
        if trial.waiting and not queued:
            heapq.heappush(self._ready, trial.number)
        return not trial.earned

    def _allowance(self, trial: Trial) -> int:
        """The runs that it may have whatever the earlier trials will take, so that the budget always ends alike."""
        if self.search.runs is None or not self.arm.repeatable:
            return self._length
        earlier = takewhile(lambda other: other is not trial, self._open.values())
        taken = sum(other.released if other.ended else self._length for other in earlier)
        return self.search.runs - self._told_runs - taken

    def _pairing(self, trial: Trial, lead: Lead) -> Pairing:
        (slots, measured), rival, objective = trial.arrays(), lead.leader, self.objective
        assert rival
        extremes = lead.extremes.including(slots, measured)
        theirs = objective.losses(rival.slots, rival.measured, extremes)
        value = objective.value(rival.slots, theirs) if rival.value is None else rival.value
        if len(rival.slots) < self._length:
            shared = np.isin(slots, rival.slots)
            slots, measured = slots[shared], measured[shared]
        return Pairing(
            slots, objective.losses(slots, measured, extremes), theirs[rival.slots.searchsorted(slots)], value
        )

    def _complete_capped_runs(self, trial: Trial) -> None:
        """Learn from the progress of the trial's runs, and give those that it capped their likely endings."""
        (slots, measured), known = trial.arrays(), self._leaders.lead.runs
        for number, slot in enumerate(slots.tolist(), known):
            if slot in trial.followed:
                self._capping.add(number, trial.candidate.setting, slot, trial.followed[slot])
        measured = self._capping.completed(known + np.arange(len(slots)), measured, known + len(slots))
        trial.measured = dict(zip(slots.tolist(), map(tuple, measured.tolist()), strict=True))

    def _tell_sampler(self, trial: Trial) -> None:
        if trial.followed:
            self._complete_capped_runs(trial)
        (slots, measured), leaders, stored = trial.arrays(), self._leaders, trial.stored
        whole = len(slots) == self._length and not trial.capped
        lead = trial.lead if trial.ended and trial.lead and trial.lead.leader else leaders.lead
        failures = bool(measured[:, 2].any())
        extremes = leaders.lead.extremes.including(slots, measured) if failures else leaders.lead.extremes
        losses = self.objective.losses(slots, measured, extremes)
        value: float | None
        if not trial.any_ok or trial.rejected:
            state, value = "failed", None
        elif whole or lead.leader is None:
            state, value = "complete", self.objective.value(slots, losses)
        else:
            state, value = "pruned", paired_test.estimate(self.objective, self._pairing(trial, lead))
        record = self.record(trial.number, trial.candidate, state, value, slots, losses)
        final = trial.ended
        if stored:
            record = replace(stored, losses=record.losses)
            value = value if stored.value is None else stored.value
        finisher = None
        if record.state == "complete" or (record.state == "failed" and whole and trial.any_ok and not trial.rejected):
            priced = final and record.state == "complete" and not stored and failures
            finisher = Finisher(
                trial.number, trial.candidate, slots, measured, None if priced else value, record.state == "failed"
            )
        leaders.add(slots, measured, finisher)
        if not final and not stored:
            self._cut_short.append(record)
        elif not finisher or finisher.value is not None:
            self.settled.append(record)
        del self._open[trial.number]
        self._held.discard(trial.number)
        self._told += 1
        self._told_runs += record.runs
        self._sampler.tell(trial.number, math.inf if value is None else value)
