"""The statistics of ranks, against SciPy, worked examples and counting by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sweep.comparison import intervals, statistics

samples = st.lists(st.integers(-5, 5), min_size=2, max_size=30).map(lambda values: np.array(values, float))


@pytest.mark.parametrize("n", [5, 9, 20, 80])
@pytest.mark.parametrize("tied", [False, True])
def test_signed_rank_agrees_with_scipy(n, tied):
    differences = np.random.default_rng(n).normal(1, 3, n)
    differences = np.where(differences > 0, np.ceil(differences), np.floor(differences)) if tied else differences
    assert statistics.signed_rank(differences).p == pytest.approx(stats.wilcoxon(differences).pvalue)


def test_signed_rank_of_darwins_plants():
    """Fisher's analysis of Darwin's maize: a rank sum of 24 in 15 pairs."""
    differences = np.array([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75.0])
    assert statistics.signed_rank(differences) == pytest.approx((0.041259765625, 96 - 24))


def test_five_equal_wins_among_ties_are_not_significant():
    assert statistics.signed_rank(np.array([1.0] * 5 + [0.0] * 30)).p == 2 / 2**5


def test_rounding_noise_breaks_no_tie():
    differences = np.array([3 / 7 - 2 / 7, 1 / 7 - 2 / 7, 6 / 7 - 5 / 7, 4 / 7 - 5 / 7])
    assert statistics.signed_rank(differences) == (1, 0)


@pytest.mark.parametrize("sizes", [(1, 9), (4, 6), (20, 30)])
def test_rank_sum_agrees_with_scipy(sizes):
    generator = np.random.default_rng(1)
    x, y = generator.normal(1, 1, sizes[0]), generator.normal(0, 1, sizes[1])
    assert statistics.rank_sum([x], [y]).p == pytest.approx(stats.mannwhitneyu(x, y).pvalue)


def test_three_tied_runs_against_three_are_not_significant():
    assert statistics.rank_sum([np.zeros(3)], [np.ones(3)]).p == pytest.approx(2 / 20)


def test_van_elteren_ignores_how_hard_each_instance_is():
    generator = np.random.default_rng(2)
    x, y = generator.integers(0, 8, 15) + 1.0, generator.integers(0, 8, 12) + 0.0
    z = stats.norm.isf(stats.mannwhitneyu(x, y, use_continuity=False, method="asymptotic").pvalue / 2)
    twice = statistics.rank_sum([x, x + 1000], [y, y + 1000])
    assert twice.p == pytest.approx(2 * stats.norm.sf(z * np.sqrt(2)))


def test_all_tied_samples_differ_in_nothing():
    tied = [np.full(20, 7.0)]
    assert statistics.signed_rank(np.zeros(20)).p == statistics.rank_sum(tied, tied).p == 1
    assert statistics.superiority(tied, tied) == 0.5
    assert intervals.mean_interval(tied) == (7, 7)
    assert statistics.friedman(np.ones((4, 3))).p == 1


@given(samples, samples)
def test_superiority_counts_the_pairs_of_runs(x, y):
    counted = np.mean([(a < b) + (a == b) / 2 for a in x for b in y])
    assert statistics.superiority([x], [y]) == pytest.approx(counted)


def test_friedman_agrees_with_scipy_and_demsars_table():
    table = np.random.default_rng(4).integers(0, 5, (14, 4)) + np.arange(4.0)
    result = statistics.friedman(table)
    assert result.p == pytest.approx(stats.friedmanchisquare(*table.T).pvalue)
    assert result.mean_ranks == pytest.approx(stats.rankdata(table, axis=1).mean(axis=0))
    assert result.critical_difference == pytest.approx(1.25, abs=0.005)  # four methods on fourteen data sets
