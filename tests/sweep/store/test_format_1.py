"""A folder that the first release wrote must stay readable and resumable."""

import json
import re
import shutil
from pathlib import Path

import pytest

import sweep as package
from studies.reading.study_file import earlier_editions, load_study
from sweep.launching.api import open_study
from sweep.store import schema
from sweep.store.manifest import write_manifest
from sweep.store.reader import parts
from tests.support import ROOT, sweep

FIXTURE = Path(__file__).parent / "format-1"
MANUAL = (ROOT / "docs" / "storage.md").read_text()


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(FIXTURE, tmp_path / "copy")


def test_it_opens():
    results = package.load(FIXTURE / "results")
    assert results.manifest["format_version"] == 1
    assert results.runs.groupby(["arm", "status"]).size().to_dict() == {
        ("broken", "failed"): 2,
        ("far", "ok"): 16,
        ("near", "ok"): 20,
    }
    assert sorted(results.trials["param_x"].dropna()) == [0.25, 0.25, 0.5, 0.5, 2.0, 3.0]


def test_it_is_compared():
    pairs = json.loads(sweep("compare", FIXTURE / "results", "--json").stdout)["pairs"]
    assert [pair["winner"] for pair in pairs if {pair["a"], pair["b"]} == {"near", "far"}] == ["near"]


def test_it_is_resumed_from_its_runs_alone(copy):
    for part in parts(copy / "results" / "trials"):
        part.unlink()
    with pytest.warns(UserWarning, match="all their runs failed: broken"):
        resumed = package.launch(copy / "study.toml", copy / "results", quiet=True)
    stored = package.load(FIXTURE / "results")
    assert resumed.runs["run_id"].equals(stored.runs["run_id"])
    before, after = (each.trials.sort_values(["arm", "trial"], ignore_index=True) for each in (stored, resumed))
    assert after[before.columns].equals(before)


def test_the_manual_has_every_column_and_its_example_runs(copy, monkeypatch, capsys):
    assert not [name for name in schema.RUNS.names + schema.TRIALS.names if f"`{name}`" not in MANUAL]
    shutil.copytree(FIXTURE / "results", copy / "results" / "quickstart")
    monkeypatch.chdir(copy)
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], {})
    assert "near" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["finished", "half-done"])
def test_a_search_by_the_former_default_sampler_resumes_with_the_same_command(tmp_path, name):
    copy = shutil.copytree(FIXTURE.with_name("format-1-tpe"), tmp_path / "copy")
    before = package.load(copy / name)
    runs, trials = before.runs.drop(columns="trace"), before.trials
    after = package.launch(copy / "study.toml", copy / name, dashboard=False, quiet=True)
    assert after.manifest["study"]["arms"][0]["search"]["sampler"] == "tpe"
    assert after.runs[: len(runs)].drop(columns="trace").equals(runs)
    assert after.trials[: len(trials)].equals(trials)
    assert sorted(after.trials["trial"]) == list(range(16))
    assert (len(after.runs) == len(runs)) == (name == "finished")
    tried = after.runs[after.runs["phase"] != "baseline"].merge(after.trials, on="trial")
    assert (tried["params_x"] == tried["params_y"]).all()
    assert not after.runs.duplicated(["phase", "trial", "instance", "seed"]).any()


def test_the_former_quickstart_keeps_its_folders_and_its_overrides(tmp_path):
    (earlier,) = earlier_editions(None)
    stored = load_study(earlier)
    write_manifest(tmp_path, stored.to_json())
    assert open_study(None, [], tmp_path)[0] == stored != load_study(None)
    assert open_study("quickstart", ["problem.kind=queens"], tmp_path / "new")[0].problems[0].kind == "queens"


def test_an_algorithm_that_has_gained_parameters_replays_and_goes_on_without_them(tmp_path):
    copy = shutil.copytree(FIXTURE.with_name("format-1-climb"), tmp_path / "copy")
    before = package.load(copy / "results")
    runs, columns = before.runs, list(before.trials.columns)
    assert "Confirmed" in sweep("replay", copy / "results", runs["run_id"].iloc[-1]).stdout
    assert len(package.launch(copy / "study.toml", copy / "results", quiet=True).runs) == len(runs)
    after = package.launch(
        copy / "study.toml", copy / "results", overrides="search.trials=6", dashboard=False, quiet=True
    )
    assert list(after.trials.columns) == columns and after.trials["params"].nunique() == 6
    assert not after.runs["params"].str.contains("restart").any()
    with pytest.raises(package.InputError, match="restart was added"):
        open_study(copy / "study.toml", ["search.trials=6", "arms.climb.restart=kick"], copy / "results")
