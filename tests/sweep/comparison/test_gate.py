"""`compare --against`."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sweep
from sweep.cli import build_app
from sweep.comparison.gate import Margin, gate
from tests.sweep.comparison.folders import folder, runs

SIZES = np.geomspace(1, 10, 30)


def times(factor, seed=0):
    old, new = SIZES * np.random.default_rng(seed).lognormal(0, 0.05, (2, 30))
    return pd.DataFrame({"instance": [f"f{place}" for place in range(30)], "old": old, "new": factor * new})


def command(*words):
    return CliRunner().invoke(build_app(), ["compare", *map(str, words)], catch_exceptions=False)


@pytest.mark.parametrize("options", [{"minimize": "seconds"}, {"minimize": "time-to-solution"}, {"maximize": "score"}])
@pytest.mark.parametrize(
    ("loss", "margin", "passed"),
    [(0, "0", True), (0.2, "5%", False), (0.2, "30%", True), (-0.2, "0%", True), (0.2, "0.1", False), (0.2, "2", True)],
)
def test_only_a_clear_loss_beyond_the_margin_fails(options, loss, margin, passed):
    frame = times(1 - loss if "maximize" in options else 1 + loss)
    (check,) = gate(sweep.compare(frame, **options), "old", Margin.parse(margin))
    assert check.passed == passed == (check.beyond.interval[0] <= 0)
    average = (lambda own: np.exp(np.log(own).mean())) if check.group.geometric else np.mean
    assert check.group.shown(check.worse_by) == pytest.approx(average(frame.new) - average(frame.old))


@pytest.mark.parametrize("form", ["terminal", "markdown", "latex", "csv", "json"])
def test_each_format_lists_the_instances_that_got_worse_and_has_the_exit_code(tmp_path, form):
    frame = times(1.2)
    frame.loc[7, "new"] = 0.1
    frame.to_csv(tmp_path / "runs.csv", index=False)
    done = command(tmp_path / "runs.csv", "--against", "old", "--margin", "5%", "--format", form)
    assert done.exit_code == 3 and "Failed: new is clearly worse than old by more than" in done.output
    listing = json.dumps(json.loads(done.stdout)["gate"]["worse"]) if form == "json" else done.stdout
    assert "f29" in listing and "f7" not in listing
    assert command(tmp_path / "runs.csv", "--against", "new", "--format", form).exit_code == 0


@pytest.mark.parametrize(("shift", "code"), [(0, 0), (5, 3)])
def test_a_folder_can_be_the_reference(tmp_path, shift, code):
    paths = [folder(tmp_path / name, runs("sa", np.arange(10, 20) + own)) for name, own in (("old", 0), ("new", shift))]
    assert command(*paths, "--against", "old").exit_code == code


def test_a_wrong_answer_fails_however_quick(tmp_path):
    new = runs("new", [1] * 8), runs("new", [None], phase="search", stop_reason="wrong")
    done = command(folder(tmp_path / "out", runs("old", [9] * 8), *new), "--against", "old")
    assert done.exit_code == 3 and "new gave a wrong answer" in done.stdout


def test_a_gate_that_cannot_fail_says_so(tmp_path):
    done = command(folder(tmp_path / "out", runs("old", [1, 2]), runs("new", [100, 200])), "--against", "old")
    assert done.exit_code == 0 and "this gate checks nothing" in done.stdout


@pytest.mark.parametrize(
    ("arms", "words", "message"),
    [
        ("ab", ["--against", "c"], "unknown arm 'c'"),
        ("ab", ["--against", "a", "--margin", "-5%"], "expected a share"),
        ("ab", ["--margin", "5%"], "needs --against"),
        ("abc", ["--against", "a"], "c can't be checked"),
    ],
)
def test_what_cannot_be_checked_is_refused(tmp_path, arms, words, message):
    study = {"arms": [{"name": name, "problem": "edge-matching", "search": {}} for name in arms]}
    with pytest.raises(sweep.InputError, match=message):
        command(folder(tmp_path / "out", runs("a", [1, 2]), runs("b", [1, 3]), study=study), *words)
