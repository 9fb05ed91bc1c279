"""One arm on one problem: its strategy's search within the budget, and then the runs that validate it."""

import heapq
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace

from studies.arm import MOST_UNDER_WAY, Arm
from studies.records import SEARCH, ArmProgress, Outcome, RunPlan, StoredRun, TrialRecord
from studies.searching.history import History
from studies.searching.objective import Objective
from studies.searching.strategy import NextRun, NoSearch, Strategy
from studies.searching.validation import ArmValidation
from studies.seeds import derive_seed, run_id_stem, run_seed
from studies.spaces.space import Space
from studies.study import Study

MOST_RESERVES = 200
"""So many of the best trials are kept, in case the validation rules the winner out."""


def _strategy_class(arm: Arm) -> type[Strategy]:
    if not arm.search.trials:
        return NoSearch
    if arm.search.sampler == "model":
        from studies.searching.model.strategy import ModelBased

        return ModelBased
    from studies.searching.racing import Racing

    return Racing


class ArmSearch:
    def __init__(self, study: Study, arm: Arm, trials: Iterable[TrialRecord], runs: Iterable[StoredRun]) -> None:
        self.study, self.arm = study, arm
        self._problem = problem = study.problem(arm.problem)
        self.space = Space(arm, problem)
        self._objective = Objective(problem, arm.budget, study.seed)
        self.history = History(self.space, self._objective, study.seed, trials, runs)
        self.spent = self.history.spending
        seed = derive_seed(study.seed, arm.name, arm.problem)
        self._strategy = _strategy_class(arm)(self.space, self._objective, self.history, seed)
        self._most_runs = study.search_runs(arm)
        self._under_way: dict[str, NextRun] = {}
        self._next: NextRun | None = None
        self._settled: list[TrialRecord] = []
        self._best: list[TrialRecord] = []
        self.searching = True
        self.validation: ArmValidation | None = None
        """Once the search has ended with a winner."""
        self._end_search_if_over()

    @property
    def done(self) -> bool:
        return not self.searching and not (self.validation and self.validation.runs_left)

    @property
    def abandoned(self) -> bool:
        return not self.searching and (self.validation is None or self.validation.abandoned)

    def use_background(self, background: Executor | None) -> None:
        self._strategy.background = background

    def take(self, *, idle_slot: bool = False) -> RunPlan | None:
        """The next run of the search."""
        if not self.searching:
            return None
        run, self._next = self._next or self._ask(idle_slot=idle_slot), None
        if run is None:
            return None
        arm, study, count = self.arm, self.study, self._objective.count
        repeat, instance = run.slot // count, self._objective.instances[run.slot % count]
        listed = self._problem.instance_numbers[instance.name] - 1
        number = repeat * count + listed if run.number is None else run.number
        run_id = f"{run_id_stem(study.seed, arm.name, arm.problem, SEARCH, run.trial, run.candidate.setting)}-{number}"
        seed = run_seed(study.seed, instance.identity, repeat, fresh=False)
        self._under_way[run_id] = run
        return study.plan(run_id, arm, SEARCH, run.trial, instance, run.candidate.params, seed, run.cap)

    def finish(self, run_id: str, outcome: Outcome) -> None:
        if self.validation:
            self.validation.finish(run_id, outcome)
            return
        run = self._under_way.pop(run_id)
        self.history.count(run.trial, outcome)
        self._strategy.tell(run, outcome)
        self._end_search_if_over()

    def drain_settled(self) -> list[TrialRecord]:
        """The trials that will never change, each once."""
        records, self._settled = self._settled, []
        return records

    def provisional(self) -> list[TrialRecord]:
        return [replace(each, ran=self.history.times.get(each.trial)) for each in self._strategy.provisional()]

    def ruled_out(self) -> list[TrialRecord]:
        """The trials that passed the search and not the validation."""
        trials = self.validation.ruled_out if self.validation else ()
        return [record for record in self._best if record.trial in trials] if trials else []

    def progress(self) -> ArmProgress:
        arm, validation, (trials, left, best) = self.arm, self.validation, self._strategy.progress()
        finals = validation.runs_left if validation else self.study.final_runs(arm) * self.searching
        left = finals + min(left, self.spent.runs_left) * self.searching
        phase = "abandoned" if self.abandoned else "done" if self.done else "search" if self.searching else "validation"
        runs = self.spent.runs + (validation.runs_done if validation else 0)
        return ArmProgress(arm.name, arm.problem, phase, trials, arm.search.trials, runs, left, best, finals)

    def _ask(self, *, idle_slot: bool = False) -> NextRun | None:
        under_way, left = len(self._under_way), self.spent.runs_left
        if left <= under_way:
            return None
        most = MOST_UNDER_WAY * min(self.spent.runs + left, self._most_runs)
        self._strategy.beyond_window = idle_slot and self.arm.follows_cluster and under_way < most
        return self._strategy.ask()

    def _end_search_if_over(self) -> None:
        if not self._under_way and not self._next:
            self._next = self._ask()
            self.searching = self._next is not None
        winner = None if self.searching else self._strategy.conclude()
        settled = [replace(each, ran=self.history.times.pop(each.trial, None)) for each in self._strategy.settled]
        self._strategy.settled.clear()
        self._settled += settled
        self._best += settled + (self.provisional() if winner else [])
        if winner or len(self._best) > 2 * MOST_RESERVES:
            valued = (record for record in self._best if record.value is not None)
            self._best = heapq.nsmallest(MOST_RESERVES, valued, lambda r: (r.value, r.state != "complete", r.trial))
        if winner:
            self.validation = ArmValidation(self.study, self.space, self.history, winner, self._best)
