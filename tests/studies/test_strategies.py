"""The contract that every strategy keeps, with every sampler."""

import math
import random
from collections import Counter

import pytest

from studies.resuming import continuing
from studies.searching.planner import Planner
from tests.studies.driving import costing, custom_study, drive, load_journal, taking

SPACE = """
kind = ["a", "b", "c"]
"x.rate" = { low = 0.0, high = 1.0, step = 0.1 }
depth = { values = [1, 2, 4, 8], ordered = true, when = "kind != 'a'" }
search.forbid = "kind == 'c' and depth > 4"
defaults = { kind = "a", "x.rate" = 0.1, depth = 2 }
"""
SAMPLERS = ["model", "tpe", "random", "qmc", "cmaes", "grid", "optuna.samplers:TPESampler"]
EFFORT = ("search.minimize=evaluations-to-solution", "search.capping=true", "search.racing=true")

every_sampler = pytest.mark.parametrize("sampler", SAMPLERS)


def height(params, instance):
    return (1 + instance) * (1 + 4 * (params["x.rate"] - 0.7) ** 2 + 0.3 * abs(params.get("depth", 6) - 4))


def crashing(params, instance, noise):
    return None if noise.random() < 0.04 else height(params, instance) + noise.random()


CRASHING = costing(crashing)
SLOW = taking(lambda params, instance, noise: 10 * height(params, instance) ** 2 * noise.lognormvariate(0, 0.3))
GOALS = {"cost": ((), CRASHING), "capped": (EFFORT, SLOW)}
every_goal = pytest.mark.parametrize("goal", GOALS)


def study_with(folder, sampler, *overrides):
    keys = (f"search.sampler={sampler}", "search.runs=90", "search.repeats=2")
    return custom_study(folder, SPACE, *keys, *overrides, instances=3)


@every_sampler
@every_goal
def test_the_order_in_which_runs_finish_changes_nothing(tmp_path, sampler, goal):
    keys, run = GOALS[goal]
    study = study_with(tmp_path, sampler, *keys)
    alone = drive(study, tmp_path, run)
    for order, cores in enumerate((3, 1000)):
        shared = drive(study, tmp_path, run, cores=cores, order=order)
        assert shared.plans == alone.plans
        assert shared.trials == alone.trials


@every_sampler
@every_goal
def test_any_part_of_a_launch_resumes_to_the_same_end(tmp_path, sampler, goal):
    keys, run = GOALS[goal]
    study = study_with(tmp_path, sampler, *keys)
    whole, pick = drive(study, tmp_path, run), random.Random(1)
    for trial_share, run_share in ((0, 1), (1, 0), (0.5, 0.5), (0, 0.9), (1, 1)):
        trials = [trial for trial in whole.settled if pick.random() < trial_share]
        runs = [each for each in whole.stored if pick.random() < run_share]
        rest = drive(study, tmp_path, run, cores=5, past_trials=trials, past_runs=runs)
        stored = {each.run_id for each in runs}
        assert rest.plans == {run_id: plan for run_id, plan in whole.plans.items() if run_id not in stored}
        assert rest.trials == [trial for trial in whole.trials if trial not in trials]


@every_sampler
@pytest.mark.parametrize("budget", ["evaluations=1000", "seconds=1"])
def test_the_tables_and_optuna_agree_on_the_runs_and_the_winner(tmp_path, sampler, budget):
    launch = drive(study_with(tmp_path, sampler, f"budget.{budget}"), tmp_path, CRASHING, cores=6)
    search = launch.phase("search")
    assert len(search) == len({(plan.trial, plan.task.instance.name, plan.task.seed) for plan in search}) == 90
    assert {trial.trial: trial.runs for trial in launch.trials} == Counter(plan.trial for plan in search)
    assert len({str(sorted(trial.params.items())) for trial in launch.trials}) == len(launch.trials)
    for params in (plan.task.params for plan in search):
        assert ("depth" in params) == (params["kind"] != "a")
        assert not (params["kind"] == "c" and params["depth"] > 4)
    journal = load_journal(tmp_path, "mine")
    assert journal.best_params == launch.winner
    assert journal.best_trial.number == launch.phase("validation")[0].trial
    for trial in launch.trials:
        shown = journal.trials[trial.trial]
        assert (shown.params, shown.value, len(shown.intermediate_values)) == (trial.params, trial.value, trial.runs)


@every_sampler
def test_the_order_in_which_instances_are_listed_changes_nothing(tmp_path, sampler):
    def runs(*overrides):
        launch = drive(study_with(tmp_path, sampler, *overrides), tmp_path, CRASHING)
        return launch.trials, [(plan.task.instance.name, plan.task.seed) for plan in launch.phase("search")]

    assert runs() == runs("problem.instances=[2,0,1]")


@every_sampler
@pytest.mark.parametrize("budget", ["evaluations=1000", "seconds=1"])
@pytest.mark.parametrize(("key", "runs_in_one"), [("runs", 1), ("seconds", 2)])
def test_a_larger_budget_extends_a_search_and_the_same_adds_nothing(tmp_path, sampler, budget, key, runs_in_one):
    run, past, trials, stored, validated = costing(lambda params, n, noise: height(params, n)), [], [], None, []
    for runs in (20, 20, 70, 70):
        keys = (f"search.sampler={sampler}", f"search.{key}={runs // runs_in_one}", f"budget.{budget}")
        study = custom_study(tmp_path, SPACE, *keys, "search.repeats=2", instances=3)
        again = study == stored
        study = continuing(study, stored or study, lambda _: max(validated, default=-1))  # noqa: B023
        launch = drive(study, tmp_path, run, cores=3, past_trials=trials, past_runs=past)
        past, trials, stored = past + launch.stored, trials + launch.settled, study
        validated += [plan.trial for plan in launch.phase("validation")]
        assert not (again and launch.plans)
        assert sum(each.phase == "search" for each in past) == runs
        assert load_journal(tmp_path, "mine").best_trial.number == max(validated)


@every_sampler
def test_an_arm_that_only_fails_has_no_winner(tmp_path, sampler):
    launch = drive(study_with(tmp_path, sampler), tmp_path, costing(lambda *_: None), cores=9)
    assert launch.planner.abandoned == ["mine"]
    assert len(launch.plans) <= 48
    assert {(trial.state, trial.value) for trial in launch.trials} == {("failed", None)}


def runs_beside_a_slow_one(study, folder):
    """How many runs finish while the first one doesn't."""
    planner, runs = Planner(study, folder / "optuna.journal", [], []), 0
    planner.take()
    while plan := planner.take():
        planner.finish(plan.run_id, CRASHING(plan))
        runs += 1
    planner.close()
    return runs


@every_sampler
def test_a_slow_run_holds_nothing_up_under_a_budget_in_seconds(tmp_path, sampler):
    runs = runs_beside_a_slow_one(study_with(tmp_path, sampler, "budget.seconds=1"), tmp_path)
    assert runs == 89 or (sampler == "cmaes" and runs > 20)  # A generation needs all of its members.


@pytest.mark.parametrize("sampler", ["random", "qmc", "grid"])
def test_a_slow_trial_holds_up_no_sampler_that_does_not_learn(tmp_path, sampler):
    keys = (f"search.sampler={sampler}", "search.trials=60", "search.repeats=1", "search.window=4")
    study = custom_study(tmp_path, SPACE, *keys)
    assert runs_beside_a_slow_one(study, tmp_path) == study.arms[0].search.trials - 1 >= 59


@every_sampler
def test_initial_settings_follow_the_defaults(tmp_path, sampler):
    if sampler == "grid":
        with pytest.raises(ValueError, match="no initial"):
            study_with(tmp_path, sampler, "arms.mine.search.initial=[{kind='b'}]")
        return
    study = study_with(tmp_path, sampler, "arms.mine.search.initial=[{kind='b'},{kind='c','x.rate'=0.9,depth=1}]")
    assert [trial.params for trial in drive(study, tmp_path, CRASHING).trials[:3]] == [
        {"kind": "a", "x.rate": 0.1},
        {"kind": "b", "x.rate": 0.1, "depth": 2},
        {"kind": "c", "x.rate": 0.9, "depth": 1},
    ]


@pytest.mark.parametrize("sampler", ["model", "tpe"])
def test_capping_saves_effort_and_keeps_a_good_winner(tmp_path, sampler):
    def search(capping):
        launch = drive(study_with(tmp_path, sampler, *EFFORT, "search.runs=150", capping), tmp_path, SLOW)
        assert not any(plan.task.cap for plan in launch.phase("validation") + launch.phase("baseline"))
        return sum(launch.outcomes[plan.run_id].evaluations for plan in launch.phase("search")), launch

    (capped, launch), (uncapped, _) = search("search.capping=true"), search("search.capping=false")
    assert capped < uncapped
    assert height(launch.winner, 0) < 1.2
    cut = {plan.trial for plan in launch.phase("search") if launch.outcomes[plan.run_id].capped_at}
    assert cut and all(launch.trials[trial].state == "pruned" for trial in cut - {launch.phase("validation")[0].trial})


RACERS = pytest.mark.parametrize("sampler", ["model", "tpe", "random"])


@RACERS
@pytest.mark.parametrize("seed", range(3))
def test_a_setting_that_loses_narrowly_on_two_instances_wins_on_twenty(tmp_path, sampler, seed):
    keys = (f"search.sampler={sampler}", "search.repeats=1", f"seed={seed}")
    study = custom_study(tmp_path, "fast = [false, true]\ndefaults.fast = false", *keys, instances=20)
    launch = drive(study, tmp_path, costing(lambda params, n, _: 100 if not params["fast"] else 101 if n < 2 else 50))
    assert launch.winner == {"fast": True}
    assert launch.trials[1].value == pytest.approx(55.1)


@RACERS
@pytest.mark.parametrize("seed", range(3))
def test_efforts_race_by_their_geometric_mean(tmp_path, sampler, seed):
    keys = (f"search.sampler={sampler}", "search.repeats=5", EFFORT[0], f"seed={seed}")
    study = custom_study(tmp_path, "fast = [false, true]\ndefaults.fast = false", *keys, instances=10)
    launch = drive(study, tmp_path, taking(lambda params, n, _: 100 if not params["fast"] else 300 if n % 2 else 10))
    assert launch.winner == {"fast": True}
    assert launch.trials[1].value == pytest.approx(math.sqrt(300 * 10))


@RACERS
def test_an_instance_that_always_fails_does_not_stop_the_learning(tmp_path, sampler):
    keys = (f"search.sampler={sampler}", "search.repeats=1")
    study = custom_study(tmp_path, "x = { low = 0.0, high = 1.0 }\ndefaults.x = 0.1", *keys, instances=20)
    launch = drive(study, tmp_path, costing(lambda params, n, _: None if n == 7 else 1 + abs(params["x"] - 0.7)))
    assert launch.winner["x"] == pytest.approx(0.7, abs=0.05)
    assert load_journal(tmp_path, "mine").best_params == launch.winner
    assert len(launch.phase("search")) < 40 * 20 * 0.7
