"""The figures behind the charts."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import sweep
from studies.searching.model.responses import responses
from sweep.comparison.ranking import MeanRanks
from sweep.reporting.across_charts import profile_ratios
from sweep.reporting.progress import quartile_curves
from sweep.reporting.ranking_charts import undivided_spans
from sweep.reporting.scales import fit
from tests.studies.driving import costing, custom_study, drive
from tests.sweep.comparison.folders import folder, runs


def trace(*points):
    return [{"evaluations": count, "seconds": count / 10, "cost": cost} for count, cost in points]


def test_a_curve_never_looks_ahead_and_a_stopped_run_keeps_its_cost():
    traces = [trace((1, 9), (5, 0)), trace((2, 8), (7, 4)), trace((2, 7), (9, 6))]
    quartiles = quartile_curves(traces, "evaluations", np.array([1, 2, 5, 100]))
    np.testing.assert_array_equal(quartiles, [[9, 7, 0, 0], [np.nan, 8, 7, 4], [np.nan, 9, 8, 6]])


def test_failed_runs_lift_the_curve():
    quartiles = quartile_curves([trace((1, 1)), trace((1, 2)), []], "seconds", np.array([1.0]))
    np.testing.assert_array_equal(quartiles, [[1], [2], [np.nan]])


def test_bars_join_the_arms_within_the_critical_difference():
    ranks = {"a": 1.2, "b": 1.9, "c": 2.9, "d": 4.0}
    assert undivided_spans(MeanRanks("", 20, ranks, 0.001, 1.05)) == [(0, 1), (1, 2)]
    assert undivided_spans(MeanRanks("", 20, ranks, 0.2, 1.05)) == [(0, 3)]


def modelled(tmp_path, cost, seed, search_runs):
    space = 'idle = { low = 0.0, high = 1.0 }\nrate = { low = 0.0, high = 1.0 }\nword = ["a", "b"]'
    study = custom_study(tmp_path, space, f"search.runs={search_runs}", f"seed={seed}")
    launch = drive(study, tmp_path, costing(cost))
    return responses(study.arms[0], study.problems[0], seed, launch.stored, launch.winner)


def test_the_model_finds_what_matters_and_its_band_holds_the_truth(tmp_path):
    def truth(rate):
        return 10 + 8 * (rate - 0.3) ** 2

    def cost(params, _, draw):
        return truth(params["rate"]) + 4 * (params["word"] == "b") + draw.gauss(0, 0.3)

    word, rate, idle = modelled(tmp_path, cost, 1, 120)
    assert [(each.name, each.clear) for each in (word, rate, idle)] == [("word", True), ("rate", True), ("idle", False)]
    assert word.importance[0] < 2 < word.importance[2]
    expected = truth(np.array(rate.values))
    assert ((rate.curve[0] < expected) & (expected < rate.curve[2])).mean() > 0.85


def test_noise_is_seldom_shown_as_importance(tmp_path):
    searches = (modelled(tmp_path, lambda _, __, draw: draw.gauss(10, 1), seed, 24) for seed in range(20))
    assert sum(any(each.clear for each in found) for found in searches) <= 2


def test_an_outlier_leaves_the_axis_to_the_rest():
    axes, usual = Figure().subplots(), np.linspace(50, 60, 19)
    assert fit(axes.xaxis, [np.r_[usual, 1e6], usual + 5]) == pytest.approx((50, 65))
    assert fit(axes.yaxis, [usual, usual * 1e4]) == pytest.approx((50, 6e5)) and axes.get_yscale() == "log"


def test_a_profile_has_each_instances_ratio_to_the_best(tmp_path):
    costs = {"a": {"x": 10, "y": 300}, "b": {"x": 20, "y": 100}, "c": {"x": 10, "y": None}}
    rows = (runs(arm, [cost], instance=name) for arm, own in costs.items() for name, cost in own.items())
    (group,) = sweep.compare(folder(tmp_path / "results", *rows)).groups
    assert profile_ratios(group, [entry.runs for entry in group.entries]).tolist() == [[1, 3], [2, 1], [1, np.inf]]
