"""What the sampler `model` learns, against functions whose best setting is known."""

import math

import numpy as np
import pytest
from scipy import optimize

from studies.searching.model import gaussian_process
from tests.studies.driving import costing, custom_study, drive, taking

CUBE = "".join(f"{name} = {{ low = 0.0, high = 1.0 }}\ndefaults.{name} = 0.1\n" for name in "xyz")


def search(tmp_path, run, *overrides, instances=1):
    return drive(custom_study(tmp_path, CUBE, "search.runs=160", *overrides, instances=instances), tmp_path, run)


def miss(params):
    return (params["x"] - 0.7) ** 2 + (params["y"] - 0.3) ** 2


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (-5, 1), (1e6, 1), (0, 1e-12), (0, 1e140), (-0.3, 1)])
def test_it_finds_the_best_at_any_scale_of_cost(tmp_path, offset, scale):
    launch = search(tmp_path, costing(lambda params, _, noise: offset + scale * (miss(params) + noise.gauss(0, 0.03))))
    assert miss(launch.winner) < 0.02


def test_repeats_go_to_contenders_and_the_defaults_are_in_the_last_race(tmp_path):
    launch = search(
        tmp_path, costing(lambda params, n, noise: 100 * n + miss(params) + noise.gauss(0, 0.03)), instances=9
    )
    assert len(launch.trials) > 100
    assert all(miss(trial.params) < 0.15 for trial in launch.trials[1:] if trial.runs > 2)
    race = [plan.trial for plan in launch.phase("search")[-24:]]
    assert 0 in race and race.count(launch.phase("validation")[0].trial) >= 2


def test_defaults_that_no_neighbour_hints_at_still_win(tmp_path):
    defaults = dict.fromkeys("xyz", 0.1)
    launch = search(tmp_path, costing(lambda p, _, noise: (-1 if p == defaults else miss(p)) + noise.gauss(0, 0.05)))
    assert launch.winner == defaults


@pytest.mark.parametrize(("goal", "low", "high"), [("cost", 0.6, 0.9), ("evaluations-to-solution", 0.1, 0.4)])
def test_hard_instances_count_as_much_as_the_goal_says(tmp_path, goal, low, high):
    """Three easy instances want x = 0 and one hard one x = 1: the mean is lowest at 0.75, the geometric at 0.25."""

    def effort(params, instance, noise):
        return (100 if instance == 0 else 4) * math.exp(2 * (params["x"] - (instance == 0)) ** 2 + noise.gauss(0, 0.05))

    launch = search(tmp_path, (costing if goal == "cost" else taking)(effort), f"search.minimize={goal}", instances=4)
    assert low <= launch.winner["x"] <= high


def test_rare_long_runs_count_against_a_setting_whose_typical_run_is_quicker(tmp_path):
    def cost(params, _, noise):
        return (
            (2 - params["x"]) * noise.lognormvariate(0, 0.2) * (40 if params["x"] > 0.6 and noise.random() < 0.2 else 1)
        )

    assert 0.3 < search(tmp_path, costing(cost), "search.runs=300").winner["x"] <= 0.6


def test_a_study_that_counts_trials_gets_so_many_and_no_more_repeats(tmp_path):
    study = custom_study(tmp_path, CUBE, "search.trials=12", "search.repeats=4", instances=2)
    launch = drive(study, tmp_path, costing(lambda params, _, noise: miss(params) + noise.random()))
    assert len(launch.trials) == 12 and max(trial.runs for trial in launch.trials) <= 8
    assert len(launch.phase("search")) == study.estimate().runs - 4


@pytest.mark.parametrize("run", [costing(lambda *_: 0), taking(lambda *_: 10**9)], ids=["all equal", "none solved"])
def test_it_copes_with_nothing_to_learn(tmp_path, run):
    launch = search(tmp_path, run, "search.runs=40", "search.minimize=evaluations-to-solution", instances=2)
    assert launch.planner.abandoned == [] and min(trial.value for trial in launch.trials) == pytest.approx(10_000)


def test_it_goes_on_learning_when_the_runs_outnumber_the_rows(tmp_path, monkeypatch):
    monkeypatch.setattr("studies.searching.model.surrogate.MOST_ROWS", 48)
    monkeypatch.setattr("studies.searching.model.surrogate.MOST_FITTED_ROWS", 48)
    launch = search(tmp_path, costing(lambda params, n, noise: n + miss(params) + noise.gauss(0, 0.03)), instances=3)
    assert miss(launch.winner) < 0.02


def test_the_likelihood_has_the_gradient_of_its_values():
    random, count = np.random.default_rng(0), 30
    instances = random.integers(3, size=count)
    rows = gaussian_process.Rows(
        *(random.random((count, 4)), random.integers(20, size=count), np.arange(3), np.eye(3)[instances]),
        *(instances - 1.0, random.integers(9, size=count), np.full(count, 2.0)),
    )
    groups, numeric = np.array([0, 1, 2, 2]), np.array([True, True, False, False])
    likelihood = gaussian_process._Likelihood(rows, random.normal(size=count), groups, numeric)
    logs = likelihood.centre + random.normal(0, 0.005, len(likelihood.centre))
    ahead, behind = (optimize.approx_fprime(logs, lambda at: likelihood(at)[0], step) for step in (0.01, -0.01))
    assert likelihood(logs)[1] == pytest.approx((ahead + behind) / 2, abs=0.02, rel=0.01)
