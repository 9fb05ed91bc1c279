"""Format 4 has clocks, peaks of memory, checkers, budgets by instance and logs."""

import shutil
from pathlib import Path

import sweep as package
from sweep.replay import replay
from sweep.store.logs import read_log

FIXTURE = Path(__file__).parent / "format-4"


def test_it_opens():
    results = package.load(FIXTURE / "results")
    assert results.manifest["format_version"] == 4 and results.best == {"echo": {"x": 2}}
    runs = results.runs
    assert set(runs["clock"]) == {"wall"} and set(runs["budget_evaluations"]) == {10, 20}
    wrong = runs[runs["stop_reason"] == "wrong"]
    assert {read_log(results.folder, run_id).stdout for run_id in wrong["run_id"]} == {"1\n"}
    (arm,) = package.compare(results).arms.itertuples()
    assert (arm.mean, arm.gain) == (2, 1)


def test_it_reports_replays_and_resumes(tmp_path):
    folder = shutil.copytree(FIXTURE / "results", tmp_path / "results")
    before = package.load(folder).runs
    assert "<svg" in package.report(folder).read_text()
    finished = before[before["status"] == "ok"].replace(float("nan"), None)
    assert all(replay(folder, run).confirmed for run in finished.to_dict("records"))

    more = {"overrides": "search.validation=3", "allow_changed_code": True}  # This machine's `sh` may be another.
    after = package.launch(FIXTURE / "study.toml", folder, cpus=1, dashboard=False, quiet=True, **more).runs
    assert after[: len(before)].drop(columns="trace").equals(before.drop(columns="trace"))
    assert len(after) == len(before) + 4
