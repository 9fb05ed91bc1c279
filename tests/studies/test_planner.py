import itertools
import math
import random
from collections import Counter

import optuna
import pytest

from studies.records import Outcome
from studies.searching.planner import Planner
from tests.studies.driving import FAILED, drive, load_journal, study_from

STUDY = """
[problem]
kind = "edge-matching"
instance = "generated:6x6"
[budget]
evaluations = 1000
[search]
sampler = "tpe"
trials = 24
repeats = 6
validation = 3
window = 4
[arms.sa]
algorithm = "annealing"
schedule = ["linear", "exponential"]
t_start = { low = 0.05, high = 2.0, log = true }
move = ["guided", "region"]
mutation_min = { low = 1, high = 3 }
mutation_max = { low = 1, high = 3 }
[arms.ga]
algorithm = "genetic"
population = { low = 2, high = 12 }
elites = { low = 0, high = 40 }
"""
ONE_ARM = "arms.ga=none"
GRID = ("search.sampler=grid", "arms.sa.t_start=[0.2,0.3,1]")
SAMPLERS = ["tpe", "random", "qmc", "cmaes"]


def bowl(plan):
    """A cost with a known best, a part that the seed decides and a part that is noise."""
    params, seed = plan.task.params, plan.task.seed
    distance = abs(math.log(params["t_start"] / 0.8)) if "t_start" in params else abs(params["population"] - 7)
    noise = random.Random(f"{seed}{params}").random()
    return Outcome(True, 10 * distance + seed % 5 + noise, False, 1000, 0.0)


def settings(sampler):
    return GRID if sampler == "grid" else (f"search.sampler={sampler}",)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_an_extended_study_equals_one_that_was_long_from_the_start(tmp_path, sampler):
    short = drive(study_from(tmp_path, STUDY, *settings(sampler), "search.trials=13"), tmp_path, bowl)
    study = study_from(tmp_path, STUDY, *settings(sampler))
    extended = drive(study, tmp_path, bowl, past_trials=short.trials, past_runs=short.stored)
    assert short.by_number | extended.by_number == drive(study, tmp_path, bowl).by_number
    assert not extended.phase("baseline")


def test_a_stored_trial_stands_when_its_runs_come_out_differently(tmp_path):
    study = study_from(tmp_path, STUDY)
    first = drive(study, tmp_path, bowl)
    again = drive(study, tmp_path, lambda plan: Outcome(True, 1.0, False, 1, 0.0), past_trials=first.trials)
    assert again.plans == first.plans
    assert again.trials == []


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_no_trial_is_wasted(tmp_path, sampler):
    launch = drive(study_from(tmp_path, STUDY, *settings(sampler), "search.trials=60"), tmp_path, bowl)
    assert len({(trial.arm, str(trial.params)) for trial in launch.trials}) == 120
    for params in (trial.params for trial in launch.trials):
        if "elites" in params:
            assert params["elites"] <= params["population"] <= 12
        elif params["move"] == "region":
            assert params["mutation_min"] <= params["mutation_max"]
        else:
            assert "mutation_max" not in params


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_small_space_is_searched_whole_and_once(tmp_path, sampler):
    study = study_from(tmp_path, STUDY, *settings(sampler), "arms.sa=none", "arms.ga.population=[2,3,4]")
    found = [(trial.params["population"], trial.params["elites"]) for trial in drive(study, tmp_path, bowl).trials]
    assert sorted(found) == [(size, elites) for size in (2, 3, 4) for elites in range(size + 1)]


@pytest.mark.parametrize("sampler", ["tpe", "cmaes"])
def test_a_learning_sampler_closes_in_on_the_best(tmp_path, sampler):
    def late_distance(name):
        study = study_from(tmp_path, STUDY, ONE_ARM, f"search.sampler={name}", "search.trials=160")
        return sum(abs(math.log(t.params["t_start"] / 0.8)) for t in drive(study, tmp_path, bowl).trials[-60:])

    assert late_distance(sampler) < 0.6 * late_distance("random")


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_first_trial_is_the_defaults(tmp_path, sampler):
    launch = drive(study_from(tmp_path, STUDY, ONE_ARM, *settings(sampler)), tmp_path, bowl)
    assert launch.trials[0].params == launch.phase("baseline")[0].task.params


def test_the_baseline_keeps_fixed_values_and_need_not_lie_in_the_space(tmp_path):
    study = study_from(tmp_path, STUDY, ONE_ARM, "arms.sa.t_start=[5,6]", "arms.sa.w_blocks=0.5")
    launch = drive(study, tmp_path, bowl)
    baseline = launch.phase("baseline")[0]
    assert (baseline.trial, baseline.task.params["w_blocks"]) == (-1, 0.5)
    assert baseline.task.params["t_start"] == study.arms[0].defaults["t_start"]
    assert {trial.params["t_start"] for trial in launch.trials} == {5, 6}


def test_seeds_are_paired_and_validation_is_fresh(tmp_path):
    launch = drive(study_from(tmp_path, STUDY), tmp_path, bowl)

    def seeds(phase, arm):
        return {plan.task.seed for plan in launch.phase(phase, arm)}

    assert seeds("search", "sa") == seeds("search", "ga")
    assert seeds("validation", "sa") == seeds("validation", "ga") == seeds("baseline", "sa")
    assert len(seeds("search", "sa") | seeds("validation", "sa")) == 6 + 3
    assert all(0 <= plan.task.seed < 2**31 for plan in launch.plans.values())


def test_the_winner_is_the_best_complete_trial(tmp_path):
    launch = drive(study_from(tmp_path, STUDY, ONE_ARM), tmp_path, bowl)
    best = min((trial for trial in launch.trials if trial.state == "complete"), key=lambda trial: trial.value)
    assert {plan.trial for plan in launch.phase("validation")} == {best.trial}
    assert launch.phase("validation")[0].task.params == best.params
    costs = [launch.outcomes[plan.run_id].cost for plan in launch.phase("search") if plan.trial == best.trial]
    assert best.value == pytest.approx(sum(costs) / 6)


def test_racing_saves_runs_and_keeps_the_winner(tmp_path):
    raced, fixed = (
        drive(
            study_from(tmp_path, STUDY, ONE_ARM, "search.sampler=random", "search.repeats=12", racing), tmp_path, bowl
        )
        for racing in ("search.racing=true", "search.racing=false")
    )
    assert len(raced.phase("search")) < len(fixed.phase("search")) / 2
    assert raced.phase("validation") == fixed.phase("validation")
    assert {trial.state for trial in fixed.trials} == {"complete"}
    runs = Counter(plan.trial for plan in raced.phase("search"))
    best = min(trial.value for trial in raced.trials if trial.state == "complete")
    for trial in raced.trials:
        assert trial.runs == runs[trial.trial]
        assert (trial.state == "pruned") == (trial.runs < 12)
        assert trial.value >= best


def test_nothing_races_on_once_the_best_is_perfect(tmp_path):
    launch = drive(study_from(tmp_path, STUDY, ONE_ARM), tmp_path, lambda plan: Outcome(True, 0, True, 1, 0.0))
    assert [trial.runs for trial in launch.trials] == [6] + [2] * 23


def test_instances_weigh_equally_and_test_instances_are_held_out(tmp_path):
    instances = ("problem.instances=[generated:4x4,generated:8x8]", "problem.test_instances=generated:5x5")
    study = study_from(tmp_path, STUDY, ONE_ARM, *instances, "search.racing=false")

    def run(plan):
        # Trial 1 is far better on the small board; trial 2 is a little better on the large one, by more edges.
        small = plan.task.instance.size == 24
        shares = {1: 0.25 if small else 0.5, 2: 0.5 if small else 0.4}
        return Outcome(True, shares.get(plan.trial, 0.5) * plan.task.instance.size, False, 1, 0.0)

    launch = drive(study, tmp_path, run)
    assert {plan.task.instance.name for plan in launch.phase("search")} == {"generated:4x4", "generated:8x8"}
    assert {(plan.trial, plan.task.instance.name) for plan in launch.phase("validation")} == {(1, "generated:5x5")}


@pytest.mark.parametrize(("goal", "solved", "penalty"), [("evaluations", 100, 10_000), ("time", 0.5, 20)])
def test_an_unsolved_run_costs_ten_budgets(tmp_path, goal, solved, penalty):
    budget = ("budget.seconds=2", "budget.evaluations=1000")
    study = study_from(tmp_path, STUDY, ONE_ARM, *budget, f"search.minimize={goal}-to-solution", "search.trials=1")
    turns = itertools.cycle([Outcome(True, 0, True, 100, 0.5), Outcome(True, 3, False, 1, 0.001)])
    assert drive(study, tmp_path, lambda plan: next(turns)).trials[0].value == (solved + penalty) / 2


@pytest.mark.parametrize("racing", ["true", "false"])
def test_a_failed_run_costs_its_trial_what_the_comparison_would_charge(tmp_path, racing):
    def run(plan):
        if plan.trial != 3:
            return bowl(plan)
        return FAILED if plan.run_id.endswith("-4") else Outcome(True, 1, False, 1, 0.0)

    launch = drive(study_from(tmp_path, STUDY, ONE_ARM, f"search.racing={racing}"), tmp_path, run)
    costs = [launch.outcomes[plan.run_id].cost for plan in launch.phase("search") if launch.outcomes[plan.run_id].ok]
    charge = max(2 * max(costs) - min(costs), 60)  # The board has 60 inner edges.
    assert launch.trials[3].value == pytest.approx((5 + charge) / 6) or launch.trials[3].state == "pruned"
    assert launch.trials[3].value > min(trial.value for trial in launch.trials)
    assert launch.phase("validation")[0].trial != 3


def test_where_every_trial_has_failures_the_one_with_fewest_wins(tmp_path):
    def run(plan):
        return FAILED if int(plan.run_id.split("-")[1]) > (4 if plan.trial == 5 else 2) else bowl(plan)

    launch = drive(study_from(tmp_path, STUDY, ONE_ARM), tmp_path, run)
    assert launch.phase("validation")[0].trial == 5
    assert launch.planner.abandoned == []


@pytest.mark.parametrize("sampler", ["tpe", "cmaes", "grid"])
def test_an_arm_that_only_fails_stops_early(tmp_path, sampler):
    study = study_from(tmp_path, STUDY, *settings(sampler), "search.repeats=30")
    one, many = (
        drive(study, tmp_path, lambda plan: FAILED if plan.arm == "ga" else bowl(plan), cores=n) for n in (1, 50)
    )
    assert one.plans == many.plans
    assert one.planner.abandoned == ["ga"]
    assert [trial.state for trial in one.trials if trial.arm == "ga"] == ["failed"] * 8
    assert len(one.phase("search", "ga")) <= 80
    assert {plan.arm for plan in one.phase("validation")} == {"sa"}
    assert [arm.phase for arm in one.planner.progress()] == ["done", "abandoned"]


def test_progress_starts_at_the_estimate_and_only_shrinks(tmp_path):
    study = study_from(tmp_path, STUDY)
    planner, totals, runs = Planner(study, tmp_path / "optuna.journal", [], []), [], 0
    while plan := planner.take():
        assert sum(arm.runs_done for arm in planner.progress()) == runs
        totals.append(runs + sum(arm.runs_left for arm in planner.progress()))
        planner.finish(plan.run_id, bowl(plan))
        runs += 1
    planner.close()
    assert totals[0] == study.estimate().runs == 2 * (24 * 6 + 2 * 3)
    assert totals == sorted(totals, reverse=True)
    assert totals[-1] == runs


def test_optuna_reads_the_journal_whatever_an_earlier_launch_left(tmp_path):
    (tmp_path / "optuna.journal").write_text('{"op_code":4,"torn')
    (tmp_path / "optuna.journal.lock").symlink_to(tmp_path / "optuna.journal")
    launch = drive(study_from(tmp_path, STUDY, "search.trials=60", "search.sampler=random"), tmp_path, bowl)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["optuna.journal", "study.toml"]
    journal = load_journal(tmp_path, "sa")
    records = [trial for trial in launch.trials if trial.arm == "sa"]
    for stored, record in zip(journal.trials, records, strict=True):
        assert (stored.number, stored.state.name.lower(), stored.value) == (record.trial, record.state, record.value)
        assert stored.params.items() <= record.params.items()
    assert journal.best_trial.number == launch.phase("validation", "sa")[0].trial


def test_optuna_finds_the_parameter_that_matters(tmp_path):
    study = study_from(tmp_path, STUDY, ONE_ARM, "search.trials=80", "search.sampler=random", "search.racing=false")
    drive(study, tmp_path, bowl)
    assert next(iter(optuna.importance.get_param_importances(load_journal(tmp_path, "sa")))) == "t_start"


def test_real_kernels_give_the_same_study_in_any_order(tmp_path):
    study = study_from(tmp_path, STUDY, ONE_ARM, "search.trials=12")
    assert drive(study, tmp_path).by_number == drive(study, tmp_path, cores=9).by_number
