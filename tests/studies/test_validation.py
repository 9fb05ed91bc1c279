"""What the validation does with a winner that is ruled out, and with an arm that has no search."""

import random
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from studies.reading.study_file import load_study
from studies.records import Outcome
from studies.resuming import continuing
from studies.searching.validation import MOST_CANDIDATES
from tests.studies.driving import FAILED, costing, custom_study, drive, load_journal

WRONG = FAILED._replace(rejected=True)
CHECKED = 'problem.check=["true", "{output}"]'
SAMPLERS = ["model", "tpe", "random", "qmc", "cmaes"]
TUNED = '\n[arms.tuned]\ncommand = ["true", "{x}"]\nx = [1, 2]'
SPACE = 'x = { low = 0.0, high = 1.0 }\nm = ["a", "b"]\ndefaults = { x = 0.1, m = "a" }'


def region(plan, first=0):
    """A larger x is better, but beyond 0.6 the answer on the last instance is wrong."""
    x, m, size = *map(plan.task.params.get, "xm"), int(Path(plan.task.instance.name).stem) + 1 - first
    if x > 0.6 and size == 5:
        return WRONG
    return Outcome(True, size * 100 * (1 + (x - 0.8) ** 2 + 0.1 * (m == "a")), False, 1, 0.5)


def rarely_wrong(plan):
    """Only a late run of the validation finds out the two best settings."""
    x = plan.task.params["x"]
    late = plan.phase == "validation" and plan.run_id.endswith("-17")
    return WRONG if late and x < 3 else Outcome(True, x, False, 1, 0.5)


def final_winner(launch):
    [trial] = launch.planner.winners().values()
    return next(plan.task.params for plan in launch.phase("validation") if plan.trial == trial)


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_setting_that_is_wrong_on_one_instance_never_wins(tmp_path, sampler, seed):
    keys = (CHECKED, f"seed={seed}", f"search.sampler={sampler}", "search.runs=150", "search.deterministic=true")
    winner = final_winner(drive(custom_study(tmp_path, SPACE, *keys, instances=5), tmp_path, region, cores=2))
    assert 0.3 < winner["x"] <= 0.6
    assert winner["m"] == "b" or sampler != "model"


@pytest.mark.parametrize("seed", [1, 2, 23])
def test_the_model_leaves_a_region_that_one_instance_rejects(tmp_path, seed):
    """With these seeds, nearly every setting that meets that instance early is rejected."""
    files = {f"Instances/{size}.txt": f"{size}\n" for size in range(1, 6)} | {
        "scenario.txt": 'targetRunner = "./target-runner"\nconfigurationsFile = "default.txt"\n'
        "maxExperiments = 150\ndeterministic = 1\n",
        "parameters.txt": 'x "--x " r (0, 1)\nm "--m " c (a, b)\n',
        "default.txt": "x m\n0.1 a\n",
        "target-runner": "#!/bin/sh\n",
    }
    (tmp_path / "Instances").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "target-runner").chmod(0o755)
    study = load_study(tmp_path / "scenario.txt", [f"seed={seed}"])
    launch = drive(study, tmp_path, partial(region, first=1))
    winner = final_winner(launch)
    assert 0.5 < winner["x"] <= 0.6 and winner["m"] == "b"
    past = random.Random(seed).sample(launch.stored, 70)
    again = drive(study, tmp_path, partial(region, first=1), cores=9, order=seed, past_runs=past)
    assert sorted(past + again.stored) == sorted(launch.stored)


def test_where_only_a_test_instance_rules_settings_out_the_steps_down_the_ranking_grow(tmp_path):
    def run(plan):
        x = plan.task.params["x"]
        return WRONG if plan.phase == "validation" and x < 30 else Outcome(True, x, False, 1, 0.5)

    keys = ("search.sampler=grid", "search.repeats=1", "problem.test_instances=[7]")
    launch = drive(custom_study(tmp_path, "x = { low = 1, high = 99 }", *keys), tmp_path, run)
    assert 30 <= final_winner(launch)["x"] < 60


@pytest.mark.parametrize("keys", [[CHECKED], []])
@pytest.mark.parametrize("sampler", ["model", "grid"])
def test_the_next_best_takes_the_place_of_a_winner_whatever_the_order_or_the_stored_part(tmp_path, sampler, keys):
    space = "x = [1, 2, 3, 4, 5]\ndefaults.x = 5"
    study = custom_study(tmp_path, space, *keys, f"search.sampler={sampler}", "search.validation=10", instances=2)
    whole = drive(study, tmp_path, rarely_wrong)
    assert [plan.task.params["x"] for plan in whole.phase("validation")] == [1] * 20 + [2] * 20 + [3] * 20
    assert len(whole.phase("baseline")) == 20
    assert load_journal(tmp_path, "mine").best_params == {"x": 3}
    for order in range(4):
        past = random.Random(order).sample(whole.stored, len(whole.stored) * order // 3)
        again = drive(study, tmp_path, rarely_wrong, cores=7, order=order, past_runs=past)
        assert sorted(past + again.stored) == sorted(whole.stored)
        assert again.planner.winners() == whole.planner.winners()
        assert load_journal(tmp_path, "mine").best_params == {"x": 3}


def test_a_first_round_spares_the_rest_of_a_wrong_settings_runs_and_the_candidates_are_limited(tmp_path):
    def run(plan):
        return WRONG if plan.phase == "validation" else Outcome(True, plan.task.params["x"], False, 1, 0.5)

    keys = (CHECKED, "search.sampler=grid", "search.validation=30")
    study = custom_study(tmp_path, "x = { low = 1, high = 20 }\ndefaults.x = 20", *keys)
    for cores in (1, 50):
        settings = [plan.task.params["x"] for plan in drive(study, tmp_path, run, cores=cores).phase("validation")]
        assert settings == [x for x in range(1, MOST_CANDIDATES) for _ in range(10)] + [MOST_CANDIDATES] * 30


def test_a_winner_that_was_ruled_out_on_other_instances_stays_so(tmp_path):
    keys = ("x = [2, 3, 4]", "search.sampler=grid", "search.validation=20")
    first = drive(custom_study(tmp_path, *keys), tmp_path, rarely_wrong)
    tested = custom_study(tmp_path, *keys, "problem.test_instances=[7]")
    again = drive(tested, tmp_path, costing(lambda params, *_: params["x"]), past_runs=first.stored)
    assert {plan.task.params["x"] for plan in again.plans.values()} == {3}


@pytest.mark.parametrize(
    ("other", "keys", "runs"),
    [
        ("", [], 0),
        ("", ["search.sampler=grid"], 0),
        (TUNED, ["search.runs=50"], 0),
        (TUNED, ["arms.mine.search.runs=4"], 4),
        ("", ["search.runs=4"], 4),
        (TUNED, ["search.repeats=2"], 6),
        ("", ["search.validation=0"], 15),
    ],
)
def test_an_arm_with_one_setting_has_search_runs_only_if_the_study_asks(tmp_path, other, keys, runs):
    study = custom_study(tmp_path, "x = 1" + other, *keys, instances=3)
    launch = drive(study, tmp_path, costing(lambda *_: 1))
    assert len(launch.phase("search", "mine")) == study.search_runs(study.arms[0]) == runs
    assert len(launch.phase("validation", "mine")) == study.final_runs(study.arms[0])


def test_a_folder_in_which_one_setting_was_searched_goes_on_so(tmp_path):
    study = custom_study(tmp_path, "x = 1")
    [arm] = study.arms
    earlier = replace(study, arms=(replace(arm, search=replace(arm.search, trials=1)),))
    assert continuing(study, earlier).arms == earlier.arms
    assert continuing(study, study).arms == study.arms


def test_an_arm_without_a_search_is_stopped_if_its_first_runs_all_fail(tmp_path):
    study = custom_study(tmp_path, 'x = 1\n[arms.fine]\ncommand = ["true"]', "search.validation=20", instances=3)
    run = costing(lambda params, *_: None if params else 1)
    for cores in (1, 100):
        launch = drive(study, tmp_path, run, cores=cores)
        assert [len(launch.phase("validation", arm)) for arm in ("mine", "fine")] == [10, 60]
        assert launch.planner.abandoned == ["mine"]
    again = drive(study, tmp_path, run, past_runs=launch.stored)
    assert not again.plans and again.planner.abandoned == ["mine"]


@pytest.mark.parametrize("sampler", ["model", "tpe"])
def test_optuna_knows_the_goal_and_when_each_trial_ran_also_after_a_resume(tmp_path, sampler):
    clock = iter(range(1_700_000_000, 1_800_000_000, 10))

    def run(plan):
        return Outcome(True, 0, True, 1, plan.task.params["x"], ran=(began := next(clock), began + 3))

    keys = ("budget.seconds=5", "budget.clock=wall", "search.minimize=par2", f"search.sampler={sampler}")
    first = drive(custom_study(tmp_path, SPACE, *keys, "search.runs=30"), tmp_path, run)
    longer = custom_study(tmp_path, SPACE, *keys, "search.runs=50")
    second = drive(longer, tmp_path, run, past_trials=first.settled, past_runs=first.stored)
    journal = load_journal(tmp_path, "mine")
    assert journal.metric_names == ["PAR2 (penalised wall-clock seconds)"] and len(journal.trials) > 5
    for trial in journal.trials:
        runs = [each for each in first.stored + second.stored if (each.phase, each.trial) == ("search", trial.number)]
        times = [moment for each in runs for moment in each.outcome.ran]
        assert (trial.datetime_start.timestamp(), trial.datetime_complete.timestamp()) == (min(times), max(times))
