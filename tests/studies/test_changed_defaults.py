"""Studies and runs of the first release, from before `backtracking` and two puzzles' `annealing` got other defaults."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from solvers import InputError
from studies.records import Outcome
from studies.resuming import continuing
from studies.spaces.space import Space
from studies.study import Study
from tests.studies.driving import drive, study_from

CASES = json.loads(Path(__file__).with_name("released-defaults.json").read_text())
each_case = pytest.mark.parametrize("case", CASES, ids=[case["study"]["problems"][0]["kind"] for case in CASES])


@each_case
def test_a_stored_run_repeats_exactly(case):
    study, run = Study.from_json(case["study"]), case["run"]
    problem = study.problems[0]
    result = study.arms[0].task(problem, problem.instances[0], run["params"], run["seed"]).run()
    assert json.loads(json.dumps({key: getattr(result, key) for key in run})) == run


@each_case
def test_a_study_goes_on_with_the_defaults_that_it_began_with(case, tmp_path):
    stored = Study.from_json(case["study"])
    resumed = continuing(study_from(tmp_path, case["text"], "search.trials=4"), stored)
    plans = drive(resumed, tmp_path, lambda plan: Outcome(True, plan.trial, False, 1, 0.0)).plans.values()
    released, arms = case["run"]["params"], {arm.name: arm for arm in stored.arms}
    assert {plan.arm for plan in plans} == set(arms)
    for plan in plans:
        assert plan.task.params.keys() <= arms[plan.arm].defaults.keys()
        unsearched = released.keys() & plan.task.params.keys() - arms[plan.arm].axes.keys()
        assert len(unsearched) > 2 and all(plan.task.params[name] == released[name] for name in unsearched)
    assert [replace(arm, search=None) for arm in resumed.arms] == [replace(arm, search=None) for arm in stored.arms]


def test_naming_what_was_done_before_resumes_and_naming_the_new_default_does_not(tmp_path):
    case = CASES[1]
    stored = Study.from_json(case["study"])
    assert continuing(study_from(tmp_path, case["text"], "arms.a1.cut=anywhere"), stored).arms == stored.arms
    for change in ("cut=near-end", "close_last=false"):
        with pytest.raises(InputError, match=change.partition("=")[0]):
            continuing(study_from(tmp_path, case["text"], f"arms.a1.{change}"), stored)


def test_a_study_from_before_tabu_had_attributes_repeats_its_runs_and_goes_on_as_it_began(tmp_path):
    case = json.loads(Path(__file__).with_name("released-tabu.json").read_text())
    (tmp_path / "mine.py").write_text(case["module"])
    stored = Study.from_json(case["study"])
    resumed = continuing(study_from(tmp_path, case["text"], "search.trials=4"), stored)
    assert [replace(arm, search=None) for arm in resumed.arms] == [replace(arm, search=None) for arm in stored.arms]
    (problem,) = resumed.problems
    for arm, run in zip(resumed.arms, case["runs"], strict=True):
        assert Space(arm, problem).accept(arm.baseline or arm.fixed).params == run["params"]
        result = arm.task(problem, problem.instances[0], run["params"], 1).run()
        assert (result.cost, result.solution) == (run["cost"], run["solution"])
    with pytest.raises(InputError, match="tenure"):
        continuing(study_from(tmp_path, case["text"], "arms.plain.tenure=5"), stored)
