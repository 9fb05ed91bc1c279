"""docs/results.md: its examples run, and it names every key of the JSON document."""

import re
import shlex
import shutil

import pytest
from typer.testing import CliRunner

from sweep import compare, load
from sweep.cli import build_app
from tests.support import ROOT
from tests.sweep.launched import CUSTOM, GRID, PUZZLES, launched

PAGE = (ROOT / "docs" / "results.md").read_text()


@pytest.fixture
def results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(launched(CUSTOM), tmp_path / "results" / "quickstart")


def test_the_commands_run(results):
    run_id = load(results).runs.query("status == 'ok'").run_id.iloc[0]
    lines = re.findall(
        r"^python -m sweep (?!inspect|ablate|.*--against)(.*)", PAGE.replace("RUN_ID", run_id), re.MULTILINE
    )
    assert len(lines) == 8
    for line in lines:
        done = CliRunner().invoke(build_app(), shlex.split(line, comments=True))
        assert done.exit_code == 0 and done.stdout, line
    assert (results / "report.html").exists()


def test_the_python_example_runs(results, capsys):
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    assert "ci_high" in capsys.readouterr().out


def test_every_key_is_documented():
    document = compare(launched(PUZZLES), launched(GRID)).to_dict()
    keys = {key for table in document.values() for row in table if isinstance(row, dict) for key in row}
    assert len(keys) > 50
    assert [key for key in keys | document.keys() if f"`{key}`" not in PAGE and not key.startswith("param_")] == []
