"""Runs a study in this process, in place of the launch loop."""

import json
import random
from dataclasses import dataclass, field
from types import SimpleNamespace

import optuna

from studies.reading.study_file import load_study
from studies.records import Outcome, StoredRun
from studies.searching.planner import Planner
from sweep.store.outcomes import outcome_of

FAILED = Outcome(False, None, False, None, 0.0)


def study_from(folder, text, *overrides):
    path = folder / "study.toml"
    path.write_text(text, encoding="utf-8")
    return load_study(path, overrides)


def really(plan):
    result = plan.task.run()
    return Outcome(True, result.cost, result.solved, result.evaluations, result.cpu_seconds, None, result.score)


def outcome_from(plan, result):
    """As a launch makes it, with the curve where that counts."""
    limits = plan.task.limits
    row = {"minimize": plan.minimize, "budget_evaluations": limits.evaluations, "budget_seconds": limits.seconds}
    row["status"] = "capped" if result.stop_reason == "capped" else "ok"
    return outcome_of(vars(result) | row, followed=plan.task.followed)


def reported(trace, evaluations, *, capped=False):
    """The result of a run with this trace."""
    cost, reason = trace[-1]["cost"], "capped" if capped else "returned"
    return SimpleNamespace(
        cost=cost, score=-cost, solved=False, evaluations=evaluations, trace=trace, stop_reason=reason
    )


@dataclass
class Launch:
    planner: Planner
    plans: dict = field(default_factory=dict)
    outcomes: dict = field(default_factory=dict)
    settled: list = field(default_factory=list)
    provisional: list = field(default_factory=list)

    @property
    def trials(self):
        return sorted(self.settled + self.provisional, key=lambda trial: trial.trial)

    @property
    def stored(self):
        """The runs as a later launch finds them."""
        return [
            StoredRun(
                *(plan.run_id, plan.arm, plan.problem, plan.phase, plan.trial, plan.task.instance.name, plan.task.seed),
                json.dumps(plan.task.params),
                self.outcomes[plan.run_id],
            )
            for plan in self.plans.values()
        ]

    @property
    def winner(self):
        """The parameters that the first arm validates."""
        return self.phase("validation")[0].task.params

    def phase(self, phase, arm=None):
        return [plan for plan in self.plans.values() if plan.phase == phase and arm in (None, plan.arm)]

    def mean_cost(self, phase, arm=None):
        costs = [self.outcomes[plan.run_id].cost for plan in self.phase(phase, arm)]
        return sum(costs) / len(costs)

    @property
    def by_number(self):
        return {(trial.arm, trial.problem, trial.trial): trial for trial in self.trials}


def drive(study, folder, run=really, *, cores=1, order=0, past_trials=(), past_runs=()):
    """Keep up to `cores` runs under way, and finish them in a random order."""
    launch = Launch(Planner(study, folder / "optuna.journal", past_trials, past_runs))
    planner, shuffle, under_way = launch.planner, random.Random(order), []
    while not planner.done:
        while len(under_way) < cores and (plan := planner.take()):
            assert plan.run_id not in launch.plans
            launch.plans[plan.run_id] = plan
            under_way.append(plan)
        plan = under_way.pop(shuffle.randrange(len(under_way)))
        launch.outcomes[plan.run_id] = run(plan)
        planner.finish(plan.run_id, launch.outcomes[plan.run_id])
    assert not under_way and planner.take() is None
    launch.settled, launch.provisional = planner.drain_trials(), planner.provisional_trials()
    planner.close()
    return launch


def load_journal(folder, name):
    backend = optuna.storages.journal.JournalFileBackend(str(folder / "optuna.journal"))
    return optuna.load_study(study_name=name, storage=optuna.storages.JournalStorage(backend))


def custom_study(folder, parameters, *overrides, instances=1):
    """A program that is never started: the test supplies its outcomes."""
    text = f"""
problem = {{ kind = "custom", instances = {list(map(str, range(instances)))} }}
budget.evaluations = 1000
search.validation = 1
[arms.mine]
command = ["{{python}}", "{{params}}"]
{parameters}
"""
    return study_from(folder, text, *overrides)


def costing(cost):
    """Outcomes from a function of the parameters, the instance's number and a generator. None is a crash."""

    def run(plan):
        task = plan.task
        value = cost(task.params, int(task.instance.name), random.Random(f"{task.seed}{task.params}"))
        return FAILED if value is None else Outcome(True, value, False, 1, 0.5)

    return run


def taking(evaluations):
    """The same for a function that gives the evaluations to a solution. Runs keep their budget and their cap."""

    def run(plan):
        task = plan.task
        needed = round(evaluations(task.params, int(task.instance.name), random.Random(f"{task.seed}{task.params}")))
        spent = min(max(needed, 1), task.limits.evaluations)
        return Outcome(True, 0, spent >= needed, spent, 0.5, spent if task.cap and spent < needed else None)

    return run
