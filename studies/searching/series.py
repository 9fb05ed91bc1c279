"""The runs of one setting: a searched trial, a winner's validation or the baseline."""

from collections import deque
from collections.abc import Mapping
from datetime import UTC, datetime

from solvers.records import Instance
from studies.arm import Arm
from studies.records import Outcome, RunPlan
from studies.seeds import digest, run_seed
from studies.spaces.space import Candidate
from studies.study import Study


class Series:
    """Runs are numbered repeat by repeat, every instance in turn, and are released in that order."""

    def __init__(self, study: Study, arm: Arm, phase: str, trial: int, candidate: Candidate) -> None:
        problem = study.problem(arm.problem)
        searching = phase == "search"
        self._study, self._arm, self._minimize = study, arm, problem.minimize
        self._instances = problem.instances if searching else problem.validation_instances
        # With the setting in the id, a stored run can never be taken for a run of other parameters.
        self._key = digest(study.seed, arm.name, arm.problem, phase, trial, candidate.setting)
        self.phase, self.trial, self.candidate = phase, trial, candidate
        self.length = len(self._instances) * (arm.search.repeats if searching else arm.search.validation)
        self.started = datetime.now(UTC)
        self.released = 0
        self.waiting: deque[int] = deque()
        """Released, and not yet handed out."""
        self.outcomes: dict[int, Outcome] = {}
        self.any_ok = False

    @property
    def idle(self) -> bool:
        """Whether every released run has finished."""
        return len(self.outcomes) == self.released

    def release(self, up_to: int, past_runs: Mapping[str, Outcome]) -> None:
        for index in range(self.released, min(up_to, self.length)):
            self.released += 1
            outcome = past_runs.get(self._run_id(index))
            if outcome is None:
                self.waiting.append(index)
            else:
                self.finish(index, outcome)

    def finish(self, index: int, outcome: Outcome) -> None:
        self.outcomes[index] = outcome
        self.any_ok |= outcome.ok

    def plan(self, index: int) -> RunPlan:
        arm, instance = self._arm, self._instance(index)
        seed = run_seed(self._study.seed, instance.content, index // len(self._instances), fresh=self.phase != "search")
        task = arm.task(instance, self.candidate.params[instance.name], seed)
        run_id, limit = self._run_id(index), arm.own.time_limit if arm.own else None
        return RunPlan(
            run_id, arm.name, arm.algorithm, arm.problem, self.trial, self.phase, self._minimize, task, limit
        )

    def _instance(self, index: int) -> Instance:
        return self._instances[index % len(self._instances)]

    def _run_id(self, index: int) -> str:
        return f"{self.phase[0]}{self._key}-{index}"
