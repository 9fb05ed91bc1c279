"""Instance files: held as text up to format 2, and kept by their digests since format 3. Pickled code."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sweep as package
from sweep.replay import replay
from tests.support import environment

FIXTURES = Path(__file__).parent


def test_it_opens():
    results = package.load(FIXTURES / "format-3" / "results")
    assert results.manifest["format_version"] == 3 and results.best == {"size": {"x": 2}}
    assert results.changes == results.best
    (arm,) = package.compare(results).arms.itertuples()
    assert (arm.mean, arm.gain, arm.gap_mean, arm.metric_lines) == (8, 2, 10, 2.5)


@pytest.mark.parametrize("name", ["format-1-files", "format-3"])
def test_a_folder_of_instance_files_reports_replays_and_resumes(tmp_path, name):
    alone = shutil.copytree(FIXTURES / name / "results", tmp_path / "alone")
    before = package.load(alone).runs
    assert "<svg" in package.report(alone).read_text()
    assert all(replay(alone, run).confirmed for run in before.replace(float("nan"), None).to_dict("records"))

    study, more = FIXTURES / name / "study.toml", "search.validation=3"
    after = package.launch(study, alone, overrides=more, dashboard=False, quiet=True).runs
    assert after[: len(before)].drop(columns="trace").equals(before.drop(columns="trace"))
    final = (before["phase"] != "search").sum()
    assert len(after) == len(before) + final // 2 and set(after["status"]) == {"ok"}
    assert after.groupby("instance")["instance_digest"].nunique().tolist() == [1, 1]


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="pickled code loads only in the Python that stored it")
@pytest.mark.parametrize("name", ["closure", "problem"])
def test_a_folder_whose_pickle_names_our_modules_reports_replays_and_resumes(tmp_path, name):
    folder = shutil.copytree(FIXTURES / "format-3-pickled" / name, tmp_path / name)
    before = package.load(folder).runs
    assert "<svg" in package.report(folder).read_text()
    assert all(replay(folder, run).confirmed for run in before.replace(float("nan"), None).to_dict("records"))

    program = [sys.executable, FIXTURES / "format-3-pickled" / "launch.py", name, folder, "search.validation=3"]
    done = subprocess.run(program, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    after = package.load(folder).runs
    assert set(before["run_id"]) < set(after["run_id"]) and set(after["status"]) == {"ok"}
