"""`solve`, `score`, `count` and `list`, as whole processes."""

import json
import signal
import subprocess
import sys
from xml.etree import ElementTree

import psutil
import pytest

from solvers import registry
from tests.support import assert_refused, environment, sweep

INSTANCES = {"edge-matching": "generated:6x6", "polyomino": "6x10", "knights-tour": "8x8:closed", "queens": "30"}


@pytest.mark.parametrize(("problem", "instance"), INSTANCES.items())
def test_score_agrees_with_what_solve_printed_and_drew(problem, instance, tmp_path):
    picture, kept = tmp_path / "né w.svg", tmp_path / "kept.json"
    done = sweep("solve", problem, "--instance", instance, "--evaluations", "2e3", "--json", "--picture", picture)
    result = json.loads(done.stdout)
    assert result["evaluations"] <= 2000 and result["params"]["schedule"] and result["status"] == "ok"
    assert ElementTree.parse(picture).getroot().tag.endswith("svg")
    kept.write_text(done.stdout, encoding="utf-16")  # as PowerShell redirects it
    verdict = json.loads(sweep("score", problem, kept, "--instance", instance, "--json").stdout)
    assert (verdict["score"], verdict["cost"]) == (result["score"], result["cost"])
    shown = sweep("score", problem, kept).stdout
    assert f"{result['score']} of " in shown and shown.count("\n") > 5 and "\x1b" not in shown


def test_settings_reach_the_run():
    settings = "--set", "population=1e1", "--set", "selection='roulette'", "--set", "generations=2"
    result = json.loads(sweep("solve", "Edge_Matching", "--algorithm", "GENETIC", *settings, "--json").stdout)
    assert (result["algorithm"], result["params"]["selection"], result["stop_reason"]) == (
        "genetic",
        "roulette",
        "iterations",
    )


def test_count_prints_a_number_or_a_document():
    assert sweep("count", "queens", "--instance", 8).stdout == "92\n"
    assert json.loads(sweep("count", "queens", "--instance", 3, "--json").stdout) == {"count": 0}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve queen", "did you mean 'queens'"),
        ("solve queens --algorithm anealing", "did you mean 'annealing'"),
        ("solve queens --algorithm lns", "doesn't run on queens"),
        ("solve queens --instance 3", "no solution"),
        ("solve queens --set t_start", "NAME=VALUE"),
        ("solve queens --set t_strat=1", "did you mean 't_start'"),
        ("solve queens --evaluations many", "evaluations: expected a whole number"),
        ("solve queens --set start_from=missing.json", "missing.json"),
        ("solve queens --picture board.png", ".svg"),
        ("solve queens --picture missing/board.svg", "cannot be written"),
        ("solve edge-matching --instance missing.txt", "missing.txt"),
        ("score queens [0,9] --instance 2", "[0,9]"),
        ("count edge-matching --instance generated:2x2", "cannot be counted"),
        ("list queens genetik", "did you mean 'genetic'"),
    ],
)
def test_bad_input_is_refused(arguments, words, tmp_path):
    done = sweep(*arguments.split(), cwd=tmp_path)
    assert_refused(done, words)
    assert not done.stdout and not list(tmp_path.iterdir())


def test_list_shows_all_that_can_be_run_and_set():
    overview = sweep("list").stdout
    assert all(name in overview for name in (*registry.PUZZLES, *registry.ALGORITHMS, "quickstart"))
    assert "Only with move = region" in sweep("list", "edge-matching", "genetic").stdout
    parameters = json.loads(sweep("list", "queens", "--json").stdout)
    assert set(parameters) == set(registry.algorithms_for("queens"))
    assert {"name": "tabu_size", "type": "int", "low": 0}.items() <= parameters["tabu"][0].items()


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        ("--help", {"ray", "optuna", "pandas", "pyarrow", "numba"}),
        ("score queens [1,3,0,2]", {"ray", "optuna", "pandas", "pyarrow", "numba"}),
        ("solve queens --instance 8", {"ray", "optuna", "pandas", "pyarrow"}),
    ],
)
def test_quick_commands_load_no_heavy_library(arguments, unwanted):
    done = sweep(*arguments.split(), PYTHONPROFILEIMPORTTIME="1")
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "typer" in loaded and not loaded & unwanted


def test_ctrl_c_ends_a_run_inside_its_kernel():
    sweep("solve", "edge-matching", "--evaluations", 10)
    command = [sys.executable, "-m", "sweep", "solve", "edge-matching", "--seconds", "3600"]
    process = psutil.Popen(command, env=environment(), stderr=subprocess.PIPE, text=True)
    try:
        while process.cpu_times().user < 4:
            with pytest.raises(psutil.TimeoutExpired):
                process.wait(0.2)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]
        assert process.returncode == 130
    finally:
        if process.poll() is None:
            process.kill()
