"""A folder of a model-based search with capping must stay readable, and its search must go on."""

import shutil
from pathlib import Path

import sweep as package
from tests.studies.driving import load_journal
from tests.support import sweep

FIXTURE = Path(__file__).parent / "format-2"


def test_it_opens_and_a_capped_run_replays():
    results = package.load(FIXTURE / "results")
    capped = results.runs[results.runs["status"] == "capped"]
    assert results.manifest["format_version"] == 2
    assert results.trials["runs"].sum() == 40
    assert len(capped) and (capped["evaluations"] == capped["budget_evaluations"]).all()
    assert (capped["budget_evaluations"] < 2000).all() and set(capped["phase"]) == {"search"}
    assert sweep("replay", FIXTURE / "results", capped["run_id"].iloc[0]).returncode == 0


def test_more_runs_extend_it(tmp_path):
    copy = shutil.copytree(FIXTURE, tmp_path / "copy")
    results = package.launch(
        copy / "study.toml", copy / "results", overrides="search.runs=70", dashboard=False, quiet=True
    )
    stored = package.load(FIXTURE / "results").runs
    assert results.runs[: len(stored)].drop(columns="trace").equals(stored.drop(columns="trace"))
    assert results.trials["trial"].is_unique and results.trials["runs"].sum() == 70
    (arm,) = package.compare(copy / "results").arms.itertuples()
    assert load_journal(copy / "results", "steps").best_trial.number == arm.trial
    assert (arm.failed, arm.n) == (0, 9)
