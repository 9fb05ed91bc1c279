"""The p-values and intervals of `sweep.compare`, against SciPy, R and counting by hand."""

import itertools
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import sweep
from sweep.comparison.design import FEWEST_OBSERVATIONS

DARWIN = np.array([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75.0])


def wide(*columns, **options):
    """An instance for each row."""
    return sweep.compare(pd.DataFrame(dict(zip("abcde", columns, strict=False))), **options)


def long(**tables):
    """A row of costs for each instance, on the same seeds."""
    rows = [(arm, *place, cost) for arm, table in tables.items() for place, cost in np.ndenumerate(table)]
    return pd.DataFrame(rows, columns=["arm", "instance", "seed", "cost"])


def by_signs(differences, resamples=np.inf):
    options = {"permutation_type": "samples", "n_resamples": resamples, "rng": 0}
    return stats.permutation_test([differences], np.mean, **options).pvalue


def test_fishers_p_value_of_darwins_plants():
    """The Design of Experiments counts 1,726 of 32,768 patterns of signs."""
    assert wide(np.zeros(15), DARWIN).pairs.p[0] == 1726 / 32768


@pytest.mark.parametrize("n", [6, 9, 14, 40, 300])
@pytest.mark.parametrize("kind", ["normal", "tied", "time-outs"])
def test_the_paired_test_is_scipys(n, kind):
    generator = np.random.default_rng(n)
    a, b = generator.normal([[5], [5 + 2 / n**0.5]], 1, (2, n))
    a, b = (a.round(), b.round()) if kind == "tied" else (a, b)
    b[:2] += 100 * (kind == "time-outs")
    expected = by_signs(b - a, np.inf if n < 16 else 20_000)
    assert wide(a, b).pairs.p[0] == pytest.approx(expected, abs=1e-9 if n < 16 else 0.03 * expected**0.5 + 0.001)


def test_the_unpaired_test_is_scipys():
    generator = np.random.default_rng(1)
    a, b = generator.normal(0, 1, 7), generator.normal(1.5, 2, 9)
    frame = pd.DataFrame({"arm": ["a"] * 7 + ["b"] * 9, "cost": [*a, *b]})

    def size_of_t(x, y, axis):
        return np.abs(stats.ttest_ind(x, y, axis=axis, equal_var=False).statistic)

    expected = stats.permutation_test([a, b], size_of_t, alternative="greater", n_resamples=np.inf).pvalue
    (pair,) = sweep.compare(frame).pairs.itertuples()
    assert (pair.test, pair.p) == ("unpaired permutation", pytest.approx(expected, abs=0.03 * expected**0.5))


@pytest.mark.parametrize("goal", ["cost", "time-to-solution"])
def test_the_test_on_few_instances_is_scipys_with_the_same_statistic(goal):
    a, b = np.random.default_rng(2).lognormal([[[0], [2]], [[0.5], [2.4]]], 0.6, (2, 2, 5))

    def size_of_t(x, y):
        x, y = x.reshape(2, 5), y.reshape(2, 5)
        lead, spread = (y - x).mean(1), y - x
        if goal != "cost":
            lead, spread = np.log(y.mean(1) / x.mean(1)), y / y.mean(1)[:, None] - x / x.mean(1)[:, None]
        return abs(lead.sum()) / np.sqrt(spread.var(1, ddof=1).sum() / 5)

    options = {"permutation_type": "samples", "alternative": "greater", "n_resamples": np.inf}
    expected = stats.permutation_test([a.ravel(), b.ravel()], size_of_t, **options).pvalue
    frame = long(a=a, b=b).rename(columns={"cost": "cost" if goal == "cost" else "seconds"})
    assert sweep.compare(frame, minimize=goal).pairs.p[0] == pytest.approx(expected)


def test_westfall_and_youngs_correction_by_counting():
    table = np.random.default_rng(3).normal([[0], [1], [1.5], [3]], 1, (4, 9))
    pairs = wide(*table).pairs
    gaps = np.array([table["abcd".index(row.b)] - table["abcd".index(row.a)] for row in pairs.itertuples()])
    signs = np.array(list(itertools.product([1, -1], repeat=9)))
    sizes = np.abs(stats.ttest_1samp(signs[:, None] * gaps, 0, axis=2).statistic)
    left, highest = list(np.argsort(-sizes[0])), 0
    while left:
        highest = max(highest, (sizes[:, left].max(1) >= sizes[0, left[0]] - 1e-9).mean())
        assert pairs.p_adjusted[left.pop(0)] == pytest.approx(highest)


def test_without_skew_intervals_are_students():
    half = np.random.default_rng(3).normal(0, [[1], [3]], (2, 30))
    a, b = np.hstack([half, -half]) + np.array([[15], [17]])
    result = wide(a, b)
    ends = ["ci_low", "ci_high"]
    assert list(result.arms.loc[0, ends]) == pytest.approx(stats.ttest_1samp(a, 0).confidence_interval())
    assert list(result.pairs.loc[0, ends]) == pytest.approx(stats.ttest_rel(b, a).confidence_interval(), abs=0.02)
    geometric = wide(np.exp(a), np.exp(b), minimize="time-to-solution")
    assert list(geometric.arms.loc[0, ends]) == pytest.approx(np.exp(stats.ttest_1samp(a, 0).confidence_interval()))
    ratios = np.log(list(geometric.pairs.loc[0, ["ratio_ci_low", "ratio_ci_high"]]))
    assert ratios == pytest.approx(list(result.pairs.loc[0, ends]))


def test_with_a_tail_the_upper_end_solves_halls_equation_and_is_near_the_bootstraps():
    a = np.random.default_rng(0).gamma(2, 1, 200)
    low, high = wide(a).arms.loc[0, ["ci_low", "ci_high"]]
    skew = stats.skew(a, bias=False) / 200**0.5
    quantile = stats.t.ppf(0.975, min(199, 2 * 200 / (stats.kurtosis(a) + 2)))
    t = optimize.brentq(lambda t: t + skew * t**2 / 3 + skew**2 * t**3 / 27 + skew / 6 + quantile, -9, 0)
    assert (low, high) == pytest.approx(
        (stats.ttest_1samp(a, 0).confidence_interval().low, a.mean() - t * stats.sem(a))
    )
    assert high == pytest.approx(stats.bootstrap([a], np.mean, rng=0).confidence_interval.high, abs=0.15 * stats.sem(a))


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_agrees():
    half = np.random.default_rng(5).normal(0, 1, (3, 20))
    table = np.hstack([half, -half]) + np.array([[10], [10.5], [11]])
    vectors = "; ".join(f"{name} <- c({', '.join(map(str, own))})" for name, own in zip("abc", table, strict=True))
    program = f"""{vectors}; paired <- t.test(b, a, paired = TRUE)
        cat(t.test(a)$conf.int, paired$conf.int, paired$p.value, friedman.test(cbind(a, b, c))$p.value)"""
    printed = subprocess.run(["Rscript", "-"], input=program, capture_output=True, text=True, check=True).stdout
    low, high, *paired, friedman = map(float, printed.split())
    result = wide(*table[:2])
    assert list(result.arms.loc[0, ["ci_low", "ci_high"]]) == pytest.approx([low, high], abs=1e-5)
    assert list(result.pairs.loc[0, ["ci_low", "ci_high", "p"]]) == pytest.approx(paired, abs=0.01)
    assert wide(*table).to_dict()["friedman"][0]["p"] == pytest.approx(friedman, rel=1e-5)


@pytest.mark.parametrize("arms", [2, 5])
def test_the_fewest_observations_are_just_enough_for_any_number_of_arms(arms):
    table = np.random.default_rng(0).normal(1000 * np.arange(arms)[:, None], 1, (arms, FEWEST_OBSERVATIONS))
    assert wide(*table).pairs.winner.notna().all()
    fewer = wide(*table[:, 1:])
    assert fewer.pairs.winner.isna().all() and "needs at least 6" in fewer.warnings[-1]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 4), st.sampled_from([1, 2, 7, 8, 20]), st.sampled_from([1, 2, 3, 8]))
def test_verdict_p_value_and_interval_tell_one_story(seed, arms, instances, seeds):
    generator = np.random.default_rng(seed)
    levels = generator.normal(0, generator.choice([0, 1, 3]), (arms, 1, 1))
    tables = np.exp(generator.normal(levels, generator.choice([0, 0.1, 2]), (arms, instances, seeds)))
    tables = tables.round(generator.choice([0, 9])) + 0.5
    frame = long(**dict(zip("abcd", tables, strict=False)))
    dropped = frame.duplicated(["arm", "instance"]) & (generator.random(len(frame)) < generator.choice([0, 0, 0.1]))
    frame = frame[~dropped].sample(frac=1, random_state=0)
    geometric = generator.random() < 0.3
    options = {"minimize": "time-to-solution" if geometric else "cost"}
    result = sweep.compare(frame.rename(columns={"cost": "seconds"} if geometric else {}), **options).to_dict()
    for pair in result["pairs"]:
        assert bool(pair["winner"]) == (pair["p_adjusted"] < 0.05) == ((pair["ci_low"] or 0) > 0)
        assert pair["ci_low"] is None or pair["ci_low"] - 1e-9 <= pair["lead"] <= pair["ci_high"] + 1e-9
    for arm in result["arms"]:
        assert (
            arm["ci_low"] is None
            or 0 <= arm["ci_low"] - 1e-9 * (arm["ci_low"] > 1e-9) <= arm["mean"] <= arm["ci_high"] + 1e-9
        )
