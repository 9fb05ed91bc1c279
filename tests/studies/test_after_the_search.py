"""The order of validation, and the walk of an ablation."""

import json
import random
from collections import Counter

from studies.records import StoredRun
from studies.searching.ablation import Ablation, Walk
from tests.studies.driving import costing, custom_study, drive

SECOND_ARM = '\n[arms.other]\ncommand = ["true", "{x}"]\nx = [1, 2, 3, 4, 5, 6]\ndefaults = { x = 6 }'
BY_X = costing(lambda params, *_: params["x"])


def test_validation_waits_for_every_search_and_gives_each_series_its_turn(tmp_path):
    keys = ("search.sampler=grid", "search.validation=4")
    study = custom_study(tmp_path, "x = [1, 2]\ndefaults = { x = 2 }" + SECOND_ARM, *keys, instances=3)
    plans = list(drive(study, tmp_path, BY_X, cores=3).plans.values())
    final = plans[-48:]
    assert {plan.phase for plan in plans[:-48]} == {"search"}
    turns = [final[start : start + 4] for start in range(0, 48, 4)]
    assert all(len({(plan.task.instance.name, plan.task.seed) for plan in turn}) == 1 for turn in turns)
    places = Counter()
    for turn in turns:
        places.update({(plan.arm, plan.phase): place for place, plan in enumerate(turn)})
    assert list(places.values()) == [18] * 4


def test_defaults_that_win_run_once(tmp_path):
    launch = drive(custom_study(tmp_path, "x = [1, 2]\ndefaults = { x = 1 }", "search.sampler=grid"), tmp_path, BY_X)
    assert not launch.phase("baseline") and [plan.is_baseline for plan in launch.phase("validation")] == [True]


def walked(study, winner, run, past=(), order=0, steps=10):
    planner = Ablation([Walk(study, study.arms[0], study.arms[0].baseline, winner, steps, None)], past)
    stored, under_way, shuffle = list(past), [], random.Random(order)
    while not planner.done:
        while len(under_way) < 5 and (plan := planner.take()):
            under_way.append(plan)
        plan = under_way.pop(shuffle.randrange(len(under_way)))
        task = plan.task
        place = (plan.arm, plan.problem, plan.phase, plan.trial, task.instance.name, task.seed)
        stored.append(StoredRun(plan.run_id, *place, json.dumps(task.params), run(plan)))
        planner.finish(plan.run_id, stored[-1].outcome)
    return stored


def path_of(stored):
    return [json.loads(params) for _, params in sorted({(r.trial, r.params) for r in stored if r.phase == "ablation"})]


def test_a_walk_keeps_the_rules_and_any_stored_part_leads_to_the_same_end(tmp_path):
    space = """
way = ["plain", "boosted"]
boost = { low = 1, high = 9, when = "way == 'boosted'" }
low = { low = 1, high = 9 }
high = { low = 1, high = 9 }
defaults = { way = "plain", boost = 1, low = 1, high = 2 }
search = { forbid = ["low >= high"] }
"""
    study, winner = custom_study(tmp_path, space, instances=3), {"way": "boosted", "boost": 9, "low": 5, "high": 8}
    run = costing(lambda params, _, draw: draw.random() - 3 * params.get("boost", 0) - 9 * params["low"])
    stored = walked(study, winner, run)
    assert [[*step.values()] for step in path_of(stored)] == [
        ["plain", 1, 2],
        ["boosted", 1, 1, 2],
        ["boosted", 9, 1, 2],
        ["boosted", 9, 1, 8],
        ["boosted", 9, 5, 8],
    ]
    assert len({run.run_id for run in stored}) == len(stored)
    assert not {run.seed for run in stored if run.phase == "ablation"} & {
        r.seed for r in stored if r.phase != "ablation"
    }
    for order in range(3):
        assert set(walked(study, winner, run, random.Random(order).sample(stored, 50), order)) == set(stored)
    assert path_of(walked(study, winner, run, stored, steps=2))[-1] == winner
