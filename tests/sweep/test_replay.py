"""`replay` on real launches, whose study files and solver are gone."""

import json
import shutil

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sweep import InputError, load
from sweep.replay import find_run, replay
from tests.support import assert_refused, sweep
from tests.sweep.launched import CUSTOM, GRID, PUZZLES, launched


def first_id(study, query):
    return load(launched(study)).runs.query(query).run_id.iloc[0]


def tampered(tmp_path, study, run_id, **columns):
    folder = shutil.copytree(launched(study), tmp_path / "copy")
    for part in (folder / "runs").glob("*.parquet"):
        table = pq.read_table(part)
        rows = [row | columns if row["run_id"] == run_id else row for row in table.to_pylist()]
        pq.write_table(pa.Table.from_pylist(rows, table.schema), part)
    return folder


def test_the_command_confirms_a_run():
    done = sweep("replay", launched(PUZZLES), first_id(PUZZLES, "phase == 'validation'"))
    assert done.returncode == 0 and "gave the same solution" in done.stdout


@pytest.mark.parametrize("study", [PUZZLES, CUSTOM], ids=["puzzles", "custom"])
def test_every_kind_of_run_is_confirmed(study):
    folder = launched(study)
    kinds = load(folder).runs.query("status == 'ok'").drop_duplicates(["problem", "instance", "arm", "phase"])
    findings = pd.Series({run_id: replay(folder, find_run(folder, run_id)).confirmed for run_id in kinds.run_id})
    assert len(findings) > 10 and findings.all()


def test_a_seconds_budget_is_verified_and_says_so():
    finding = replay(launched(GRID), find_run(launched(GRID), first_id(GRID, "arm == 'timed'")))
    assert finding.confirmed and "budget in seconds" in finding.message and "not run again" in finding.message


@pytest.mark.parametrize("arm", ["hc", "timed"])
@pytest.mark.parametrize("columns", [{"cost": 0.5}, {"solution": json.dumps([[[0, 1, 1, 0]]])}], ids=str)
def test_a_changed_record_is_not_confirmed(tmp_path, arm, columns):
    run_id = first_id(GRID, f"arm == '{arm}'")
    folder = tampered(tmp_path, GRID, run_id, **columns)
    finding = replay(folder, find_run(folder, run_id))
    assert not finding.confirmed and finding.message.startswith("Not confirmed")


def test_a_failed_run_shows_its_error_again():
    done = sweep("replay", launched(CUSTOM), first_id(CUSTOM, "status == 'failed'"))
    assert done.returncode == 1 and "fails now (RuntimeError: <b>broken</b>)" in done.stdout
    assert "Traceback" not in done.stderr


def test_unknown_and_ambiguous_ids():
    assert_refused(sweep("replay", launched(GRID), "nope"), "has no run 'nope'")
    with pytest.raises(InputError, match="70 runs"):
        find_run(launched(GRID), "")
