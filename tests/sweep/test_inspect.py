"""`inspect` with the real optuna-dashboard."""

import http.client
import json
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest

from sweep import load
from tests.support import assert_refused, environment, sweep
from tests.sweep.browser import chromium, needs_chromium
from tests.sweep.launched import GRID, PUZZLES, launched

PATIENCE = 600


@contextmanager
def running(*arguments):
    command = [sys.executable, "-m", "sweep", *map(str, arguments)]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=PATIENCE)


@contextmanager
def inspected(folder):
    with running("inspect", folder, "--port", 0) as process:
        yield process, int(re.search(r"http://127\.0\.0\.1:(\d+)/", process.stdout.readline())[1])
    assert process.returncode == 130


def ask(port, path, method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    answer = response.status, json.loads(response.read())
    connection.close()
    return answer


def names(port):
    return [study["study_name"] for study in ask(port, "/api/studies")[1]["study_summaries"]]


def trials(port):
    return ask(port, "/api/studies/0")[1]["trials"]


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def test_it_follows_a_journal_that_grows_and_is_replaced_and_never_writes(tmp_path):
    folder = shutil.copytree(launched(GRID), tmp_path / "copy")
    journal = folder / "optuna.journal"
    whole = journal.read_bytes()
    cut = whole.index(b'"datetime_start"')
    journal.write_bytes(whole[:cut])
    files = sorted(folder.iterdir())
    with inspected(folder) as (process, port):
        listening = [each for each in psutil.Process(process.pid).net_connections() if each.status == "LISTEN"]
        assert [each.laddr.ip for each in listening] == ["127.0.0.1"]
        assert trials(port) == []
        with journal.open("ab") as file:
            file.write(whole[cut:])
        wait_for(lambda: len(trials(port)) == 12)
        stored = load(folder).trials.query("arm == 'sa'").sort_values("trial")
        assert [trial["values"][0] for trial in trials(port)] == pytest.approx(list(stored.value))

        assert ask(port, "/api/studies/0", "DELETE")[0] == 403
        assert ask(port, "/api/studies", Host="elsewhere.invalid")[0] == 403
        assert journal.read_bytes() == whole and sorted(folder.iterdir()) == files

        shutil.copy(launched(PUZZLES) / "optuna.journal", tmp_path / "rebuilt").replace(journal)
        assert "sa/queens" in names(port)


def test_a_launch_resumes_undisturbed_under_it(tmp_path):
    folder = shutil.copytree(launched(PUZZLES), tmp_path / "copy")
    (tmp_path / "study.toml").write_text(PUZZLES)
    more = ("--set", "search.trials=20", "--no-dashboard", "--cpus", 1)
    with inspected(folder) as (_, port), running("launch", tmp_path / "study.toml", "--out", folder, *more) as launch:
        wait_for(lambda: len(names(port)) == 6 and launch.poll() is not None)
        assert launch.returncode == 0
        wait_for(lambda: len(trials(port)) == 20)


@needs_chromium
def test_a_browser_shows_the_arms_and_their_history():
    with inspected(launched(GRID)) as (_, port), chromium() as browser:
        page = browser.new_page()
        page.goto(f"http://127.0.0.1:{port}/dashboard")
        page.get_by_text("0. sa").click()
        page.locator(".js-plotly-plot .point").first.wait_for(state="attached")
        assert page.locator(".js-plotly-plot .point").count() >= 12


def test_bad_input(tmp_path):
    assert_refused(sweep("inspect", tmp_path), "not a results folder")
    folder = shutil.copytree(launched(GRID), tmp_path / "copy")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert_refused(sweep("inspect", folder, "--port", taken.getsockname()[1]), "--port", "in use")
    (folder / "optuna.journal").write_text("nonsense\n")
    assert_refused(sweep("inspect", folder), "damaged", "launch")
    (folder / "optuna.journal").unlink()
    assert_refused(sweep("inspect", folder), "missing", "launch")
    assert not (folder / "optuna.journal").exists()
