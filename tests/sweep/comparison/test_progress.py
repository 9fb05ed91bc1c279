"""What `compare` makes of traces under `anytime`, and of capped runs."""

import pytest

import sweep
from sweep.launching.ending import _came_late
from sweep.reporting.tables import setting_tables
from tests.sweep.comparison.folders import folder, runs

CUSTOM = {"problem": "custom", "instance_size": 1}
PROBLEM = {"kind": "custom", "minimize": "anytime", "instances": [], "test_instances": []}
QUICK, GOOD, JUNK = [(1, 50)], [(11, 10)], [(1, 1e6), (2, 60)]


def stored(path, unit="evaluations", **traces):
    rows = []
    for arm, points in traces.items():
        own = {"trace": [{unit: effort, "cost": cost} for effort, cost in points], "score": -points[-1][1]}
        own |= {"budget_evaluations": None, "budget_seconds": 1.0} if unit == "seconds" else {}
        rows += [row | own for row in runs(arm, [points[-1][1]] * 8, minimize="anytime", **CUSTOM)]
    return folder(path, rows, study={"name": "made-up", "problems": [PROBLEM]})


def ranked(path, unit="evaluations", **traces):
    result = sweep.compare(stored(path, unit, **traces))
    return dict(zip(result.arms["arm"], result.arms["mean"], strict=True)), " ".join(result.warnings)


def test_a_third_arms_first_answer_does_not_reverse_the_verdict(tmp_path):
    means, warnings = ranked(tmp_path / "two", quick=QUICK, good=GOOD)
    assert means == pytest.approx({"good": 0.99 * 10 + 0.01 * (50 + 40), "quick": 50}) and "charge" not in warnings
    means, warnings = ranked(tmp_path / "three", quick=QUICK, good=GOOD, junk=JUNK)
    junk = 0.001 * 1e6 + 0.999 * 60
    assert means == pytest.approx({"good": 0.99 * 10 + 0.01 * (junk + junk - 10), "quick": 50, "junk": junk})
    assert "good would not lead quick if that time counted as the worst first answer" in warnings


@pytest.mark.parametrize(
    ("traces", "words"),
    [
        ({"quick": QUICK, "slow": [(901, 10)]}, "quick would not lead slow if that time counted as the run's own"),
        ({"open": [(1, 1000), (101, 10)], "shy": [(101, 10)]}, "shy would not lead open"),
    ],
)
def test_a_charge_that_decides_the_ranking_is_warned_of(tmp_path, traces, words):
    assert words in ranked(tmp_path / "out", **traces)[1]


def test_progress_that_shows_only_at_the_end_is_warned_of(tmp_path):
    traces = {"flushed": [(0.01, 100), (0.4, 10), (0.8, 10)], "held": [(0.79, 100), (0.79, 10), (0.8, 10)]}
    warnings = ranked(tmp_path / "out", "seconds", **traces)[1]
    assert "held counts as having no answer for most of 8 of its 8 runs" in warnings
    assert "flushed counts" not in warnings


def test_an_answer_after_the_budget_is_known_as_late(tmp_path):
    path = stored(tmp_path / "out", timely=[(1, 9), (1000, 1), (1200, 1)], late=[(1, 9), (1500, 1)])
    assert not _came_late(path, "r0") and _came_late(path, "r8")


def test_a_capped_run_is_counted_apart_in_the_table_of_settings(tmp_path):
    own = {"status": ["ok", "ok", "capped"], "evaluations": [1000, 1000, 100]}
    arm = {"problem": "custom", "name": "a", "search": {"sampler": "grid"}}
    trial = {"problem": "custom", "arm": "a", "trial": 0, "state": "pruned"}
    rows = runs("a", [4, 6, 90], phase="search", **CUSTOM, **own)
    result = sweep.compare(folder(tmp_path / "out", rows, study={"name": "made-up", "arms": [arm]}, trials=[trial]))
    figures = result.settings[["n", "capped", "cost_mean", "cost_max", "mean_evaluations"]]
    assert figures.to_numpy().tolist() == [[3, 1, 5, 6, 700]]
    (table,) = setting_tables(result)
    assert "capped" in [column.head for column in table.columns] and "A capped run has no result" in table.note
