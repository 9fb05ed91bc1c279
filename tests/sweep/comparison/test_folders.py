"""`sweep.compare` on several folders."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import sweep
from solvers.user_code.fingerprints import fingerprint
from sweep.store.folder import locked
from tests.sweep.comparison.folders import folder, runs

GOOD, BAD = np.random.default_rng(0).integers(0, 10, (2, 20)) + np.array([[50], [55]])


def two(tmp_path, first, second):
    return sweep.compare(folder(tmp_path / "one", first), folder(tmp_path / "two", second))


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_other_seeds_are_independent_samples_and_never_pooled(tmp_path):
    result = two(tmp_path, runs("sa", GOOD), runs("sa", BAD[:15], first_seed=100))
    assert result.arms[["arm", "n"]].to_numpy().tolist() == [["sa (one)", 20], ["sa (two)", 15]]
    assert result.pairs.test[0] == "unpaired permutation" and result.warnings == []
    assert result.pairs.p_ranks[0] == pytest.approx(stats.mannwhitneyu(GOOD, BAD[:15]).pvalue)


def test_the_same_seeds_are_paired_across_folders(tmp_path):
    result = two(tmp_path, runs("sa", GOOD), runs("ga", GOOD + 1))
    assert result.pairs[["test", "winner"]].to_numpy().tolist() == [["paired permutation", "sa"]]


def test_folders_with_one_name_are_told_apart_by_their_paths(tmp_path):
    paths = [folder(tmp_path / name / "out", runs("sa", costs)) for name, costs in (("x", GOOD), ("y", BAD))]
    assert list(sweep.compare(*paths).arms.arm) == [f"sa ({path})" for path in paths]


def test_a_folder_given_twice_counts_once(tmp_path):
    path = folder(tmp_path / "one", runs("sa", GOOD))
    (tmp_path / "link").symlink_to(path)
    result = sweep.compare(path, tmp_path / "link")
    assert list(result.arms.n) == [20] and warned(result, "more than once")


def test_an_identical_rerun_counts_once(tmp_path):
    result = two(tmp_path, runs("sa", GOOD), runs("sa", GOOD) + runs("ga", BAD))
    assert result.arms[["arm", "n"]].to_numpy().tolist() == [["sa", 20], ["ga", 20]]
    assert warned(result, "not independent: it counts once")


def test_a_rerun_that_ended_otherwise_is_kept_with_a_warning(tmp_path):
    result = two(tmp_path, runs("sa", GOOD), runs("sa", BAD))
    assert len(result.arms) == 2 and warned(result, "not independent.")


@pytest.mark.parametrize(
    "change, words",
    [
        ({"instance_digest": "edited"}, "board has different content"),
        ({"instance": "other"}, "different instances"),
        ({"minimize": "evaluations-to-solution"}, "minimise different things"),
    ],
)
def test_unlike_things_are_ranked_apart(tmp_path, change, words):
    result = two(tmp_path, runs("sa", GOOD), runs("ga", BAD, **change))
    assert list(result.arms.group) == [0, 1] and result.pairs.empty and warned(result, words)


def test_one_instance_under_two_names_is_one_instance(tmp_path):
    result = two(tmp_path, runs("sa", GOOD), runs("ga", BAD, instance="renamed", instance_digest="board"))
    assert list(result.pairs.winner) == ["sa"] and result.warnings == []


def test_unequal_budgets_are_in_the_verdict(tmp_path):
    result = two(tmp_path, runs("sa", GOOD, budget_evaluations=None, budget_seconds=1.5), runs("ga", BAD))
    assert "under unequal budgets" in result.verdict
    assert warned(result, "1.5 CPU s for sa; 1,000 evaluations for ga")


def test_running_and_interrupted_studies_say_so(tmp_path):
    search = {"sampler": "tpe", "validation": 20}
    study = {"arms": [{"name": name, "problem": "edge-matching", "search": search} for name in ("sa", "ga")]}
    path = folder(tmp_path / "one", runs("sa", GOOD[:5]), study=study)
    with locked(path):
        assert warned(sweep.compare(path), "still running")
    result = sweep.compare(path)
    assert warned(result, "is unfinished") and warned(result, "for want of validation runs: ga")


def test_no_folder_is_bad_input():
    with pytest.raises(sweep.InputError, match="at least one"):
        sweep.compare()


def test_pickles_and_fingerprints_of_a_release_still_name_the_public_functions():
    homes = {"compare": "comparison.result", "Comparison": "comparison.result", "report": "reporting.api"}
    for name, home in (homes | {"Results": "results", "load": "results", "launch": "launching.api"}).items():
        stored = f"csweep.{home}\n{name}\n.".encode()
        assert pickle.loads(stored) is getattr(sweep, name)
        assert fingerprint(getattr(sweep, name))[1] == {f"sweep.{home}"}
    fresh = r"import pickle; print(pickle.loads(b'csweep.comparison.result\ncompare\n.').__name__)"
    assert subprocess.run([sys.executable, "-c", fresh], capture_output=True, text=True).stdout == "compare\n"


def test_an_arm_that_overran_its_budget_is_named(tmp_path):
    arms = (runs(arm, GOOD, cpu_seconds=took, budget_seconds=0.1) for arm, took in (("late", 1.5), ("keeps", 0.11)))
    result = sweep.compare(folder(tmp_path / "one", *arms))
    assert warned(result, "runs of late took far longer") and not warned(result, "runs of keeps took")
