"""`sweep.compare` on one folder."""

import json
import random

import numpy as np
import pytest
from scipy import stats

import sweep
from sweep.reporting.tables import ranking_table
from tests.sweep.comparison.folders import folder, runs

NOISE = np.random.default_rng(0).integers(0, 10, (4, 20))


def compared(path, *row_lists, **options):
    document = sweep.compare(folder(path / "results", *row_lists, **options)).to_dict()
    return json.loads(json.dumps(document, allow_nan=False))


def arm(document, name):
    return next(row for row in document["arms"] if row["arm"] == name)


def test_figures_and_tests_are_those_of_numpy_and_scipy(tmp_path):
    sa, hc, ga, defaults = NOISE[1] + 51, NOISE[0] + 50, NOISE[2] + 80, NOISE[3] + 60
    result = compared(tmp_path, runs("ga", ga), runs("sa", sa), runs("hc", hc), runs("sa", defaults, phase="baseline"))
    assert [row["arm"] for row in result["arms"]] == ["sa", "hc", "ga"]
    expected = {"n": 20, "mean": sa.mean(), "std": sa.std(ddof=1), "median": np.median(sa), "max": sa.max()}
    expected |= {"score_mean": 480 - sa.mean(), "score_max": 480 - sa.min(), "gain": defaults.mean() - sa.mean()}
    first = result["arms"][0]
    assert {key: first[key] for key in expected} == pytest.approx(expected)
    assert first["ci_low"] < first["mean"] < first["ci_high"] and 0 < first["gain_ci_low"] < first["gain"]
    assert (first["quantity"], first["params"], arm(result, "hc")["gain"]) == ("cost", {"t_start": 0.3}, None)

    pairs = {(pair["a"], pair["b"]): pair for pair in result["pairs"]}
    assert pairs["sa", "ga"]["p_ranks"] == pytest.approx(stats.wilcoxon(sa, ga).pvalue)
    assert all(p["p"] <= p["p_adjusted"] <= 3 * p["p"] for p in pairs.values())
    assert pairs["sa", "hc"]["effect"] == pytest.approx(stats.mannwhitneyu(hc, sa).statistic / 400)
    assert [pair["winner"] for pair in pairs.values()] == [None, "sa", "hc"]
    assert result["verdict"].startswith("sa leads on this instance with a mean cost of")
    assert "and beats ga. It is not clearly ahead of hc. hc beats ga." in result["verdict"]


def test_every_released_key_is_still_there(tmp_path):
    spread = " ".join(f"{name}_{how}" for name in ("score", "cost") for how in ("max", "min", "mean", "std", "median"))
    figures = f"""n failed penalised {spread} gap_mean success_rate mean_seconds mean_evaluations expected_seconds
        expected_evaluations budget_seconds budget_evaluations"""
    released = {
        "groups": "title problem instances minimize unit winner verdict",
        "arms": f"""group problem rank arm quantity average mean ci_low ci_high std median min max {figures}
            gain gain_ci_low gain_ci_high gain_p_adjusted defaults_won folder algorithm trial params mean_rank
            gap_to_best default_mean""",
        "pairs": """group problem a b winner lead ci_low ci_high ratio ratio_ci_low ratio_ci_high instances_won
            instances_lost effect test p p_adjusted""",
        "friedman": "title instances ranks p critical_difference",
        "instances": f"group problem instance arm {figures}",
    }
    result = compared(tmp_path, *(runs(name, NOISE[0], instance=instance) for name in "ab" for instance in "xy"))
    assert {"verdict", "warnings", "settings", "ablation"} <= result.keys()
    for table, keys in released.items():
        assert set(keys.split()) <= result[table][0].keys()


def test_only_the_last_winners_validation_counts(tmp_path):
    result = compared(
        tmp_path,
        runs("sa", [0] * 8, phase="search"),
        runs("sa", [1] * 8, trial=3),
        runs("sa", [9] * 8, trial=7),
        runs("ga", [5] * 8),
    )
    assert [(row["arm"], row["n"], row["mean"]) for row in result["arms"]] == [("ga", 8, 5), ("sa", 8, 9)]
    assert result["verdict"].startswith("ga wins with a mean cost of 5.00 (score 475.00), ahead of sa by 4.00")


def test_the_order_of_the_stored_rows_changes_nothing(tmp_path):
    rows = [row for i, name in enumerate("xy") for a in "ab" for row in runs(a, NOISE[i] / 7 + ord(a), instance=name)]
    shuffled = random.Random(1).sample(rows, len(rows))
    assert compared(tmp_path / "1", rows) == compared(tmp_path / "2", shuffled)


@pytest.mark.parametrize("rows", [[], runs("sa", [1, 2], phase="search"), runs("sa", [1, 2], phase="baseline")])
def test_without_validation_runs_nothing_is_ranked(tmp_path, rows):
    result = compared(tmp_path, rows)
    assert result["arms"] == result["pairs"] == [] and "no validation runs" in result["verdict"]


def test_one_run_has_no_interval_and_decides_nothing(tmp_path):
    result = compared(tmp_path, runs("a", [1]), runs("b", [400]))
    assert [arm(result, "a")[key] for key in ("n", "mean", "ci_low", "ci_high", "std")] == [1, 1, None, None, None]
    assert (result["pairs"][0]["winner"], result["pairs"][0]["p_adjusted"]) == (None, 1)
    assert "needs at least 6" in result["warnings"][0]


def test_one_arm_is_no_winner(tmp_path):
    result = compared(tmp_path, runs("a", [3, 4]))
    assert result["pairs"] == [] and result["groups"][0]["winner"] is None and "only arm" in result["verdict"]


def test_arms_that_always_solve_share_the_first_place(tmp_path):
    result = compared(tmp_path, runs("a", [0] * 20), runs("b", [0] * 20))
    assert [(row["rank"], row["success_rate"]) for row in result["arms"]] == [(1, 1), (1, 1)]
    assert [result["pairs"][0][key] for key in ("winner", "effect", "p_adjusted")] == [None, 0.5, 1]
    assert 'minimize = "time-to-solution"' in result["warnings"][0]


def test_the_verdict_says_where_the_ranks_disagree_with_the_mean(tmp_path):
    result = compared(tmp_path, runs("steady", [10] * 30), runs("erratic", [9] * 29 + [400]))
    (pair,) = result["pairs"]
    assert pair["a"] == "steady" and pair["p_ranks"] < 0.001 < 0.5 < pair["p"] and pair["winner"] is None
    assert "erratic is better than steady in most runs, but loses more" in result["verdict"]


@pytest.mark.parametrize("problem, good", [("edge-matching", 0), ("edge-matching", 700), ("custom", -1e6)])
def test_failures_never_help(tmp_path, problem, good):
    result = compared(
        tmp_path,
        runs("flaky", [good] * 10 + [None] * 10, problem=problem),
        runs("broken", [None] * 20, problem=problem),
        runs("sound", [good] * 10 + [good + 5] * 10, problem=problem),
    )
    ranked = [(row["arm"], row["n"], row["failed"]) for row in result["arms"]]
    assert ranked == [("sound", 20, 0), ("flaky", 20, 10), ("broken", 20, 20)]
    assert result["groups"][0]["winner"] == "sound"
    assert "10 of 20 validation runs of flaky failed" in " ".join(result["warnings"])


def test_a_folder_in_which_every_run_failed(tmp_path):
    result = compared(tmp_path, runs("a", [None] * 8), runs("b", [None] * 8))
    assert [(row["mean"], row["penalised"], row["score_max"]) for row in result["arms"]] == [(480, 8, None)] * 2
    assert "with penalties" in result["verdict"]


def test_a_penalty_is_never_shown_as_measured(tmp_path):
    rows = (
        runs(name, costs, problem="custom")
        for name, costs in (("good", [10] * 2), ("half", [10, None]), ("bad", [None] * 2))
    )
    comparison = sweep.compare(folder(tmp_path / "results", *rows))
    bad = comparison.arms.set_index("arm").loc["bad"]
    assert bad[["cost_mean", "mean_seconds", "mean_evaluations"]].isna().all()
    table = ranking_table(comparison, 0)
    assert next(each.cells for each in table.columns if each.head == "mean cost") == ["10.00", "10.50*", "11.00*"]
    assert "* With penalties" in table.note


def test_a_custom_problem_may_be_negative_and_report_little(tmp_path):
    custom = {"problem": "custom", "instance_size": 1, "evaluations": None}
    low, high = -1000.5 - NOISE[0], -2.0 - NOISE[1]
    result = compared(
        tmp_path, runs("a", high, score=list(-high), **custom), runs("b", low, score=list(-low), **custom)
    )
    first = result["arms"][0]
    assert (first["arm"], first["mean"], first["score_mean"], first["mean_evaluations"]) == (
        "b",
        low.mean(),
        None,
        None,
    )


def test_instances_weigh_equally_whatever_their_size_and_runs(tmp_path):
    small, large = {"instance": "small", "instance_size": 10}, {"instance": "large", "instance_size": 1000}
    result = compared(
        tmp_path,
        *(runs("a", [1] * 4, **small), runs("a", [200] * 12, **large)),
        *(runs("b", [5] * 4, **small), runs("b", [100] * 12, **large)),
    )
    assert [row["arm"] for row in result["arms"]] == ["a", "b"]
    assert [row["mean"] for row in result["arms"]] == pytest.approx([505 * 0.15, 505 * 0.3])
    assert (arm(result, "a")["quantity"], arm(result, "a")["score_mean"]) == ("size-weighted cost", None)
    each = [(row["instance"], row["arm"], row["cost_mean"]) for row in result["instances"]]
    assert each == [("large", "a", 200), ("large", "b", 100), ("small", "a", 1), ("small", "b", 5)]
    assert result["friedman"][0]["ranks"] == {"a": 1.5, "b": 1.5}


def test_an_arm_that_has_only_met_the_easy_instance_is_not_ranked(tmp_path):
    result = compared(
        tmp_path, runs("a", [1], instance="easy"), *(runs("b", [9], instance=i) for i in ("easy", "hard"))
    )
    assert [row["arm"] for row in result["arms"]] == ["b"] and "Not ranked" in result["warnings"][0]


def test_unsolved_runs_are_charged_ten_of_the_largest_budget(tmp_path):
    timed = {"minimize": "time-to-solution", "budget_evaluations": None}
    result = compared(
        tmp_path,
        runs("half", [0, 0, 3, None], cpu_seconds=[0.1, 0.3, 2.0, 0.0], budget_seconds=2.0, **timed),
        runs("quitter", [5] * 4, cpu_seconds=0.01, budget_seconds=0.01, **timed),
    )
    half, quitter = result["arms"]
    assert (half["mean"], quitter["mean"]) == pytest.approx(((0.1 + 0.3 + 20 + 20) / 4, 20))
    assert (half["success_rate"], half["expected_seconds"]) == pytest.approx((0.5, (0.1 + 0.3 + 2 + 2) / 2))
    assert quitter["expected_seconds"] is None


def test_efforts_on_several_instances_meet_in_a_geometric_mean(tmp_path):
    rows = [
        runs("a", [0, 0], instance=name, evaluations=spent, minimize="evaluations-to-solution")
        for name, spent in (("x", [1, 7]), ("y", [800, 1000]))
    ]
    assert compared(tmp_path, *rows)["arms"][0]["mean"] == pytest.approx(60)


def test_problems_are_ranked_apart_and_meet_only_in_ranks(tmp_path):
    rows = [
        runs(name, NOISE[0] + offset, problem=problem, instance=problem)
        for problem, offsets in (("edge-matching", (50, 60, 70)), ("custom", (2, 1, 3)))
        for name, offset in zip("abc", offsets, strict=True)
    ]
    result = compared(tmp_path, *rows)
    assert result["verdict"] == "b wins on custom; a wins on edge-matching, on these instances."
    assert [row["n"] for row in result["arms"]] == [20] * 6 and len(result["pairs"]) == 6
    assert result["pairs"][0]["p_adjusted"] == pytest.approx(2 * result["pairs"][0]["p"])
    assert result["friedman"][0]["ranks"] == {"a": 1.5, "b": 1.5, "c": 3}
