"""Runs a study in this process, in place of the launch loop."""

import random
from dataclasses import dataclass, field

from studies.reading.study_file import load_study
from studies.searching.planner import Outcome, Planner

FAILED = Outcome(False, None, False, None, 0.0)


def study_from(folder, text, *overrides):
    path = folder / "study.toml"
    path.write_text(text, encoding="utf-8")
    return load_study(path, overrides)


def really(plan):
    result = plan.task.run()
    return Outcome(True, result.cost, result.solved, result.evaluations, result.cpu_seconds)


@dataclass
class Launch:
    planner: Planner
    plans: dict = field(default_factory=dict)
    outcomes: dict = field(default_factory=dict)
    trials: list = field(default_factory=list)

    def phase(self, phase, arm=None):
        return [plan for plan in self.plans.values() if plan.phase == phase and arm in (None, plan.arm)]

    def mean_cost(self, phase, arm=None):
        costs = [self.outcomes[plan.run_id].cost for plan in self.phase(phase, arm)]
        return sum(costs) / len(costs)

    @property
    def by_number(self):
        return {(trial.arm, trial.problem, trial.trial): trial for trial in self.trials}


def drive(study, folder, run=really, *, cores=1, order=0, past_trials=(), past_runs=None):
    """Keep up to `cores` runs under way, and finish them in a random order."""
    launch = Launch(Planner(study, folder / "optuna.journal", past_trials, past_runs or {}))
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
    launch.trials = planner.drain_trials()
    planner.close()
    return launch
