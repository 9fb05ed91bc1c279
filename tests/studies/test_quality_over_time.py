"""The goal `anytime` and capping by progress, on a solver whose every curve is known."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from solvers import InputError
from solvers.values.progress import Follower
from studies.resuming import continuing
from studies.searching.objective import Objective
from tests.studies.driving import custom_study, drive, outcome_from, reported, study_from

SPACE = "heat = { low = 0.0, high = 1.0 }\nskill = { low = 0.0, high = 1.0 }\ndefaults = { heat = 0.1, skill = 0.2 }"
SAMPLERS = pytest.mark.parametrize("sampler", ["model", "tpe"])


def ending(params):
    return 100 + 20 * (1 - params["heat"]) + 60 * (params["skill"] - 0.7) ** 2


def annealing(plan):
    """The hotter, the later it falls and the better it ends."""
    task, follower = plan.task, Follower(plan.task.cap)
    noise, size = Random(f"{task.seed}{task.params}").gauss(0, 0.5), 1 + int(task.instance.name)
    for evaluations in (1, *range(25, 1001, 25)):
        left = max(1 - evaluations / (50 + 900 * task.params["heat"]), 0)
        if follower.ends(evaluations, 0.0, size * (ending(task.params) + noise + 200 * left)):
            break
    return outcome_from(plan, reported(follower.trace, evaluations, capped=bool(follower.ended)))


def study_with(folder, sampler, *overrides):
    keys = (f"search.sampler={sampler}", "search.runs=150", *["search.repeats=2"] * (sampler != "model"))
    return custom_study(folder, SPACE, *keys, *overrides, instances=2)


@SAMPLERS
@pytest.mark.parametrize("seed", range(3))
def test_capping_saves_effort_and_lets_the_slow_starter_win(tmp_path, sampler, seed):
    launch = drive(study_with(tmp_path, sampler, "search.capping=true", f"seed={seed}"), tmp_path, annealing)
    outcomes = {plan.run_id: launch.outcomes[plan.run_id] for plan in launch.phase("search")}
    assert launch.winner["heat"] > 0.8 and ending(launch.winner) < 104
    assert sum(each.evaluations for each in outcomes.values()) < 1000 * len(outcomes)
    cut = [plan for plan in launch.phase("search") if outcomes[plan.run_id].capped_at]
    spared = [plan for plan in launch.phase("search") if plan.task.cap and plan not in cut]
    assert np.mean([ending(plan.task.params) for plan in cut]) > np.mean([ending(plan.task.params) for plan in spared])

    winner = launch.phase("validation")[0].trial
    assert all(launch.trials[plan.trial].state == "pruned" for plan in cut if plan.trial != winner)
    assert any(plan.trial == winner and not outcomes[plan.run_id].capped_at for plan in launch.phase("search"))
    last = launch.phase("search")[-22:] if sampler == "model" else []
    assert not any(plan.task.cap for plan in last + launch.phase("validation") + launch.phase("baseline"))


def leaping(plan):
    """Above a heat of 0.8 it lags far behind for nine tenths of its budget, and then ends 20 better."""
    task, follower = plan.task, Follower(plan.task.cap)
    base, hot = 100 * (1 + int(task.instance.name)), task.params["heat"] > 0.8
    end = base + 100 * (task.params["skill"] - 0.7) ** 2 + Random(task.seed).random() - 20 * hot
    for step in range(1, 21):
        if follower.ends(50 * step, 0.0, base + 300 - step if hot and step < 19 else end + 2.5 * (20 - step)):
            break
    return outcome_from(plan, reported(follower.trace, 50 * step, capped=bool(follower.ended)))


@pytest.mark.parametrize(("sampler", "runs"), [("random", 600), ("tpe", 300), ("model", 100)])
@pytest.mark.parametrize("seed", [0, 5])
def test_a_slow_starter_that_leaps_at_its_end_wins(tmp_path, sampler, runs, seed):
    keys = f"search.sampler={sampler}", f"search.runs={runs}", "search.capping=true", f"seed={seed}"
    launch = drive(custom_study(tmp_path, SPACE, *keys, instances=3), tmp_path, leaping)
    assert launch.winner["heat"] > 0.8 and abs(launch.winner["skill"] - 0.7) < 0.15
    good = [
        launch.outcomes[plan.run_id].capped_at is None
        for plan in launch.phase("search")
        if plan.task.params["heat"] > 0.8 and abs(plan.task.params["skill"] - 0.7) < 0.1
    ]
    # A cap drops a trial from a race, where the model only estimates that run's ending.
    assert np.mean(good) > 0.7 if sampler == "model" else all(good[good.index(True) :])


@SAMPLERS
def test_anytime_prefers_the_quick_starter(tmp_path, sampler):
    assert drive(study_with(tmp_path, sampler, "search.minimize=anytime"), tmp_path, annealing).winner["heat"] < 0.1


@SAMPLERS
@pytest.mark.parametrize("goal", ["cost", "anytime"])
def test_neither_the_order_of_runs_nor_a_resume_changes_a_cap(tmp_path, sampler, goal):
    study = study_with(tmp_path, sampler, "search.capping=true", "search.runs=90", f"search.minimize={goal}")
    alone = drive(study, tmp_path, annealing)
    assert any(outcome.capped_at for outcome in alone.outcomes.values())
    shared = drive(study, tmp_path, annealing, cores=7, order=1)
    assert (shared.plans, shared.trials) == (alone.plans, alone.trials)
    kept = [run for run in alone.stored[:70] if Random(run.run_id).random() < 0.8]
    resumed = drive(study, tmp_path, annealing, cores=3, past_runs=kept)
    assert resumed.plans == {key: plan for key, plan in alone.plans.items() if key not in {run.run_id for run in kept}}
    assert resumed.trials == alone.trials


def test_waiting_costs_more_than_the_worst_mean_and_no_less_than_the_first_answer(tmp_path):
    study = custom_study(tmp_path, SPACE, "search.minimize=anytime")
    (arm,), (problem,) = study.arms, study.problems
    objective, plan = Objective(problem, arm.budget, 0), study.plan("id", arm, "search", 0, problem.instances[0], {}, 0)
    traces = [[(1, 100), (501, 10)], [(501, 10)], [(901, 9)], [(1001, 1)], [(11, 1000), (21, 10)]]
    results = [reported([{"evaluations": n, "cost": c} for n, c in each], 1000) for each in traces]
    measured = np.array([objective.measured(outcome_from(plan, each), 0) for each in results])
    slots, failure = np.zeros(5, int), 55 + (55 - 9)
    losses = objective.losses(slots, measured, objective.no_extremes.including(slots, measured))
    assert losses == pytest.approx([55, (failure + 10) / 2, 0.9 * failure + 0.9, failure, 20 + 9.8])


QUEENS = "problem = { kind = 'queens', instance = '8' }\nbudget.evaluations = 99\narms.sa.algorithm = 'annealing'"


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ((), "anytime"),
        (("search.maximize=score",), "anytime-score"),
        (("problem.best_known={8=3}",), "anytime-gap"),
        (("problem.best_known={8=0}",), "anytime"),
        (("problem.best_known={8=3}", "search.maximize=score"), "anytime-score-gap"),
    ],
)
def test_anytime_counts_gaps_where_every_instance_has_one(tmp_path, keys, name):
    assert study_from(tmp_path, QUEENS, "search.minimize=anytime", *keys).problems[0].minimize == name


@pytest.mark.parametrize("key", ["budget", "validation_budget"])
def test_anytime_refuses_a_budget_with_two_limits(tmp_path, key):
    with pytest.raises(InputError, match=f"{key}: anytime is a mean over the budget"):
        study_from(tmp_path, QUEENS, "search.minimize=anytime", f"{key}={{evaluations=9,seconds=9}}")


def test_a_wrapper_has_no_progress(tmp_path):
    wrapper = f"{SPACE}\nwrapper.protocol = 'smac'"
    with pytest.raises(InputError, match="which a wrapper doesn't report"):
        custom_study(tmp_path, wrapper, "search.minimize=anytime")
    study = custom_study(tmp_path, wrapper, "search.capping=true")
    assert not study.arms[0].search.capping and any("capping is off" in note for note in study.notes)


def test_a_study_from_when_capping_needed_a_goal_in_effort_goes_on_without_it(tmp_path):
    study = custom_study(tmp_path, SPACE, "search.capping=true")
    stored = replace(study, arms=tuple(replace(arm, search=replace(arm.search, capping=False)) for arm in study.arms))
    assert study.arms[0].search.capping and not continuing(study, stored).arms[0].search.capping
