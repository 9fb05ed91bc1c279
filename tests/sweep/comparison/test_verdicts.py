"""Studies that once got a wrong or a useless verdict, and runs that need special care."""

import json
import random

import pytest

import sweep
from studies.reading.study_file import load_study
from sweep.reporting.design import design_warnings
from sweep.reporting.page import Page
from sweep.reporting.tables import tables_of
from sweep.reporting.view import View
from tests.sweep.comparison.folders import folder, on_instances, runs

GAPS = {
    "sa": [2.56, 2.18, 0.26, 2.58, 1.88, 3.06, 2.39, 2.74],
    "ga": [2.56, 1.83, 1.35, 3.58, 3.55, 3.61, 3.34, 4.32],
    "hc": [1.78, 1.52, 0.20, 2.29, 3.04, 2.24, 1.71, 2.45],
    "ig": [0.22, 0.86, 0.26, 1.44, 1.50, 1.74, 2.16, 1.11],
    "ts": [1.21, 1.79, 0.44, 2.43, 2.52, 2.43, 2.11, 2.85],
}
TIMED = {"minimize": "par10", "budget_evaluations": None, "budget_seconds": 10.0, "problem": "custom"}
NOISE = [0.3, 0.1, 0.4, 0.15, 0.9, 0.2, 0.6, 0.5]


def compared(tmp_path, *rows, **options):
    return sweep.compare(folder(tmp_path / "out", *rows, **options))


def timed(arm, seconds, **columns):
    """A run on each instance. None is a time-out."""
    rows = []
    for place, spent in enumerate(seconds):
        own = TIMED | {"instance": f"i{place}", "cpu_seconds": spent or 10.0, "solved": bool(spent)}
        rows += runs(arm, [1], **own | {"stop_reason": "solved" if spent else "cutoff"} | columns)
    return rows


def study(arms="ab", instances=1, **search):
    solver = {"command": ["echo", "{x}"]}
    return {
        "problem": {"kind": "custom", "instances": [{"text": f"i{place}"} for place in range(instances)]},
        "budget": {"seconds": 10},
        "search": search,
        "arms": {name: solver | {"x": 1.0} for name in arms},
    }


def test_the_arm_that_is_quicker_but_times_out_loses(tmp_path):
    seconds = [random.Random(place).uniform(1, 5) for place in range(100)]
    hasty = [None if place < 25 else 0.9 * each for place, each in enumerate(seconds)]
    result = compared(tmp_path, timed("steady", seconds), timed("hasty", hasty))
    assert result.verdict.startswith("steady wins with a PAR10 of 2.86") and "p < 0.001" in result.verdict
    assert "hasty is quicker than steady on most instances (75 of 100), but leaves 25 of 100 runs" in result.verdict
    assert 14 < result.pairs.ci_low[0] < result.pairs.lead[0] < result.pairs.ci_high[0] < 36


def test_five_arms_on_eight_instances_tell_one_story(tmp_path):
    rows = [on_instances(name, [[gap] for gap in gaps]) for name, gaps in GAPS.items()]
    result = compared(tmp_path, *rows, study=load_study(study(GAPS, 8, validation=1)).to_json())
    assert result.verdict.startswith("ig leads with a mean cost of 1.16, and beats ") and not result.warnings
    assert ((result.pairs.ci_low > 0) == result.pairs.winner.notna()).all()
    assert result.pairs.set_index(["a", "b"]).winner["ig", "ga"] == "ig"
    for arm in result.arms.itertuples():
        assert min(GAPS[arm.arm]) < arm.ci_low < arm.mean < arm.ci_high <= max(GAPS[arm.arm])
    assert "By ranks, ig is ahead of sa: it is better on 7 of 8 instances" in result.verdict
    assert "rests on the means, by which ts beats ga, and there is no clear" in Page(result).charts[-1][1].note


@pytest.mark.parametrize(("declared", "seeds", "certain"), [(True, 1, True), (False, 3, True), (False, 2, False)])
def test_a_gain_without_noise_needs_no_test(tmp_path, declared, seeds, certain):
    arms = [{"name": "a", "problem": "custom", "axes": {"x": {}}, "search": {"deterministic": declared}}]
    rows = on_instances("a", [[0.01] * seeds]), on_instances("a", [[0.5] * seeds], phase="baseline")
    verdict = compared(tmp_path, *rows, study={"arms": arms}).verdict
    expected = "It beats the defaults by 0.49 on this instance (seeds make no difference, so no test is needed)."
    assert (expected if certain else "too few runs for a test") in verdict and "p =" not in verdict


@pytest.mark.parametrize(("goal", "seconds"), [("par10", [[1.0], [2.0]]), ("cost", [[1.0, 1.5], [2.0, 2.0]])])
def test_times_and_results_that_vary_are_never_certain(tmp_path, goal, seconds):
    arms = [{"name": name, "problem": "custom", "search": {"deterministic": True}} for name in "ab"]
    columns = TIMED | {"minimize": goal, "solved": True}
    rows = [runs(name, own, cpu_seconds=own, **columns) for name, own in zip("ab", seconds, strict=True)]
    assert compared(tmp_path, *rows, study={"arms": arms}).verdict.startswith("No clear difference")


def test_where_nothing_was_solved_it_says_so_and_what_to_change(tmp_path):
    arms = [
        {"name": name, "problem": "custom", "search": {"sampler": "tpe"}, "axes": {"x": {}}, "own": {"types": {}}}
        for name in "ab"
    ]
    early = timed("b", [None] * 8, cpu_seconds=0.001, stop_reason="returned", is_baseline=True)
    result = compared(tmp_path, timed("a", [None] * 8, is_baseline=True), early, study={"arms": arms})
    assert result.verdict.startswith("Nothing was solved in 16 runs") and "won" not in result.verdict
    assert "a solved nothing: 8 of its 8 runs used up the budget. Raise budget.seconds" in result.warnings[0]
    assert "ended early" in result.warnings[1] and "output.solved_codes" in result.warnings[1]
    assert "won" not in str([table.rows for table in tables_of(result)])


def test_defaults_that_did_better_are_recommended(tmp_path):
    result = compared(tmp_path, runs("a", [5.1, 6] * 4), runs("a", [6, 5] * 4, phase="baseline"))
    assert result.verdict.endswith("so keep the defaults.") and result.arms.defaults_better[0]


@pytest.mark.parametrize(("reason", "words"), [("wrong", "gave a wrong answer"), ("rejected", "was rejected")])
@pytest.mark.parametrize("phase", ["search", "validation"])
def test_a_setting_that_is_ruled_out_cannot_win(tmp_path, reason, words, phase):
    other_setting = runs("slow", [None], phase="search", stop_reason=reason, params=json.dumps({"t_start": 9}))
    rows = [
        runs(name, [cost + each for each in NOISE * 4]) for name, cost in (("cheat", 1), ("good", 50), ("slow", 90))
    ]
    result = compared(
        tmp_path, *rows, runs("cheat", [None], first_seed=99, phase=phase, stop_reason=reason), other_setting
    )
    assert result.verdict.startswith("good wins") and "slow can't" not in result.verdict
    assert f"cheat can't win or be recommended: its setting {words}" in result.verdict
    assert result.arms[["arm", "rank", reason]].to_numpy().tolist() == [["good", 1, 0], ["slow", 2, 0], ["cheat", 3, 1]]


def test_the_candidate_that_followed_a_ruled_out_winner_counts(tmp_path):
    first = runs("a", [1, None], trial=7, params='{"t_start": 9}', stop_reason=[None, "wrong"])
    result = compared(tmp_path, first, runs("a", NOISE, trial=3))
    assert result.arms[["trial", "n", "wrong"]].to_numpy().tolist() == [[3, 8, 0]]


def test_defaults_that_are_ruled_out_are_not_recommended(tmp_path):
    defaults = runs("a", [1] * 30 + [None], phase="baseline", stop_reason=["returned"] * 30 + ["wrong"])
    result = compared(tmp_path, runs("a", [5, 6] * 15 + [5]), defaults)
    assert "a can't be recommended with the defaults" in result.verdict and "keep" not in result.verdict


def test_without_a_sound_arm_nothing_wins(tmp_path):
    rows = [runs(name, [cost] * 8 + [None], stop_reason=[None] * 8 + ["wrong"]) for name, cost in (("a", 1), ("b", 9))]
    document = compared(tmp_path, *rows).to_dict()
    assert document["groups"][0]["winner"] is None and document["verdict"].startswith("a can't win")


def test_a_time_out_is_charged_by_the_budget_of_its_own_instance(tmp_path):
    budgets = {"i0": 1.0, "i1": 100.0}
    rows = [row | {"budget_seconds": budgets[row["instance"]]} for arm in "ab" for row in timed(arm, [None, 30.0])]
    result = compared(tmp_path, rows)
    assert list(result.arms["mean"]) == [20, 20] and "budgets" not in " ".join([result.verdict, *result.warnings])
    assert "Each run had 1 to 100 CPU s by instance." in next(tables_of(result)).note


def test_budgets_that_differ_on_one_instance_are_unequal(tmp_path):
    rows = timed("a", [1.0, 2.0]), [*timed("b", [1.0]), timed("b", [1.0, 2.0], budget_seconds=20.0)[1]]
    assert "10 CPU s for a; 10 to 20 CPU s by instance for b" in compared(tmp_path, *rows).warnings[0]


def test_every_output_is_on_the_studys_clock(tmp_path):
    document = study(instances=8, minimize="par10")
    document["budget"] |= {"clock": "wall", "memory": "4 GB"}
    stored = load_study(document).to_json()
    rows = []
    for arm, wall, cpu in (("a", 1, 4), ("b", 2, 2)):
        for row, noise in zip(timed(arm, [cpu] * 8, clock="wall", budget_memory=2**32), NOISE, strict=True):
            rows.append(row | {"wall_seconds": wall + noise / 10, "params": '{"x": 1.0}'})
    result = compared(
        tmp_path,
        rows,
        study=stored | {"arms": [each | {"search": each["search"] | {"validation": 1}} for each in stored["arms"]]},
    )
    assert result.verdict.startswith("a wins with a PAR10 of 1.04 wall-clock seconds")
    assert list(result.arms.mean_seconds) == pytest.approx([1.039375, 2.039375]) and set(result.arms.clock) == {"wall"}
    page = Page(result)
    assert "CPU" not in page.html() and "wall-clock seconds</text>" in page.html()
    (method,) = page.method
    assert "limited to 10 s of wall-clock time and 4 GB of memory" in method
    assert not [word for word in ("search", "tun", "best setting", "Optuna") if word in method]


def test_the_method_has_the_checker_and_both_budgets_and_the_table_has_the_features(tmp_path):
    document = study(instances=2, validation=3) | {"validation_budget": {"seconds": "0.5 * jobs"}}
    document["problem"] |= {"check": ["cmp", "{output}"], "features": {"i0": {"jobs": 20}, "i1": {"jobs": 50}}}
    document["arms"]["a"]["x"] = {"low": 0.0, "high": 1.0}
    rows = [row for arm in "ab" for row in on_instances(arm, [NOISE[:3], NOISE[3:6]], params='{"x": 1.0}')]
    result = compared(tmp_path, rows, study=load_study(document).to_json())
    (method,) = Page(result).method
    assert "of the search was limited to 10 s of CPU time. Each run that we report was limited to (0.5 " in method
    assert (
        "verified by a checker (cmp '{output}')" in method and "We ran b without tuning. For b we set x = 1." in method
    )
    assert View(result, "paper", ["jobs"]).frame()[["jobs", "a best"]].to_numpy().tolist() == [[20, 0.1], [50, 0.15]]


def test_times_on_different_clocks_are_ranked_apart(tmp_path):
    result = compared(tmp_path, timed("a", [1.0] * 8), timed("b", [9.0] * 8, clock="wall", wall_seconds=0.5))
    assert result.pairs.empty and "different clocks (CPU and wall-clock)" in result.warnings[0]


def test_costs_under_different_clocks_are_under_unequal_budgets(tmp_path):
    result = compared(tmp_path, *(runs(arm, NOISE, budget_seconds=1.0, clock=arm) for arm in ("cpu", "wall")))
    assert "under unequal budgets" in result.verdict and "different clocks" in result.warnings[1]


@pytest.mark.parametrize("goal", ["cost", "par10"])
@pytest.mark.parametrize("budget", [None, 10.0])
def test_what_a_failed_run_spent_changes_no_figure(tmp_path, goal, budget):
    def figures(spent):
        measured = dict.fromkeys(("cpu_seconds", "wall_seconds"), [0.5, 0.7, spent])  # noqa: RUF024
        rows = runs(
            "a", [0, 0, None], minimize=goal, budget_seconds=budget or 10.0 * (goal != "cost") or None, **measured
        )
        return sweep.compare(folder(tmp_path / str(spent) / "out", rows)).to_dict()

    assert figures(None) == figures(0.001) == figures(500.0)


def test_runs_past_the_memory_limit_are_counted(tmp_path):
    rows = timed("a", [1.0, 1.0, None], budget_memory=500 * 2**20)
    rows[2] |= {"stop_reason": "memory", "cpu_seconds": 0.1}
    result = compared(tmp_path, rows)
    assert (result.arms.out_of_memory[0], result.arms["mean"][0]) == (1, 34)
    assert "1 of 3 validation runs of a went past the memory limit of 500 MB, and count as unsolved." in result.warnings


@pytest.mark.parametrize(
    ("arms", "instances", "validation", "advice"),
    [(2, 1, 5, 6), (2, 1, 6, 0), (5, 5, 1, 2), (5, 5, 2, 0), (5, 6, 1, 0), (5, 8, 1, 0), (1, 1, 1, 0), (2, 2, 2, 3)],
)
def test_a_design_is_flagged_exactly_if_no_outcome_gives_a_verdict(tmp_path, arms, instances, validation, advice):
    warnings = list(design_warnings(load_study(study("abcde"[:arms], instances, validation=validation))))
    assert [f"Set search.validation to at least {advice}," in each for each in warnings] == [True] * bool(advice)
    draw = random.Random(0).random
    tables = [[[1000 * arm + draw() for _ in range(validation)] for _ in range(instances)] for arm in range(arms)]
    result = compared(tmp_path, *(on_instances(str(arm), table) for arm, table in enumerate(tables)))
    assert ("wins" in result.verdict) == (arms > 1 and not advice)
