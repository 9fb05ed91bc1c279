"""What a verdict speaks of, and what it warns of."""

import numpy as np
import pytest
from scipy import stats

import sweep
from sweep.reporting.tables import tables_of
from sweep.store.machines import Series, write_machines
from tests.sweep.comparison.folders import folder, on_instances, runs
from tests.sweep.comparison.test_ranking import arm, compared


@pytest.mark.parametrize("instances", [3, 10])
def test_seeds_are_not_counted_as_instances(tmp_path, instances):
    leads = np.array([3, 3, -2, 3, -2, 3, -2, 3, -2, -2.5])[:instances, None]
    costs = np.random.default_rng(0).normal(100, 0.1, (2, instances, 20))
    result = compared(tmp_path, on_instances("a", costs[0]), on_instances("b", costs[1] + leads))
    (pair,), (group,) = result["pairs"], result["groups"]
    if instances == 3:
        assert (group["unit"], pair["winner"]) == ("run", "a") and "on these instances" in result["verdict"]
    else:
        assert (group["unit"], pair["winner"], pair["instances_won"]) == ("instance", None, 5)
        assert pair["p_ranks"] == pytest.approx(stats.wilcoxon((costs[1] + leads - costs[0]).mean(axis=1)).pvalue)
        assert pair["ci_low"] < 0 < pair["ci_high"] and "these instances" not in result["verdict"]


def test_one_run_on_each_instance_has_intervals(tmp_path):
    costs = np.random.default_rng(0).normal(100, 5, (30, 1))
    result = compared(tmp_path, on_instances("a", costs), on_instances("b", costs * 1.1))
    assert result["arms"][0]["ci_low"] < costs.mean() < result["arms"][0]["ci_high"]
    assert (
        9 < result["pairs"][0]["ci_low"] < result["pairs"][0]["ci_high"] < 11
        and "over 30 instances" in result["verdict"]
    )


@pytest.mark.parametrize(("instances", "seeds"), [(1, 20), (3, 8), (20, 3)])
def test_rounding_noise_decides_nothing(tmp_path, instances, seeds):
    up, down = (np.full((instances, seeds), cost) for cost in (0.1 + 0.2 + 0.3, 0.3 + 0.2 + 0.1))
    result = compared(tmp_path, on_instances("up", up), on_instances("down", down))
    assert [result["pairs"][0][key] for key in ("p", "lead", "effect", "winner")] == [1, 0, 0.5, None]
    assert [row["rank"] for row in result["arms"]] == [1, 1]


def test_an_instance_that_makes_the_lead_is_named_and_gaps_and_ranks_are_offered(tmp_path):
    costs = np.array([[10, 10], [10, 10], [10, 10], [1000, 1000]])
    leads = np.array([[1], [1], [1], [7]])
    comparison = sweep.compare(folder(tmp_path / "out", on_instances("a", costs), on_instances("b", costs + leads)))
    assert "The instance i3 makes 70% of the lead of a over b" in " ".join(comparison.warnings)
    assert comparison.arms["mean_rank"].tolist() == [1, 2]
    assert comparison.arms["gap_to_best"].tolist() == pytest.approx([0, 30.7 / 4])
    tables = list(tables_of(comparison))
    assert "averaged as they are" in tables[0].note
    assert not [column for table in tables for column in table.columns if "solve" in column.head]


def test_a_geometric_mean_is_called_so(tmp_path):
    timed = {"minimize": "time-to-solution", "budget_seconds": 100.0}
    rows = [
        row
        for name, factor in (("a", 1), ("b", 2))
        for place in range(8)
        for row in runs(name, [0], instance=str(place), cpu_seconds=factor * 2.0 ** (place - 4), **timed)
    ]
    comparison = sweep.compare(folder(tmp_path / "out", rows))
    assert "a geometric mean of 0.707" in comparison.verdict and "by a factor of 2.00" in comparison.verdict
    assert "geometric mean of penalised seconds" in [column.head for column in next(tables_of(comparison)).columns]
    assert 0 < comparison.pairs["ci_low"][0] < 2**-0.5 < comparison.pairs["ci_high"][0]


def test_a_setting_never_beats_itself(tmp_path):
    """An earlier release ran the defaults twice where they won."""
    result = compared(
        tmp_path, runs("sa", [5, 6] * 10), runs("sa", [8, 9] * 10, phase="baseline", params='{"t_start": 0.3}')
    )
    assert [arm(result, "sa")[key] for key in ("defaults_won", "gain", "default_mean")] == [True, 0, 5.5]
    assert "the defaults won" in result["verdict"]


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({}, []),
        ({"processors": {"Brand Y": 20}}, ["different kinds of processor"]),
        ({"launches": {"later": 20}}, ["not interleaved"]),
        ({"launches": {"later": 20}, "probe_seconds": [1.5] * 9}, ["1.50 times as fast for a", "not interleaved"]),
    ],
)
def test_unlike_machines_are_warned_of(tmp_path, other, words):
    path = folder(tmp_path / "out", *(runs(name, range(1, 21), budget_seconds=1.0) for name in "ab"))
    usual = {"launches": {"first": 20}, "processors": {"Brand X": 20}, "probe_seconds": [1.0] * 9}
    series = [Series("edge-matching", name, "validation", 0, **usual | own) for name, own in (("a", {}), ("b", other))]
    write_machines(path, dict(enumerate(series)))
    warnings = sweep.compare(path).warnings
    assert len(warnings) == len(words) and all(map(str.__contains__, warnings, words))


@pytest.mark.parametrize(("best", "has_gaps"), [(0.5, True), (1e-12, False)])
def test_no_gap_is_given_to_a_best_cost_of_nearly_0(tmp_path, best, has_gaps):
    result = compared(tmp_path, on_instances("a", [[best], [1.0]]), on_instances("b", [[2.0], [3.0]]))
    assert result["arms"][1]["gap_to_best"] == (250 if has_gaps else None)
