"""What a user of irace or SMAC types first."""

import pytest
from typer.testing import CliRunner

from solvers import InputError
from sweep.cli import build_app


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--scenario scenario.txt", "launch scenario.txt"),
        ("scenario.txt --parallel 4", "--cpus N"),
        ("scenario.txt --max-experiments=500", "--set search.runs=N"),
        ("--train-instances-dir here", "write trainInstancesDir in the scenario"),
        ("scenario.txt --numRun 3", "--set seed=N"),
        ("--scenarioFile scenario.txt", "launch scenario.txt"),
        ("scenario.txt --tunerTimeout 3", "--set search.seconds=N"),
        ("scenario.txt --pcs-file p.pcs", "write paramfile in the scenario"),
        ("--num-configurations 3", "only steers irace"),
    ],
)
def test_their_flags_point_to_ours(arguments, words):
    with pytest.raises(InputError, match=words):
        CliRunner().invoke(build_app(), ["launch", *arguments.split()], catch_exceptions=False)


def test_a_bare_launch_mentions_the_scenario_in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def printed():
        return CliRunner().invoke(build_app(), ["launch", "--dry-run"], catch_exceptions=False).output

    assert "scenario.txt" not in printed()
    (tmp_path / "scenario.txt").touch()
    assert "python -m sweep launch scenario.txt" in printed()


def test_convert_names_a_fault_of_the_parameter_file_as_launch_does(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scenario.txt").write_text("instances = 1:5\nmaxExperiments = 200")
    (tmp_path / "parameters.txt").write_text('x "--x " r (5, 1)')
    (tmp_path / "target-runner").touch(0o755)
    for command in ("launch", "convert"):
        with pytest.raises(InputError, match=r"^scenario\.txt: .*line 1: x: low"):
            CliRunner().invoke(build_app(), [command, "scenario.txt"], catch_exceptions=False)
