"""One arm on one problem: its strategy's search within the budget, and then the runs that validate it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from solvers.values.records import Instance
from studies.arm import Arm
from studies.records import BASELINE_TRIAL, ArmProgress, Outcome, RunPlan, StoredRun, TrialRecord
from studies.searching.history import History
from studies.searching.objective import Objective
from studies.searching.strategy import Request, Strategy
from studies.seeds import derive_seed, digest, run_seed
from studies.spaces.space import Candidate, Space
from studies.study import Study


class Finalist(NamedTuple):
    """A setting that runs after the search."""

    phase: str
    trial: int
    candidate: Candidate
    is_baseline: bool


def _strategy_class(arm: Arm) -> type[Strategy]:
    if arm.search.sampler == "model":
        from studies.searching.model.strategy import ModelBased

        return ModelBased
    from studies.searching.racing import Racing

    return Racing


class ArmSearch:
    def __init__(self, study: Study, arm: Arm, trials: Iterable[TrialRecord], runs: Iterable[StoredRun]) -> None:
        self.study, self.arm = study, arm
        self.abandoned = False
        self._problem = problem = study.problem(arm.problem)
        self.space = Space(arm, problem)
        self._objective = Objective(problem, arm.budget, study.seed)
        self.history = History(self.space, self._objective, study.seed, trials, runs)
        self.spent = self.history.spending
        seed = derive_seed(study.seed, arm.name, arm.problem)
        self.strategy = _strategy_class(arm)(self.space, self._objective, self.history, seed)
        self._listed = {instance.name: place for place, instance in enumerate(problem.instances)}
        self._under_way: dict[str, Request] = {}
        self._next: Request | None = None
        self.searching = True
        self.finalists: list[Finalist] = []
        self.final_pairs = arm.search.validation * len(problem.validation_instances)
        """Of instance and seed."""
        self._stored_finals = {(key.partition("-")[0], *place) for key, place in self.history.final_runs.items()}
        self._finals_done = self._finals_left = 0
        self._end_search_if_over()

    @property
    def done(self) -> bool:
        return not self.searching and not self._finals_left

    def take(self) -> RunPlan | None:
        """The next run of the search."""
        if not self.searching:
            return None
        request, self._next = self._next or self._ask(), None
        if request is None:
            return None
        repeat, place = divmod(request.slot, self._objective.count)
        instance = self._objective.instances[place]
        number = (
            repeat * self._objective.count + self._listed[instance.name] if request.number is None else request.number
        )
        plan = self._plan("search", request.trial, request.candidate, number, instance, repeat, request.cap)
        self._under_way[plan.run_id] = request
        return plan

    def finish(self, run_id: str, outcome: Outcome) -> None:
        if self.searching:
            self.spent.add(outcome)
            self.strategy.tell(self._under_way.pop(run_id), outcome)
            self._end_search_if_over()
        else:
            self._finals_done += 1
            self._finals_left -= 1

    def progress(self) -> ArmProgress:
        arm, (trials, left, best) = self.arm, self.strategy.progress()
        finals = self.study.final_runs(arm) if self.searching else self._finals_left
        left = finals + min(left, self.spent.runs_left) * self.searching
        phase = "abandoned" if self.abandoned else "done" if self.done else "search" if self.searching else "validation"
        runs = self.spent.runs + self._finals_done
        return ArmProgress(arm.name, arm.problem, phase, trials, arm.search.trials, runs, left, best, finals)

    def _ask(self) -> Request | None:
        return self.strategy.ask() if self.spent.runs_left > len(self._under_way) else None

    def _end_search_if_over(self) -> None:
        if self._under_way or self._next:
            return
        self._next = self._ask()
        if self._next:
            return
        winner = self.strategy.conclude()
        self.abandoned = winner is None
        self.searching = False
        if winner:
            defaults = None if self.arm.baseline is None else self.space.accept(self.arm.baseline)
            defaults_won = defaults is not None and defaults.params == winner.candidate.params
            self.finalists.append(Finalist("validation", *winner, defaults_won))
            if defaults and not defaults_won:
                self.finalists.append(Finalist("baseline", BASELINE_TRIAL, defaults, True))
        self._finals_left = runs = len(self.finalists) * self.final_pairs
        if self._stored_finals:
            missing = (self.missing_final(each, pair) for each in self.finalists for pair in range(self.final_pairs))
            self._finals_left = sum(plan is not None for plan in missing)
        self._finals_done = runs - self._finals_left

    def missing_final(self, finalist: Finalist, pair: int) -> RunPlan | None:
        """More instances shift the runs' numbers, so a stored run is known by its instance and seed."""
        if pair >= self.final_pairs:
            return None
        instances = self._problem.validation_instances
        repeat, place = divmod(pair, len(instances))
        plan = self._plan(finalist.phase, finalist.trial, finalist.candidate, pair, instances[place], repeat, None)
        if (plan.run_id.partition("-")[0], instances[place].name, plan.task.seed) in self._stored_finals:
            return None
        suffix = f"-{len(instances)}" * (plan.run_id in self.history.final_runs)
        return replace(plan, run_id=plan.run_id + suffix, is_baseline=finalist.is_baseline)

    def _plan(
        self,
        phase: str,
        trial: int,
        candidate: Candidate,
        number: int,
        instance: Instance,
        repeat: int,
        cap: float | None,
    ) -> RunPlan:
        arm, study_seed = self.arm, self.study.seed
        # With the setting in the id, a stored run can never be taken for a run of other parameters.
        run_id = f"{phase[0]}{digest(study_seed, arm.name, arm.problem, phase, trial, candidate.setting)}-{number}"
        seed = run_seed(study_seed, instance.identity, repeat, fresh=phase != "search")
        return self.study.plan(run_id, arm, phase, trial, instance, candidate.params, seed, cap)
