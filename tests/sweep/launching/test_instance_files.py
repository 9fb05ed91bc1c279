"""Instance files in a results folder, and a study that grows there."""

import json
import shutil

import pandas as pd
import pytest

import sweep as package
from sweep.store import files
from tests.solvers.test_own import write
from tests.support import assert_refused, sweep

SOLVER = """
def solve(path, seed, budget, x=1, word=0):
    score = path.stat().st_size * (1 - abs(x - 2) / 10)
    return {"score": score, "trace": [(1, score / 2), (5, score)], "size": path.stat().st_size}
"""


def test_a_study_of_files_is_stored_replayed_and_grown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(files, "KEPT_BYTES", 350)
    write(tmp_path, {"mine.py": SOLVER, "train/a.bin": bytes(100), "train/b.bin": bytes(200), "test/c.bin": bytes(400)})
    write(tmp_path, {f"{name}.py": "raise SystemExit" for name in ("solvers", "studies", "cluster", "random")})
    best_known = {"a": 100, "b": 200, "c": 500, "d": 1000}
    problem = {"kind": "custom", "instances": "train", "test_instances": "test", "instance_as": "path"}
    study = {
        "problem": problem | {"best_known": best_known},
        "budget": {"evaluations": 9},
        "search": {"maximize": "score", "sampler": "grid", "repeats": 1, "validation": 2},
        "arms": {"first": {"algorithm": "mine:solve", "x": [1, 2, 4]}},
    }
    first = package.launch(study, "out", dashboard=False, quiet=True)
    assert first.best == {"first": {"x": 2, "word": 0}} and sorted(first.trials["value"]) == [120, 135, 150]
    assert sorted(path.stat().st_size for path in (tmp_path / "out" / "files").iterdir()) == [100, 200]
    assert str(tmp_path) not in json.dumps(first.manifest)
    (arm,) = package.compare(first).arms.itertuples()
    assert (arm.mean, arm.default_mean, arm.gain, arm.gap_mean, arm.metric_size) == (400, 360, 40, 20, 400)
    assert "best score so far" in package.report(first).read_text()
    assert "Best parameters" in first._repr_html_()

    write(tmp_path, {"test/d.bin": bytes(800), "mine.py": SOLVER + "# a comment"})
    study["search"]["validation"] = 3
    study["arms"]["second"] = {"algorithm": lambda path, seed, budget, word: len(word), "word": ["a", "bb"]}
    with pytest.raises(package.InputError, match=r"mine\.py of the arm first"):
        package.launch(study, "out")
    grown = package.launch(study, "out", dashboard=False, quiet=True, allow_changed_code=True)
    assert list(grown.runs["run_id"][: len(first.runs)]) == list(first.runs["run_id"])
    assert grown.runs.groupby(["arm", "phase"]).size().to_dict() == {
        ("first", "search"): 6,
        ("first", "validation"): 6,
        ("first", "baseline"): 6,
        ("second", "search"): 4,
        ("second", "validation"): 6,
    }
    assert sorted(pd.read_parquet("out/trials")["param_word"]) == ["0", "0", "0", "a", "bb"]
    assert "mine.py on 20" in " ".join(package.compare(grown).warnings)

    def replay(arm, instance):
        run_id = grown.runs.query("arm == @arm and instance == @instance")["run_id"].iloc[0]
        return sweep("replay", "out", run_id, cwd=tmp_path)

    shutil.rmtree("train")
    assert "Confirmed" in replay("second", "train/a.bin").stdout and "Confirmed" in replay("first", "test/c.bin").stdout
    (tmp_path / "test" / "c.bin").write_bytes(b"x" * 400)
    assert_refused(replay("first", "test/c.bin"), "c.bin has changed")
