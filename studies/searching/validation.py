"""The runs after the search: each arm's winner and its baseline on fresh seeds.

A winner that a wrong answer or its wrapper rules out gives way to the next best setting. Every such decision rests on
a fixed set of runs, so neither their order nor a resume changes it.
"""

import json
import random
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from studies.records import BASELINE, BASELINE_TRIAL, VALIDATION, Outcome, RunPlan, TrialRecord
from studies.searching.history import History
from studies.searching.strategy import Winner
from studies.seeds import derive_seed, run_id_stem, run_seed
from studies.spaces.space import Candidate, Space, identity
from studies.study import Study

T = TypeVar("T")

FIRST_ROUND_RUNS = 10
"""Or one on each instance, if that is more."""
MOST_CANDIDATES = 10
"""Of an arm's settings, at most so many are validated in turn."""
IN_ORDER = 5
"""So many follow the ranking, where nothing tells which of them would pass."""


def in_turn(contenders: Sequence[T], seed: int, slot: int) -> list[T]:
    """Their order in this slot: a random one, and then its mirror image. So a machine's drift hits all alike."""
    order = random.Random(derive_seed(seed, "turn", slot // 2)).sample(contenders, len(contenders))
    return order[::-1] if slot % 2 else order


class Series:
    """The runs of one setting. With n instances, slot s is repeat s // n on instance s % n."""

    def __init__(
        self, study: Study, space: Space, history: History, phase: str, trial: int, candidate: Candidate
    ) -> None:
        self._study, self._arm, self._history = study, space.arm, history
        self.phase, self.trial, self.candidate = phase, trial, candidate
        self.instances = study.problem(space.arm.problem).validation_instances
        self.length = space.arm.search.validation * len(self.instances)
        self.first_round = min(max(FIRST_ROUND_RUNS, len(self.instances)), self.length)
        self._stem = run_id_stem(study.seed, space.arm.name, space.arm.problem, phase, trial, candidate.setting)
        self.next_slot = self.finished = self.finished_in_first_round = 0
        self.any_ok = False
        self.ruled_out_in: int | None = None
        """The lowest slot whose run rules the setting out."""
        self._stored: set[int] = set()
        own_ids = set()
        for slot in range(self.length if self._stem in history.final_stems else 0):
            # More instances shift the slots, so a stored run is known by its instance and seed.
            if run := history.final_runs.get(
                (self._stem, self.instances[slot % len(self.instances)].name, self._seed(slot))
            ):
                self._stored.add(slot)
                own_ids.add(run.run_id)
                self.finish(slot, run.outcome)
        self.ruled_out_elsewhere = any(
            run.run_id not in own_ids and json.loads(run.params) == candidate.params for run in history.ruling_out
        )

    def plan(self, slot: int) -> RunPlan | None:
        """None if the run is stored."""
        if slot in self._stored:
            return None
        run_id = f"{self._stem}-{slot}"
        run_id += f"-{len(self.instances)}" * (run_id in self._history.final_ids)
        instance, params = self.instances[slot % len(self.instances)], self.candidate.params
        return self._study.plan(run_id, self._arm, self.phase, self.trial, instance, params, self._seed(slot))

    def finish(self, slot: int, outcome: Outcome) -> None:
        self.finished += 1
        self.finished_in_first_round += slot < self.first_round
        self.any_ok |= outcome.ok
        if outcome.rejected and (self.ruled_out_in is None or slot < self.ruled_out_in):
            self.ruled_out_in = slot

    def _seed(self, slot: int) -> int:
        repeat, instance = divmod(slot, len(self.instances))
        return run_seed(self._study.seed, self.instances[instance].identity, repeat, fresh=True)


class ArmValidation:
    def __init__(
        self, study: Study, space: Space, history: History, winner: Winner, others: Iterable[TrialRecord]
    ) -> None:
        """`others` are the best trials, in order."""
        self._study, self._space, self._history = study, space, history
        arm = space.arm
        self._wary = study.can_rule_out(arm)
        """Whether it looks at a candidate's first round before it starts the rest."""
        self._defaults = None if arm.baseline is None else space.accept(arm.baseline)
        self.tuned = Series(study, space, history, VALIDATION, *winner)
        self.baseline = None
        if self._defaults and self._defaults.params != winner.candidate.params:
            self.baseline = Series(study, space, history, BASELINE, BASELINE_TRIAL, self._defaults)
        taken = {identity(each.params) for each in (winner.candidate, self._defaults) if each}
        self._reserves = []
        for record in others:
            if identity(record.params) not in taken:
                taken.add(identity(record.params))
                self._reserves.append(record)
        self.replaced: list[Series] = []
        self._suspects: Counter[str] = Counter()
        """How many candidates each instance has ruled out."""
        self.abandoned = False
        """Whether an arm without a search was stopped, because all its first runs failed."""
        self._under_way: dict[str, tuple[Series, int]] = {}
        self._decide()

    @property
    def series(self) -> list[Series]:
        return [self.tuned, self.baseline] if self.baseline else [self.tuned]

    @property
    def runs_done(self) -> int:
        return sum(each.finished for each in self.series + self.replaced)

    @property
    def runs_left(self) -> int:
        return sum(max(each.length - each.finished, 0) for each in self.series)

    @property
    def ruled_out(self) -> set[int]:
        """The trials that the validation has found to be."""
        validated = [*self.replaced, self.tuned]
        return {each.trial for each in validated if each.ruled_out_in is not None or each.ruled_out_elsewhere}

    def must_wait(self, series: Series) -> bool:
        """Whether it takes its first round to tell if it goes on."""
        if series is not self.tuned or series.next_slot < series.first_round:
            return False
        undecided = (self._wary and self._has_reserve) or (self._unproven and not series.any_ok)
        return undecided and series.finished_in_first_round < series.first_round

    def hand_out(self, series: Series) -> RunPlan | None:
        slot, series.next_slot = series.next_slot, series.next_slot + 1
        if (plan := series.plan(slot)) is None:
            return None
        self._under_way[plan.run_id] = (series, slot)
        return replace(plan, is_baseline=bool(self._defaults and self._defaults.params == plan.task.params))

    def finish(self, run_id: str, outcome: Outcome) -> None:
        series, slot = self._under_way.pop(run_id)
        series.finish(slot, outcome)
        self._decide()

    @property
    def _unproven(self) -> bool:
        return not self._space.arm.search.trials

    @property
    def _has_reserve(self) -> bool:
        return bool(self._reserves) and len(self.replaced) + 1 < MOST_CANDIDATES

    def _decide(self) -> None:
        while self._has_reserve and self._gives_way(tuned := self.tuned):
            if tuned.ruled_out_in is not None:
                self._suspects[tuned.instances[tuned.ruled_out_in % len(tuned.instances)].name] += 1
            self.replaced.append(tuned)
            record = self._reserves.pop(self._next_reserve())
            candidate = Candidate(self._space.applying(record.params), record.params)
            self.tuned = Series(self._study, self._space, self._history, VALIDATION, record.trial, candidate)
        tuned = self.tuned
        if self._unproven and not tuned.any_ok and tuned.finished_in_first_round == tuned.first_round:
            self.abandoned, tuned.length = True, tuned.first_round

    def _gives_way(self, series: Series) -> bool:
        if series.ruled_out_elsewhere or series.ruled_out_in is None:
            return series.ruled_out_elsewhere
        if self._wary and series.ruled_out_in < series.first_round:
            return series.finished_in_first_round == series.first_round
        return series.finished == series.length

    def _next_reserve(self) -> int:
        """The best. But an instance that has ruled out two would rule out their like, so it must have passed those.

        Where none has met them, as with test instances, the later steps down the ranking grow threefold.
        """
        suspects = {name for name, count in self._suspects.items() if count > 1}
        for index, record in enumerate(self._reserves):
            if suspects <= {name for name, _ in record.losses}:
                return index
        return min(3 ** max(len(self.replaced) + 1 - IN_ORDER, 0), len(self._reserves)) - 1


class Validation:
    """Of all arms on one problem, which take turns in each slot."""

    def __init__(self, arms: Sequence[ArmValidation], seed: int) -> None:
        self._arms, self._seed = arms, seed
        self._turn: deque[RunPlan] = deque()

    def take(self) -> RunPlan | None:
        while not self._turn:
            contenders = [(arm, series) for arm in self._arms for series in arm.series]
            slot = min((each.next_slot for _, each in contenders if each.next_slot < each.length), default=None)
            if slot is None:
                return None
            due = [pair for pair in in_turn(contenders, self._seed, slot) if pair[1].next_slot == slot < pair[1].length]
            if any(arm.must_wait(series) for arm, series in due):
                return None
            self._turn.extend(plan for arm, series in due if (plan := arm.hand_out(series)))
        return self._turn.popleft()
