"""The sampler `model` where most parameters are idle or harmful, and a winner that changes only what pays."""

import math
import random
from itertools import product
from statistics import fmean

import numpy as np
import pytest
from scipy import stats

from studies.searching.model import screening
from studies.searching.model.features import Changes
from studies.spaces.space import Space
from tests.benchmarks.tuning import ours, synthetic
from tests.studies.driving import costing, custom_study, drive, taking

DEFAULT = 0.123456789
"""It has more digits than a proposed value."""


def switches(count):
    return "".join(f"s{n} = [false, true]\ndefaults.s{n} = false\n" for n in range(count))


def numbers(count):
    return "".join(f"x{n} = {{ low = 0.0, high = 1.0 }}\ndefaults.x{n} = {DEFAULT}\n" for n in range(count))


def changed(params):
    return {name for name, value in params.items() if value not in (False, DEFAULT)}


def test_among_a_hundred_parameters_it_finds_the_gains_and_changes_little():
    scenario, optimum = synthetic.good_defaults(seed=7, parameters=100)
    winner = ours.ours(scenario, 1, 500)
    assert scenario.score(winner) < 2 * scenario.score(optimum) < scenario.score(scenario.start) / 3
    assert sum(value != scenario.start[name] for name, value in winner.items()) <= 12


def two_gains(folder, limit):
    """One needs x0, and the other either of s0 and s1."""

    def cost(params, _, noise):
        return 10 - 3 * (params["s0"] or params["s1"]) + 12 * (params["x0"] - 0.7) ** 2 + noise.gauss(0, 0.05)

    return drive(custom_study(folder, switches(37) + numbers(36), limit), folder, costing(cost))


def test_most_idle_parameters_keep_their_exact_defaults_and_of_two_like_changes_one_stays(tmp_path):
    found = changed(two_gains(tmp_path, "search.runs=200").winner)
    assert "x0" in found and len(found & {"s0", "s1"}) == 1 and len(found) <= 8


def test_in_a_small_space_the_winner_has_some_of_the_exact_defaults_that_are_best(tmp_path):
    def cost(params, _, noise):
        misses = [params["x0"] - 0.7, *(params[f"x{n}"] - DEFAULT for n in range(1, 5))]
        return 10 + 6 * sum(miss**2 for miss in misses) + noise.gauss(0, 0.2)

    found = changed(drive(custom_study(tmp_path, numbers(5), "search.runs=200"), tmp_path, costing(cost)).winner)
    assert "x0" in found and len(found) < 5


def test_a_study_that_counts_trials_keeps_some_for_undoing_changes(tmp_path):
    launch = two_gains(tmp_path, "search.trials=60")
    found = changed(launch.winner)
    assert len(launch.trials) == 60 and "x0" in found and found & {"s0", "s1"}
    assert len(found) < fmean(len(changed(trial.params)) for trial in launch.trials) / 2


def test_where_nothing_pays_the_winner_is_the_defaults_or_close_to_them(tmp_path):
    study = custom_study(tmp_path, switches(40) + numbers(40), "search.runs=200", instances=5)
    launch = drive(study, tmp_path, costing(lambda params, n, noise: (1 + n) * noise.lognormvariate(0, 0.3)))
    assert len(changed(launch.winner)) <= 6


def test_the_changes_of_an_initial_setting_are_taken_up(tmp_path):
    """No run would try all three together by chance."""
    initial = "search.initial = [{ s3 = true, s4 = true, s5 = true, s6 = true }]\n"

    def cost(params, _, noise):
        return 10 - 5 * (params["s3"] and params["s4"] and params["s5"]) + params["s6"] + noise.gauss(0, 0.1)

    launch = drive(custom_study(tmp_path, switches(90) + initial, "search.runs=150"), tmp_path, costing(cost))
    found = changed(launch.winner)
    assert found >= {"s3", "s4", "s5"} and "s6" not in found and len(found) <= 6


@pytest.mark.parametrize("case", range(4))
def test_a_random_large_space_keeps_its_rules_and_gives_the_same_runs_on_any_cores(tmp_path, case):
    draw = random.Random(case)
    lines = [switches(draw.choice([20, 50])), numbers(20), 'search.forbid = ["s1 and s2"]\n']
    lines += ['child = { low = 1, high = 1000, log = true, when = "s0" }\ndefaults.child = 30\n']
    lines += [
        'inner = { low = 0.0, high = "x0" }\ndefaults.inner = 0.1\n',
        'way = ["a", "b", "c"]\ndefaults.way = "b"\n',
    ]
    lines += ["outside = { low = 5, high = 9 }\ndefaults.outside = 1\n"] * (case // 2)
    goal = ["search.minimize=evaluations-to-solution", "search.capping=true"] * (case % 2)
    study = custom_study(tmp_path, "".join(lines), "search.runs=140", *goal, instances=3)

    def effort(params, instance, noise):
        assert not (params["s1"] and params["s2"]) and params["inner"] <= params["x0"]
        assert ("child" in params) == params["s0"]
        slowdown = 2 * (params["s3"] + params["s4"] + params["x1"]) - 1.5 * params["s0"]
        return None if params["s5"] and not goal else 100 * math.exp(slowdown + instance / 3 + noise.gauss(0, 0.1))

    run = (taking if goal else costing)(effort)
    alone, many = drive(study, tmp_path, run), drive(study, tmp_path, run, cores=7, order=case)
    resumed = drive(study, tmp_path, run, past_runs=draw.sample(alone.stored[:110], 90))
    assert alone.plans == many.plans and resumed.plans.items() <= alone.plans.items()
    assert alone.winner["s0"] and not any(alone.winner[name] for name in ("s3", "s4", *["s5"] * (not goal)))


def test_screening_agrees_with_a_sum_over_all_kinds_of_parameters(tmp_path, monkeypatch):
    monkeypatch.setattr(screening, "_PRIOR_WEIGHT", 1e9)
    study, generator = custom_study(tmp_path, switches(4)), np.random.default_rng(1)
    changes = Changes(Space(study.arms[0], study.problems[0]))
    made = generator.random((300, 4)) < 0.3
    responses = made @ [0, 0.6, -0.3, 0.05] + generator.normal(0, 0.5, len(made))
    uncapped, alone = np.full(len(made), np.nan), np.zeros((len(made), len(made)))
    evidence = screening.Evidence(0.25 + made / 2, responses, uncapped, np.ones(len(made)), alone)

    gram, pull, weights, means = made.T * 1.0 @ made / 0.25, made.T @ responses / 0.25, [], []
    for kinds in map(list, product(range(len(screening._SHARES)), repeat=4)):
        mean, variances = screening._MEANS[kinds], np.diag(screening._DEVIATIONS[kinds] ** 2)
        fit = stats.multivariate_normal.pdf(np.linalg.solve(gram, pull), mean, variances + np.linalg.inv(gram))
        weights.append(screening._SHARES[kinds].prod() * fit)
        means.append(mean + np.linalg.solve(gram + np.linalg.inv(variances), pull - gram @ mean))
    found = screening.Screening(changes, changes.known, evidence).effects(0.25 + np.eye(4) / 2)
    assert found == pytest.approx(np.average(means, axis=0, weights=weights), abs=0.015)


def test_a_budget_in_seconds_goes_to_quick_runs_and_a_slow_setting_can_still_win(tmp_path):
    def seconds(plan):
        return 0.1 * math.exp(3 * plan.task.params["x0"] + 2 * plan.task.params["x1"])

    def run(plan):
        outcome = costing(lambda params, _, noise: 5 * (params["x1"] - 0.8) ** 2 + noise.gauss(0, 0.05))(plan)
        return outcome._replace(seconds=seconds(plan))

    launch = drive(custom_study(tmp_path, numbers(3), "search.seconds=120"), tmp_path, run)
    assert fmean(plan.task.params["x0"] for plan in launch.phase("search")[12:60]) < 0.15
    assert launch.winner["x1"] == pytest.approx(0.8, abs=0.12)
