"""One arm on one problem: its strategy's search within the budget, and then the validation of the winner."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from solvers.records import Budget, Instance
from studies.arm import Arm
from studies.records import BASELINE_TRIAL, ArmProgress, Outcome, RunPlan, StoredRun, TrialRecord
from studies.searching.history import History
from studies.searching.objective import Objective
from studies.searching.strategy import Request, Strategy
from studies.seeds import derive_seed, digest, run_seed
from studies.spaces.space import Candidate, Space
from studies.study import Study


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
        self._finals: Iterator[RunPlan] | None = None
        self._finals_done = self._finals_left = 0
        self._end_search_if_over()

    @property
    def searching(self) -> bool:
        return self._finals is None

    @property
    def done(self) -> bool:
        return not self.searching and not self._finals_left

    def take(self) -> RunPlan | None:
        if self._finals is not None:
            return next(self._finals, None)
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
        left = min(left, self.spent.runs_left) + self.study.final_runs(arm) if self.searching else self._finals_left
        phase = "abandoned" if self.abandoned else "done" if self.done else "search" if self.searching else "validation"
        runs = self.spent.runs + self._finals_done
        return ArmProgress(arm.name, arm.problem, phase, trials, arm.search.trials, runs, left, best, arm.budget)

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
        series = [("validation", *winner)] if winner else []
        if winner and self.arm.baseline is not None and (defaults := self.space.accept(self.arm.baseline)):
            series.append(("baseline", BASELINE_TRIAL, defaults))
        runs = len(series) * self.arm.search.validation * len(self._problem.validation_instances)
        self._finals_left = sum(1 for _ in self._missing_finals(series)) if self.history.final_runs else runs
        self._finals_done = runs - self._finals_left
        self._finals = self._missing_finals(series)

    def _missing_finals(self, series: list[tuple[str, int, Candidate]]) -> Iterator[RunPlan]:
        """More instances shift the runs' numbers, so a stored run is known by its instance and seed."""
        instances, stored = self._problem.validation_instances, self.history.final_runs
        done = {(run_id.partition("-")[0], *place) for run_id, place in stored.items()}
        for number in range(self.arm.search.validation * len(instances)):
            repeat, place = divmod(number, len(instances))
            for phase, trial, candidate in series:
                plan = self._plan(phase, trial, candidate, number, instances[place], repeat, None)
                if (plan.run_id.partition("-")[0], instances[place].name, plan.task.seed) not in done:
                    taken = plan.run_id in stored
                    yield replace(plan, run_id=f"{plan.run_id}-{len(instances)}") if taken else plan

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
        capped: Budget | None = None if cap is None else arm.budget.lowered(str(self._objective.unit), cap)
        task = arm.task(self._problem, instance, candidate.params, seed, capped)
        limit = arm.own.time_limit if arm.own else None
        return RunPlan(run_id, arm.name, arm.algorithm, arm.problem, trial, phase, self._problem.minimize, task, limit)
