"""`--retry-failed`."""

import json

import pandas as pd

import sweep as package
from tests.support import sweep
from tests.sweep.launching.support import QUICK, stored_runs, write_study

LICENSED = """
import os

def solve(instance, seed, budget, x=9):
    if x < int(os.environ.get("BROKEN_BELOW", 0)) or x == 7:
        raise OSError("the licence server is down")
    return x
"""

STUDY = """
[problem]
kind = "custom"
[budget]
evaluations = 1
[search]
repeats = 2
validation = 2
[arms.grid]
algorithm = "own:solve"
x = { low = 0, high = 9 }
search = { sampler = "grid" }
[arms.model]
algorithm = "own:solve"
x = { low = 0, high = 9 }
search = { runs = 40 }
[arms.stopped]
algorithm = "own:solve"
x = [0, 1, 2]
search = { sampler = "random", trials = 3 }
"""


def test_retried_runs_replace_their_rows_and_can_change_the_winner(tmp_path):
    (tmp_path / "own.py").write_text(LICENSED)
    out = tmp_path / "out"
    line = ("launch", write_study(tmp_path, STUDY), "--out", out, *QUICK)
    assert sweep(*line, BROKEN_BELOW="3").returncode == 1
    before = stored_runs(out).set_index("run_id")
    assert package.load(out).best == {"grid": {"x": 3}, "model": {"x": 3}}

    done = sweep(*line, "--retry-failed")
    assert done.returncode == 0, done.stdout + done.stderr
    results, after = package.load(out), stored_runs(out).set_index("run_id")
    assert results.best == {"grid": {"x": 0}, "model": {"x": 0}, "stopped": {"x": 0}}
    assert {json.loads(params)["x"] for params in after[after["status"] == "failed"]["params"]} == {7}
    assert not results.trials.duplicated(["arm", "trial"]).any()
    assert list(package.compare(results).arms["mean"]) == [0, 0, 0]

    replaced = pd.read_parquet(out / "replaced").set_index("run_id")
    untouched = before.drop(replaced.index)
    assert set(before[before["status"] == "failed"].index) <= set(replaced.index)
    assert replaced["error"].equals(before.loc[replaced.index, "error"])
    assert after.loc[untouched.index, "cpu_seconds"].equals(untouched["cpu_seconds"])

    assert sweep(*line).returncode == 0
    assert stored_runs(out).set_index("run_id").equals(after)
