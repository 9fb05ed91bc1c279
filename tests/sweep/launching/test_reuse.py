"""`search.reuse` with real folders and launches."""

import json
import shlex
import shutil
import signal

import pytest

import sweep as package
from solvers import InputError
from studies.old_runs import OldRuns
from sweep.launching.api import open_study
from tests.support import ROOT, assert_refused, sweep
from tests.sweep.launching.support import (
    QUICK,
    Pace,
    assert_same_results,
    contents,
    launched,
    stored_runs,
    wait_for,
    write_study,
)

STORED = ROOT / "tests" / "sweep" / "store"
STUDY = """
name = "week"
problem = { kind = "custom", instances = ["1", "2", "3"], test_instances = ["8"] }
budget.evaluations = 10
search = { runs = 40, validation = 3 }

[arms.own]
algorithm = "mine:paced"
swaps = { low = 10, high = 40 }
"""
CHANGES = ["arms.own.swaps={low=0,high=40}", "problem.instances=[1,2,4]", "problem.test_instances=[3,8]"]
SETS = [f"--set={each}" for each in CHANGES]


@pytest.mark.parametrize(
    ("study", "folder", "arm"),
    [
        ("format-1", "results", "near"),
        ("format-1-files", "results", "function"),
        ("format-1-tpe", "half-done", "slope"),
        ("format-2", "results", "steps"),
        ("format-3", "results", "size"),
        ("format-4", "results", "echo"),
    ],
)
def test_a_folder_of_each_format_gives_its_search_and_its_best_setting(tmp_path, study, folder, arm):
    old = STORED / study / folder
    before = contents(old)
    keys = ["search.sampler=model", f"arms.{arm}.search.reuse={old}"]
    new, _ = open_study(STORED / study / "study.toml", keys, tmp_path)
    (origin,) = new.arm(arm, "custom").reused
    results = package.load(old)
    runs = results.runs.query("arm == @arm and phase == 'search'")
    assert origin.runs == len(runs) and origin.settings == runs["params"].nunique()
    trials = results.trials.query("arm == @arm and state == 'complete'")
    best = trials.sort_values(["value", "trial"], ascending=[study != "format-3", True])["params"].iloc[0]
    assert origin.starts[0] == json.loads(best)
    wrong = [json.loads(each) for each in runs[runs["stop_reason"] == "wrong"]["params"]]
    assert not any(each in origin.starts for each in wrong) and bool(wrong) == (study == "format-4")
    assert new.seed != origin.seed == new.given_seed and contents(old) == before


def test_arms_are_matched_by_name_and_never_guessed(tmp_path):
    old = STORED / "format-1" / "results"

    def opened(*keys, name="renamed"):
        arm = {"command": ["true", "{x}"], "x": {"low": 0.0, "high": 4.0}}
        study = {"problem": {"kind": "custom"}, "budget": {"evaluations": 1}, "arms": {name: arm}}
        return open_study(study | {"search": {"reuse": [old]}}, keys, tmp_path)[0]

    with pytest.raises(
        InputError, match=r"Its arms are near on custom, far on custom .* arms\.renamed\.search\.reuse_arm"
    ):
        opened()
    with pytest.raises(InputError, match="no search of an arm 'nearby'"):
        opened("search.reuse_arm=nearby")
    for missing, words in ((tmp_path / "gone", "no such results folder"), (STORED, "has no manifest.json")):
        with pytest.raises(InputError, match=words):
            opened(f"search.reuse={missing}")
    for study in (opened("search.reuse_arm=far"), opened(name="far")):
        assert [each["x"] for each in OldRuns.of(study.arms[0].reused[0].data).settings] in ([2, 3], [3, 2])
    other = ["arms.climb.algorithm=annealing", "arms.climb.space=default", "search.sampler=model"]
    with pytest.raises(InputError, match="ran hill-climbing, not annealing"):
        study = {"problem": {"kind": "queens", "instance": 8}, "budget": {"evaluations": 1}, "arms": {"climb": {}}}
        open_study(study, [*other, f"search.reuse={STORED / 'format-1-climb' / 'results'}"], tmp_path)


def test_the_printed_command_lets_an_arm_that_cannot_reuse_start_afresh(tmp_path):
    old = shutil.copytree(STORED / "format-1" / "results", tmp_path / "old")
    (study := tmp_path / "study.toml").write_text(
        'problem.kind = "custom"\nbudget.evaluations = 1\n'
        'arms.near = { command = ["true", "{x}"], x = { low = 0.0, high = 4.0 } }\n'
        'arms.far = { command = ["true", "{other}"], other = { low = 0.0, high = 4.0 } }\n'
    )
    with pytest.raises(InputError, match="To reuse its runs") as refusal:
        open_study(study, [], old)
    words = shlex.split(str(refusal.value).splitlines()[-1])
    keys = [words[place + 1] for place, word in enumerate(words) if word == "--set"]
    assert keys[-1] == "arms.far.search.reuse=[]"
    assert [bool(arm.reused) for arm in open_study(study, keys, tmp_path / "new")[0].arms] == [True, False]


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    """A study, and its successor on one core, launched by the command that the refusal printed."""
    home = tmp_path_factory.mktemp("weeks")
    write_study(home, STUDY)
    assert sweep("launch", "study.toml", "--out", "first week", *QUICK, cwd=home).returncode == 0
    refused = sweep("launch", "study.toml", "--out", "first week", *SETS, "--cpus", 1, "--no-dashboard", cwd=home)
    assert_refused(refused, "different study", "To reuse its runs")
    command = shlex.split(refused.stderr.splitlines()[-1])[3:]
    done = sweep(*command, cwd=home)
    assert done.returncode == 0, done.stdout + done.stderr
    return home, command, done.stdout


def test_the_printed_command_starts_from_the_old_runs_and_validates_afresh(weeks):
    home, command, printed = weeks
    old, new = (package.load(home / name) for name in ("first week", "first week-2"))
    assert command[-3:] == ["--cpus", "1", "--no-dashboard"]
    assert "own reuses 40 runs of" in printed and "which differed in its search space and instances" in printed
    assert printed.count("reuses runs on 1 of its 2 test instances, 3.") == 2
    assert {new.trials.set_index("trial")["params"][1]} == set(old.runs.query("phase == 'validation'")["params"])
    assert (new.runs["phase"] == "search").sum() == 40 and set(new.runs["seed"]).isdisjoint(old.runs["seed"])


def test_rows_are_the_same_on_two_cores_and_after_sigkill_though_the_old_folder_is_gone(weeks, tmp_path):
    home = shutil.copytree(weeks[0], tmp_path / "copy")
    out, pace = home / "out", Pace(tmp_path, 0.1)
    keys = [*SETS, f"--set=search.reuse={home / 'first week'}", *QUICK]
    with launched(home / "study.toml", out, *keys, **pace.variables) as launch:
        launch.until(lambda: len(stored_runs(out)) > 14)
        launch.process.send_signal(signal.SIGKILL)
    assert len(stored_runs(out)) < len(stored_runs(home / "first week-2"))
    shutil.rmtree(home / "first week")
    done = sweep("launch", home / "study.toml", "--out", out, *keys)
    assert done.returncode == 0, done.stdout + done.stderr
    assert_same_results(out, home / "first week-2")
    page = package.report(out).read_text()
    assert "The search for own reused 40 runs of" in page and "1 had been tuned on" in page and "study seed 1)" in page
    with pytest.raises(InputError, match="reuse was"):
        open_study(home / "study.toml", CHANGES, out)

    third, _ = open_study(home / "study.toml", [f"search.reuse={out}"], home / "third")
    assert [each.origin for each in third.arms[0].reused] == ["out", "first week"]
    assert third.seed not in [each.seed for each in third.arms[0].reused]


def test_a_detached_launch_takes_large_evidence_along(weeks, tmp_path):
    rows = (
        f"{number % 41},{abs(number % 41 - 7) + hash((number, 1)) % 10**15 / 10**15},{number},{hash((number, 2))}"
        for number in range(3000)
    )
    (tmp_path / "old.csv").write_text("swaps,cost,instance,seed\n" + "\n".join(rows))
    out, study = tmp_path / "out", weeks[0] / "study.toml"
    keys = [f"--set=search.reuse={tmp_path / 'old.csv'}", "--set=search.sampler=random", "--set=search.runs=12"]
    done = sweep("launch", study, "--out", out, "--cpus", 1, "--detach", *keys)
    assert done.returncode == 0, done.stdout + done.stderr
    wait_for(lambda: json.loads(sweep("status", out, "--json").stdout)["state"] == "finished")
    (tmp_path / "old.csv").unlink()
    (origin,) = open_study(study, [each.removeprefix("--set=") for each in keys], out)[0].arms[0].reused
    assert len(OldRuns.of(origin.data).losses) == 3000
    assert package.load(out).trials.set_index("trial")["param_swaps"][0] == origin.starts[0]["swaps"] == 10
