"""Failed runs, recommended defaults and ruled-out arms, in the verdict, the gate and the paper's table."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sweep
from studies.reading.study_file import load_study
from sweep.comparison.gate import Margin, gate
from sweep.reporting.design import design_warnings
from sweep.reporting.page import Page
from sweep.reporting.view import View
from tests.sweep.comparison.folders import folder, on_instances, runs
from tests.sweep.comparison.test_gate import command, times
from tests.sweep.comparison.test_verdicts import NOISE, compared, study, timed

OLD = [[1000 * size + each for each in NOISE[:3]] for size in range(1, 9)]


def wide(**columns):
    return pd.DataFrame({"instance": [f"i{place}" for place in range(8)], **columns})


def paper(result):
    (table,) = View(result, "paper").tables()
    return {(column.over, column.head): column for column in table.columns}, table.note


@pytest.mark.parametrize(
    ("fails", "code"),
    [
        (lambda instance, seed: True, 3),
        (lambda instance, seed: instance == 7, 3),
        (lambda instance, seed: seed > 0, 3),
        (lambda instance, seed: instance == seed == 0, 0),
    ],
)
def test_more_failures_are_a_loss_whatever_the_margin_and_never_a_win(tmp_path, fails, code):
    new = [[None if fails(i, seed) else cost - 100 for seed, cost in enumerate(own)] for i, own in enumerate(OLD)]
    path = folder(tmp_path / "out", on_instances("old", OLD), on_instances("new", new))
    done = command(path, "--against", "old", "--margin", "50%", "--json")
    document = json.loads(done.stdout)
    assert done.exit_code == code and "new fails in" in (
        document["gate"]["verdict"] if code else document["warnings"][-1]
    )
    assert "new" not in (document["groups"][0]["winner"], document["pairs"][0]["winner"])
    if document["pairs"][0]["a"] == "new" and document["pairs"][0]["p"] < 0.05:
        assert "new is not declared better than old: it fails more often" in document["verdict"]


def test_a_verdict_is_withheld_only_from_the_arm_that_fails_more():
    costs = np.arange(1000.0, 9000, 1000)
    flaky = np.where(costs > 6000, np.nan, costs - 100)
    result = sweep.compare(wide(old=costs, flaky=flaky))
    assert result.pairs.p[0] < 0.05 and "in 2 of 8 runs, so its lead depends" in result.verdict
    assert sweep.compare(wide(old=flaky + 100, flaky=flaky)).verdict.startswith("flaky wins")
    (check,) = gate(result, "flaky", Margin())
    assert not check.passed  # The reference's failures excuse no loss.


@pytest.mark.parametrize("options", [{}, {"cutoff": 60}])
def test_an_empty_column_fails_the_gate(options):
    (check,) = gate(sweep.compare(wide(old=range(1, 9), new=np.nan), **options), "old", Margin(1000))
    assert not check.passed and len(check.lost_instances) == 8


def test_a_tuned_setting_that_fails_more_does_not_beat_the_defaults(tmp_path):
    tuned = [[None if i > 5 else cost - 100 for cost in own] for i, own in enumerate(OLD)]
    result = compared(tmp_path, on_instances("a", tuned), on_instances("a", OLD, phase="baseline"))
    assert "The tuned setting is not declared better than the defaults" in result.verdict


def test_recommended_defaults_count_in_the_verdict_and_the_gate(tmp_path):
    mine, defaults, other = (np.add(NOISE, level) for level in (140, 110, 130))
    result = compared(tmp_path, runs("mine", mine), runs("mine", defaults, phase="baseline"), runs("other", other))
    assert "other doesn't win, since it is clearly behind mine with the defaults" in result.verdict
    assert result.to_dict()["groups"][0]["winner"] is None
    for against, passed in (("other", True), ("mine", False)):
        checks = gate(result, against, Margin())
        assert checks[0].passed == passed and abs(checks[0].worse_by) == pytest.approx(20)
        assert "mine is judged with the defaults" in View(result, checks=checks).verdict


def test_the_gates_interval_under_a_geometric_mean_does_not_move_with_the_margin():
    result = sweep.compare(times(1.2), minimize="time-to-solution")
    logarithms = np.log(times(1.2).new / times(1.2).old)
    ratios = np.exp(stats.ttest_1samp(logarithms, 0).confidence_interval())
    for margin in (0, 0.3, 3):
        (check,) = gate(result, "old", Margin(margin))
        assert np.add(check.interval, margin) == pytest.approx((ratios - 1) * check.level, rel=0.05)


def test_a_ruled_out_arm_is_a_doubtful_reference_and_sets_no_best():
    result = sweep.compare(wide(a=["wrong"] + [1] * 7, b=[2] * 8))
    assert "a is ruled out" in View(result, checks=gate(result, "a", Margin(100))).verdict
    assert list(View(result, "paper").frame().best_found) == [2] * 8


def test_the_paper_has_no_figure_where_no_run_answered():
    columns, _ = paper(sweep.compare(wide(old=range(1, 9), new="crash", some=["crash"] + [5] * 7)))
    assert not any(map(str.isdigit, "".join(columns["new", "cost"].cells)))
    assert columns["some", "cost"].cells[:2] == ["-", "5"]


def test_nothing_is_bold_where_nothing_was_solved():
    columns, _ = paper(sweep.compare(wide(a=["timeout"] + [1] * 7, b=["timeout"] + [2] * 7), cutoff=60))
    assert not any(0 in column.bold for column in columns.values()) and 1 in columns["a", "PAR10"].bold


def test_some_best_known_values_give_the_same_gaps_everywhere():
    result = sweep.compare(wide(a=[110] * 6 + [210] * 2, b=115, BKS=[100] * 6 + [None] * 2))
    columns, note = paper(result)
    assert columns["a", "gap"].cells == ["10.00"] * 6 + ["-", "-", "10.00"]
    assert result.arms.set_index("arm").gap_mean["a"] == pytest.approx(10)
    assert all("only the 6 of 8 instances" in text for text in (note, result.warnings[-1]))


def test_unpaired_runs_of_unequal_number_are_described_as_they_are():
    rows = [(name, arm, run + count) for name, count in (("x", 6), ("y", 20)) for arm in "ab" for run in range(count)]
    result = sweep.compare(pd.DataFrame(rows, columns=["instance", "arm", "cost"]))
    assert "6 to 20 runs on each" in paper(result)[1] and "test of Welch's t" in Page(result).method[0]


@pytest.mark.parametrize("tuned", [False, True])
def test_the_method_names_the_budget_by_which_runs_are_charged(tmp_path, tuned):
    document = study(instances=2, minimize="par10")
    document["arms"]["a"]["x"] = {"low": 0.0, "high": 1.0} if tuned else 1.0
    own = {"params": '{"x": 1.0}'}
    rows = timed("a", [1, None], **own), timed("b", [1, None], budget_seconds=2.0, **own)
    result = compared(tmp_path, *rows, study=load_study(document).to_json())
    assert list(result.arms["mean"]) == [50.5, 50.5]
    assert "10 times the largest limit of any solver" in Page(result).method[0]


def test_a_design_warning_gives_each_arm_its_own_seeds():
    document = study("abc", validation=2)
    document["arms"]["c"]["search"] = {"validation": 1}
    first, second = design_warnings(load_study(document))
    assert "about c: 1 validation seed " in first and "about a and b: 2 validation seeds" in second


@pytest.mark.parametrize(("own", "warned"), [({}, True), ({"validation_budget": {"seconds": 99}}, False)])
def test_a_budget_that_no_run_would_have_gets_a_warning(own, warned):
    document = study(validation=6) | {"validation_budget": {"seconds": 30}}
    document["arms"]["b"] |= {"budget": {"seconds": 99}} | own
    notes = [note for note in load_study(document).notes if "validation_budget" in note]
    assert [note.startswith("Warning: b has nothing to search") for note in notes] == [True] * warned
