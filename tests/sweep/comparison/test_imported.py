"""Results from elsewhere, in files and DataFrames."""

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.reporting.page import Page
from tests.sweep.comparison.folders import HOSTILE, folder, on_instances

COSTS = np.random.default_rng(0).normal([[100], [103]], 1, (2, 10)).round(2)
WIDE = pd.DataFrame({"instance": [f"i{place}" for place in range(10)], "a": COSTS[0], "b": COSTS[1]})
LONG = WIDE.melt("instance", var_name="arm", value_name="cost")
FIGURES = ["a", "b", "winner", "lead", "ci_low", "ci_high", "p"]


def from_text(tmp_path, text, **options):
    (tmp_path / "runs.csv").write_text(text)
    return sweep.compare(tmp_path / "runs.csv", **options)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    rows = [on_instances(name, costs[:, None]) for name, costs in zip("ab", COSTS, strict=True)]
    return sweep.compare(folder(tmp_path_factory.mktemp("stored") / "out", *rows))


@pytest.mark.parametrize("frame", [LONG, WIDE], ids=["long", "wide"])
@pytest.mark.parametrize(
    "style",
    [{}, {"index": False}, {"sep": ";", "decimal": ",", "encoding": "utf-8-sig"}, {"sep": "\t", "encoding": "utf-16"}],
)
def test_a_file_gives_what_a_folder_with_its_runs_gives(tmp_path, expected, frame, style):
    frame.to_csv(tmp_path / "runs.csv", **style)
    result = sweep.compare(tmp_path / "runs.csv")
    assert result.verdict == expected.verdict and result.pairs[FIGURES].equals(expected.pairs[FIGURES])


@pytest.mark.parametrize(
    "frame",
    [
        LONG.sample(frac=1, random_state=0),
        LONG.set_index(["arm", "instance"]),
        LONG.rename(columns={"arm": "Solver", "instance": "Problem", "cost": "Objective"}),
        WIDE.set_index("instance"),
        WIDE.set_index("instance").rename_axis(None),
        WIDE.drop(columns="instance"),
        WIDE.assign(jobs=20, family="x", BKS=90, hard=False),
        pd.concat([WIDE, pd.DataFrame({"instance": ["Source: our own runs"]})]),
        pd.concat([WIDE, pd.DataFrame({"instance": ["Average"], "a": [100.0], "b": [103.0]})]),
    ],
)
def test_so_does_a_dataframe(expected, frame):
    before = frame.copy()
    assert sweep.compare(frame).verdict == expected.verdict and frame.equals(before)


def test_a_choice_of_column_is_told_and_can_be_changed():
    assert sweep.compare(LONG).warnings == []
    assert "the columns a and b were taken as solvers' costs, of which lower" in sweep.compare(WIDE).warnings[0]
    both = LONG.assign(seconds=200 - LONG.cost, profit=LONG.cost)
    assert 'ranked by column "cost"' in sweep.compare(both).warnings[0]
    for frame, options in [
        (both, {"minimize": "seconds"}),
        (both, {"maximize": "profit"}),
        (WIDE, {"maximize": "score"}),
    ]:
        assert sweep.compare(frame, **options).verdict.startswith("b wins with a mean ")
    gaps = sweep.compare(LONG.assign(best_known=80), minimize="gap").arms["mean"]
    assert list(gaps) == pytest.approx(list(100 * (COSTS.mean(1) - 80) / 80))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("instance,arm,seconds,solved\nx,a,1,true\ny,a,60,false\n", {}),
        ("instance,arm,Time (s),status\nx,a,1,SAT\ny,a,61.5,TIMEOUT\n", {"cutoff": 60}),
        ("instance,arm,seconds\nx,a,1\ny,a,60\n", {"cutoff": 60}),
        ("instance,arm,seconds,cutoff\nx,a,1,60\ny,a,,60\n", {}),
        ("instance,a\nx,1\ny,TO\n", {"cutoff": 60}),
        ("instance,a\nx,1\ny,>60\n", {"cutoff": 60, "minimize": "seconds"}),
    ],
)
def test_time_outs_count_as_ten_cutoffs(tmp_path, text, options):
    result = from_text(tmp_path, text, **options)
    assert (result.arms["mean"][0], result.arms.success_rate[0]) == (300.5, 0.5) and "CPU" not in result.verdict
    assert any("taken as the cutoff" in each for each in result.warnings) == ("solved" in text)


def test_a_repeated_longest_time_is_pointed_out(tmp_path):
    result = from_text(tmp_path, "instance,arm,seconds\nx,a,1\ny,a,60\nz,a,60\n")
    assert "2 runs took 60 s and count as solved" in result.warnings[0]


def test_runs_without_seeds_are_not_paired_by_their_order():
    costs = np.sort(np.random.default_rng(1).normal([[10], [10.3]], 1, (2, 20)))
    frame = pd.DataFrame({"arm": np.repeat(["a", "b"], 20), "cost": costs.ravel()})
    assert sweep.compare(frame).verdict.startswith("No clear difference")
    assert sweep.compare(frame.assign(seed=list(range(20)) * 2)).pairs.test[0] == "paired permutation"


def test_a_missing_result_never_helps():
    result = sweep.compare(WIDE.assign(a=WIDE.a.where(WIDE.index > 0)))
    assert result.arms.set_index("arm").failed["a"] == 1 and "1 of 10 runs of a failed" in result.warnings[1]
    with pytest.raises(sweep.InputError, match="a has no run on i0"):
        sweep.compare(LONG[1:])


def test_our_own_table_of_runs_counts_only_its_validation(tmp_path, expected):
    rows = [on_instances(name, costs[:, None]) for name, costs in zip("ab", COSTS, strict=True)]
    runs = sweep.load(folder(tmp_path / "out", *rows, on_instances("b", [[1]], phase="search"))).runs
    assert sweep.compare(runs).verdict == expected.verdict


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("instance,arm,cost\nx,a,1\ny,a,lots\n", {}, "line 3: .*'lots'"),
        ("instance,arm,seed,cost\nx,a,1,5\nx,a,1,6\n", {}, "line 3: a already has a run on x"),
        ("instance,arm,cost\nx,a,1\ny,,2\n", {}, 'line 3: column "arm" is empty'),
        ("instance,arm,quality\nx,a,1\n", {}, "no column holds the cost, score or seconds"),
        ("instance,arm,cost\nx,a,1\n", {"minimize": "length"}, "no column holds the length"),
        ("instance,cost,seconds\nx,1,2\n", {}, "needs a column headed arm"),
        ("instance,a cost,a time\nx,1,2\n", {}, '"a time" seems to hold times'),
        ("instance,a,a\nx,1,2\n", {}, "2 columns are headed 'a'"),
        ("instance,arm,seconds,solved\nx,a,1,perhaps\n", {}, "line 2: .*'perhaps'"),
        ("instance,arm,seconds\nx,a,-1\n", {}, "can't be negative"),
        ("instance,a,b\nx,1,2\n", {"minimize": "gap"}, "needs a best known value"),
        ("instance,a,b\nx,1,2\n", {"cutoff": 0}, "cutoff: must be"),
        ("1,2\n3,4\n", {}, "need headings"),
        ("", {}, "no table|empty"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, options, words):
    with pytest.raises(sweep.InputError, match=words):
        from_text(tmp_path, text, **options)


def test_a_folder_takes_no_options_of_a_table(expected):
    with pytest.raises(sweep.InputError, match="applies only to a table"):
        sweep.compare(expected.sources[0].path, cutoff=5)


@pytest.mark.parametrize("options", [{}, {"minimize": "seconds"}, {"maximize": "score"}])
@pytest.mark.parametrize("instances", [2, 10])
def test_the_report_of_a_table_claims_nothing_of_how_it_was_made(tmp_path, monkeypatch, options, instances):
    monkeypatch.chdir(tmp_path)
    result = sweep.compare(WIDE[:instances].rename(columns={"a": HOSTILE[0]}), **options)
    text = sweep.report(result).read_text()
    assert "<script" not in text and "replay" not in text and "CPU" not in text
    assert f"on {instances} instances, with 1 run of each" in Page(result).method[0]


@pytest.mark.parametrize("ruled_out", [False, True])
def test_of_our_own_runs_the_trial_counts_that_counts_in_the_folder(tmp_path, ruled_out):
    earlier = on_instances("a", COSTS[0][:, None], trial=2, params='{"x": 1}')
    later = on_instances("a", COSTS[0][:, None] + 9, trial=5, params='{"x": 2}')
    wrong = on_instances("a", [[None]], trial=5, params='{"x": 2}', phase="search", stop_reason="wrong") * ruled_out
    path = folder(tmp_path / "out", earlier, later, wrong, on_instances("b", COSTS[1][:, None]))
    verdict = sweep.compare(sweep.load(path).runs).verdict
    assert verdict == sweep.compare(path).verdict and verdict.startswith("a wins" if ruled_out else "b wins")


@pytest.mark.parametrize(("heading", "unit"), [("solve_time", 1), ("elapsed", 1), ("wall", 1), ("time (ms)", 1000)])
def test_with_a_cutoff_the_named_column_is_a_time(heading, unit):
    frame = pd.DataFrame({"instance": ["x", "y"], "arm": "a", heading: [unit, 60 * unit]})
    assert sweep.compare(frame, minimize=heading, cutoff=60).arms["mean"][0] == 300.5


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("status", "feasible", "infeasible"),
        ("status", "OPTIMAL", "UNKNOWN"),
        ("runstatus", "ok", "crash"),
        ("feasible", True, False),
        ("crashed", 0, 1),
    ],
)
def test_a_run_without_an_answer_has_no_cost(heading, good, bad):
    result = sweep.compare(LONG.assign(**{heading: [bad] * 10 + [good] * 10}))
    assert result.verdict.startswith("b wins") and list(result.arms.failed) == [0, 10]


@pytest.mark.parametrize(("measure", "word"), [("cost", "other"), ("cost", "0"), ("cost", ""), ("time", "infeasible")])
def test_an_unknown_or_ambiguous_status_is_refused(measure, word):
    frame = LONG.rename(columns={"cost": measure}).assign(status=[word] + ["optimal"] * 19)
    with pytest.raises(sweep.InputError, match=r"row 0: .* doesn't say whether"):
        sweep.compare(frame)
    assert sweep.compare(frame, ignore="status").verdict.startswith("a wins")


@pytest.mark.parametrize("marks", [["false", "true"], [0, 1]])
def test_a_column_of_time_outs_is_read(marks):
    frame = pd.DataFrame({"instance": ["x", "y"], "arm": "a", "runtime": [1, 59.9], "timeout": marks})
    assert sweep.compare(frame, cutoff=60).arms["mean"][0] == 300.5


def test_unused_columns_are_named_and_warned_of_where_they_tell_runs_apart():
    named, warned = sweep.compare(LONG.assign(family="x", proven=LONG.arm == "a")).warnings
    assert "not used in the ranking: 'family' and 'proven'" in named and '"proven" was not used, though' in warned
    measures = pd.concat([LONG.assign(metric="HV"), LONG.assign(metric="IGD")])
    with pytest.raises(sweep.InputError, match=r"\"metric\" divides the runs .* 'HV' and 'IGD'"):
        sweep.compare(measures)
    assert sweep.compare(measures, ignore=["metric"]).warnings == []


def test_rows_that_sum_up_are_left_out_and_named(expected):
    names = "Avg. gap|Mean rank|Average gap (%)|Average (small)|Mean (all)|Grand Total|Std. dev.|Wins|#Best|Best|Rank"
    names = [*names.split("|"), "Solved", "p-value", "SGM", "ARPD"]
    result = sweep.compare(pd.concat([WIDE, pd.DataFrame({"instance": names, "a": 1.0, "b": 2.0})]))
    assert result.verdict == expected.verdict and all(repr(name) in result.warnings[0] for name in names)
    alike = ["best1", "mean_field", "rank-3", "total-order.cnf", "max_cut", "sum10", "p", "gap 5", "all", "std1"]
    assert sweep.compare(WIDE.assign(instance=alike)).verdict == expected.verdict


@pytest.mark.parametrize(
    "heading", ["dim", "D", "N", "|V|", "|E|", "vehicles", "capacity", "id", "trial", "fold", "best"]
)
def test_a_feature_is_no_solver_and_is_named(expected, heading):
    frame = WIDE.copy()
    frame.insert(1, heading, 30)
    result = sweep.compare(frame)
    assert (
        result.verdict == expected.verdict and repr(heading) in result.warnings[1] and "--ignore" in result.warnings[0]
    )


def test_a_letter_among_the_solvers_is_one():
    assert set(sweep.compare(WIDE.assign(N=1, M=2, width=3), ignore="width").arms.arm) == {"a", "b", "N", "M"}
    with pytest.raises(sweep.InputError, match="--ignore height"):
        sweep.compare(WIDE, ignore="height")


def test_a_time_limit_does_not_say_what_the_solvers_columns_hold(expected):
    frame = WIDE.assign(**{"time limit": 60})
    with pytest.raises(sweep.InputError, match="Say which"):
        sweep.compare(frame)
    assert sweep.compare(frame, minimize="cost").verdict == expected.verdict


@pytest.mark.parametrize("frame", [LONG, WIDE], ids=["long", "wide"])
def test_a_markdown_table_may_stand_in_a_code_fence(tmp_path, expected, frame):
    rows = [frame.columns, ["---"] * 3, *frame.to_numpy()]
    table = "".join(f"| {' | '.join(map(str, row))} |\n" for row in rows)
    assert from_text(tmp_path, f"```markdown\n{table}```\n").verdict == expected.verdict
