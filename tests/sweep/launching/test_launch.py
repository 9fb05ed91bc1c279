import json
import os
import pty
import re
import shlex
import subprocess
import sys
from contextlib import suppress

import optuna
import pandas as pd
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

import sweep as package
from solvers import registry
from studies.study import Study
from tests.support import environment, sweep
from tests.sweep.launching.support import PACED, PATIENCE, assert_same_results, undisturbed, write_study

TWICE_FROM_PYTHON = """
import os, signal, sys
import psutil
import sweep

def state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)]
    return dict(os.environ), handlers, sys.excepthook, os.getcwd(), os.getpgrp()

signal.signal(signal.SIGTERM, lambda *_: print("ours"))
before = state()
for trials in (2, 5):
    results = sweep.launch("study.toml", overrides=[f"search.trials={trials}"], dashboard=False, quiet=True)
    assert len(results.trials) == trials
    assert state() == before, set(os.environ.items()) ^ set(before[0].items())
    assert not psutil.Process().children(recursive=True)
print(results.folder, flush=True)
os.kill(os.getpid(), signal.SIGTERM)
"""


def test_two_cores_give_the_trials_and_solutions_of_one(reference, steady, tmp_path):
    done = sweep("launch", steady, "--cpus", 2, "--no-dashboard", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert_same_results(tmp_path / "results" / "steady", reference)


def test_what_is_stored_is_verified_typed_and_open_to_other_tools(reference):
    results = package.load(reference)
    study, puzzle = Study.from_json(results.manifest["study"]), registry.puzzle("edge-matching")
    assert set(results.runs["status"]) == {"ok"}
    assert set(results.runs["phase"]) == {"search", "validation", "baseline"}
    for run in results.runs.itertuples():
        verdict = puzzle.verify(study.instance(run.problem, run.instance), json.loads(run.solution))
        assert verdict == (run.score, run.cost)

    trials = pd.read_parquet(reference / "trials").set_index(["arm", "trial"]).sort_index()
    assert trials["runs"].sum() == (results.runs["phase"] == "search").sum()
    assert list(trials.loc["sa", "param_t_start"]) == [json.loads(p)["t_start"] for p in trials.loc["sa", "params"]]
    journal = JournalStorage(JournalFileBackend(str(reference / "optuna.journal")))
    assert [t.value for t in optuna.load_study(study_name="sa", storage=journal).trials] == list(
        trials.loc["sa", "value"]
    )


def test_a_launch_ends_with_the_best_solution_and_commands_that_work(tmp_path_factory):
    out, output = undisturbed(tmp_path_factory.getbasetemp())
    runs = package.load(out).runs
    assert "\x1b" not in output
    assert re.search(r"best so far: sa cost [\d.]+, own cost [\d.]+", output)
    assert f"score {runs[runs['instance'] == 'generated:6x6']['score'].max():.0f} of 60" in output
    assert re.search(r"Ranking.*\n +1 +sa .*\n +2 +own .*Best solution", output, re.DOTALL)
    assert re.search(r"Gain over the defaults.*\nsa .*\nown .*Best solution", output, re.DOTALL)
    assert "https://" not in output
    commands = [shlex.split(line, comments=True)[3:] for line in output.partition("Next:\n")[2].splitlines()]
    assert [command[:2] for command in commands] == [
        [name, str(out)] for name in ("best", "report", "compare", "inspect", "replay")
    ]
    assert commands[4][2] in set(runs["run_id"])


def test_a_finished_folder_needs_no_ray_and_status_describes_it(finished, reference, steady):
    manifest = json.loads((finished / "manifest.json").read_text())
    manifest["versions"]["numba"] = "0.1"
    (finished / "manifest.json").write_text(json.dumps(manifest))
    done = sweep("launch", steady, "--out", finished)
    assert "numba 0.1 is now" in done.stdout
    assert done.returncode == 0 and "Starting Ray" not in done.stdout and "Best solution" in done.stdout
    assert_same_results(finished, reference)
    status = json.loads(sweep("status", finished, "--json").stdout)
    assert (status["state"], status["runs"], status["trials"]) == ("finished", len(package.load(finished).runs), 60)
    assert "No launch is running" in sweep("stop", finished).stdout


def test_dry_run_prints_runs_and_cpu_hours_and_writes_nothing(tmp_path):
    study = write_study(tmp_path, PACED.replace("evaluations = 10", "seconds = 900"))
    done = sweep("launch", study, "--dry-run", "--cpus", 2, cwd=tmp_path)
    assert "at most 32 runs" in done.stdout  # half of 12 trials of 4, then 4 each for the winner and the defaults
    assert "CPU hours: at most 8.0, which is 4 h 0 min on 2 cores" in done.stdout
    assert not (tmp_path / "results").exists()


def test_python_can_launch_twice_and_is_left_as_it_was(tmp_path):
    write_study(tmp_path, PACED)
    command = [sys.executable, "-c", TWICE_FROM_PYTHON]
    (temporary := tmp_path / "too-long-for-sockets").mkdir()
    variables = environment(TMPDIR=str(temporary))
    done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=PATIENCE)
    assert (done.returncode, done.stdout) == (0, "results/paced\nours\n"), done.stderr
    assert not list(temporary.glob("sweep-*"))


def test_a_terminal_gets_a_live_table_in_which_names_stay_text(tmp_path):
    study = write_study(
        tmp_path, PACED.replace("[arms.own]", '[arms."[red]x[/b]"]').replace("window = 3", "window = 1")
    )
    (tmp_path / "pace").write_text("0.3")
    variables = environment(TERM="xterm", PACE=str(tmp_path / "pace"))
    command = [sys.executable, "-m", "sweep", "launch", study, "--no-dashboard", "--cpus=2", "--set=search.repeats=1"]
    screen, (ours, theirs) = b"", pty.openpty()
    with subprocess.Popen([*command, "--set=search.trials=20"], cwd=tmp_path, env=variables, stdout=theirs) as launch:
        os.close(theirs)
        with suppress(OSError):  # how a terminal says that it is closed
            while chunk := os.read(ours, 65536):
                screen += chunk
    os.close(ours)
    text = re.sub(r"\x1b\[[\d;?]*[A-Za-z]", "", screen.decode())
    assert launch.returncode == 0
    assert re.search(r"\[red\]x\[/b\] +search .* \d+/20 .* cost \d+", text)
    assert re.search(r"up to \d+ s left", text)
    assert "window lets only 1 run be under way, too few to fill 2 cores. Set search.window = " in text
