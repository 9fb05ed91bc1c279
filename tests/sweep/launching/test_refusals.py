"""What is refused before Ray starts, with nothing harmed."""

import json
import socket

import pytest

from tests.support import assert_refused, sweep
from tests.sweep.launching.support import PACED, contents, write_study


def refused_unharmed(folder, arguments, *words):
    before = contents(folder)
    done = sweep(*arguments)
    assert_refused(done, *words)
    assert "Starting Ray" not in done.stdout and contents(folder) == before


@pytest.mark.parametrize("extra", [[], ["--detach"], ["--dry-run"]])
def test_a_changed_study(finished, steady, extra):
    arguments = ["launch", steady, "--out", finished, "--set", "seed=6", *extra]
    refused_unharmed(finished, arguments, "different study", "seed was 5 and is now 6")


def test_a_changed_instance(tmp_path):
    study = write_study(tmp_path, PACED.replace('kind = "custom"', 'kind = "custom"\ninstance = "data.txt"'))
    arguments = ["launch", study, "--out", tmp_path / "out", "--no-dashboard", "--set", "search.trials=1"]
    (tmp_path / "data.txt").write_text("1 2 3")
    assert sweep(*arguments).returncode == 0
    (tmp_path / "data.txt").write_text("1 2 4")
    refused_unharmed(tmp_path / "out", arguments, "different study", "data.txt")


def test_a_newer_format(finished, steady):
    manifest = finished / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 99}))
    refused_unharmed(finished, ["launch", steady, "--out", finished], "format version 99", "upgrade")
    refused_unharmed(finished, ["status", finished], "format version 99")


def test_parts_without_a_manifest(finished, steady):
    (finished / "manifest.json").unlink()
    refused_unharmed(finished, ["launch", steady, "--out", finished], "no manifest.json")


@pytest.mark.parametrize("form", [["--address", "127.0.0.1:{}"], ["--detach", "--address", "http://127.0.0.1:{}"]])
def test_an_unreachable_address(steady, tmp_path, form):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        options = [word.format(deaf.getsockname()[1]) for word in form]
        assert_refused(sweep("launch", steady, "--out", tmp_path / "out", *options), "cannot reach", options[-1])
    assert not (tmp_path / "out").exists()


def test_an_address_where_something_else_listens(steady, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"127.0.0.1:{mute.getsockname()[1]}"
        assert_refused(sweep("launch", steady, "--out", tmp_path / "out", "--address", address), address, "no Ray head")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--cpus", "0"], "--cpus"),
        (["--cpus", "100000"], "this machine has only"),
        (["--address", "127.0.0.1:port"], "expected HOST:PORT"),
        (["--detach", "--no-dashboard"], "--no-dashboard"),
        (["--out", "study.toml"], "a file is in the way"),
        (["--out", "study.toml/below"], "cannot make the results folder"),
    ],
)
def test_bad_options(steady, tmp_path, options, words):
    assert_refused(sweep("launch", steady, *options, cwd=tmp_path), words)
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("command", ["status", "stop"])
def test_no_results_folder(tmp_path, command):
    assert_refused(sweep(command, tmp_path / "nothing"), "not a results folder")


def test_a_memory_limit_above_the_machines_is_refused_by_its_key_before_a_folder_is_made(tmp_path):
    text = 'problem.kind = "custom"\nbudget = { seconds = 1, memory = "900 TB" }\narms.a.command = ["true"]'
    (tmp_path / "study.toml").write_text(text)
    assert_refused(sweep("launch", "study.toml", cwd=tmp_path), "budget.memory", "resources.memory", "this machine has")
    assert not (tmp_path / "results").exists()
