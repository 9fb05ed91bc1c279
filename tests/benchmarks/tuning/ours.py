"""Our planner on a scenario, with the runs done in this process."""

import tempfile
from pathlib import Path

from studies.reading.study_file import build_study
from studies.records import Outcome
from studies.searching.planner import Planner


def study_of(scenario, seed, budget=None, **search):
    arm = {"command": ["{python}", "{params}"], "defaults": {knob.name: knob.default for knob in scenario.knobs}}
    for knob in scenario.knobs:
        if isinstance(knob.domain, list):
            arm[knob.name] = {"values": knob.domain}
        else:
            arm[knob.name] = {"low": knob.domain[0], "high": knob.domain[1], "log": knob.log}
        if knob.parent:
            arm[knob.name]["when"] = f"{knob.parent} in {list(knob.values)}"
    document = {
        "seed": seed,
        "problem": {"kind": "custom", "instances": list(map(str, range(scenario.instances)))},
        "budget": budget or {"evaluations": 1},
        "search": {"validation": 1, **search},
        "arms": {"arm": arm},
    }
    return build_study(document, Path(f"{scenario.name}.toml"))


def outcome_of(scenario, plan):
    cost = scenario.solve(plan.task.params, int(plan.task.instance.name), plan.task.seed)
    return Outcome(cost is not None, cost, False, 1, 0.0)


def winner(study, run):
    """The setting that the study would validate."""
    with tempfile.TemporaryDirectory() as folder:
        planner = Planner(study, Path(folder) / "optuna.journal", [], [])
        while (plan := planner.take()).phase != "validation":
            planner.finish(plan.run_id, run(plan))
        planner.close()
    return plan.task.params


def ours(scenario, seed, runs):
    return winner(study_of(scenario, seed, runs=runs), lambda plan: outcome_of(scenario, plan))
