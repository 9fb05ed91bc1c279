"""The figures behind the charts."""

from random import Random

import numpy as np

from studies.showing.importance import importances
from sweep.comparison.ranking import MeanRanks
from sweep.reporting.ranking_charts import undivided_spans
from sweep.reporting.run_charts import quartile_curves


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


def test_importance_finds_the_parameter_that_matters():
    random = Random(0)
    settings = [
        {"idle": random.random(), "word": random.choice("ab"), "rate": 10 ** random.uniform(-4, 0)} for _ in range(80)
    ]
    settings = [setting | ({"extra": random.randint(1, 5)} if setting["word"] == "a" else {}) for setting in settings]
    shares = importances(settings, [abs(np.log10(setting["rate"]) + 3) for setting in settings], log=["rate"])
    assert next(iter(shares)) == "rate" and shares["rate"] > 0.7 and len(shares) == 4
    assert importances(settings, [0.0] * 80) == importances(settings[:5], [1, 2, 3, 4, 5]) == {}
