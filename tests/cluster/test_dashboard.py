"""The dashboard of a launch's own Ray, entered by the steps in docs/clusters.md."""

import http.client
import re
import shutil
import socket
import subprocess
import time
from contextlib import closing, suppress
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import sweep
from tests.sweep.launching.support import PACED, Pace, gone, wait_for, write_study

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
NO_LOOKUPS = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
PATIENCE_MS = 180_000


@pytest.fixture(scope="module")
def launch(tmp_path_factory):
    """A detached launch that goes on until it is stopped, made while Ray's usual dashboard port is taken."""
    folder = tmp_path_factory.mktemp("dashboard")
    pace = Pace(folder, "inf")
    with socket.socket() as squatter:
        squatter.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        for _ in range(1800):  # Another test's Ray may have it, and give it up just before ours starts.
            with suppress(OSError):
                squatter.bind(("127.0.0.1", 8265))
                squatter.listen()
                break
            time.sleep(0.1)
        done = sweep("launch", write_study(folder, PACED), "--out", folder / "out", "--detach", **pace.variables)
    try:
        assert done.returncode == 0, done.stdout + done.stderr
        url, command = re.search(r"Ray dashboard: (\S+) .*`(.+)`", done.stdout).groups()
        token = subprocess.run(command, shell=True, capture_output=True, text=True).stdout.strip()
        workers = wait_for(pace.workers)
        yield SimpleNamespace(
            url=url, token=token, job=re.search(r"Ray job (\S+)\.", done.stdout)[1], out=folder / "out"
        )
        assert token not in (folder / "out" / "launch.log").read_text() + done.stdout
    finally:
        sweep("stop", folder / "out")
    wait_for(lambda: gone(workers))


def test_the_job_api_refuses_a_request_without_the_token(launch):
    def answer(method, **headers):
        with closing(http.client.HTTPConnection(urlsplit(launch.url).netloc)) as connection:
            connection.request(method, "/api/jobs/", '{"entrypoint": "true"}' if method == "POST" else None, headers)
            return connection.getresponse().status

    assert urlsplit(launch.url).port != 8265
    assert (answer("GET"), answer("POST")) == (401, 401)
    assert answer("GET", Authorization=f"Bearer {launch.token}") == 200


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_a_browser_shows_the_job_and_its_named_tasks(launch, tmp_path):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=[NO_LOOKUPS])
        page = browser.new_page(viewport={"width": 1500, "height": 1100})
        page.set_default_timeout(PATIENCE_MS)
        page.goto(launch.url)
        page.get_by_role("dialog").locator("input").fill(launch.token)
        page.get_by_role("button", name="Submit").click()
        expect(page.get_by_role("dialog")).to_be_hidden(timeout=PATIENCE_MS)
        page.get_by_role("link", name="Jobs", exact=True).click()
        row = page.get_by_role("row").filter(has_text=launch.job)
        expect(row).to_contain_text("RUNNING", timeout=PATIENCE_MS)
        row.get_by_role("link", name=re.compile(r"^[0-9a-f]{8}$")).click()
        page.get_by_text("Task Table").click()
        expect(page.get_by_role("cell", name="own trial 0").first).to_be_visible(timeout=PATIENCE_MS)
        page.screenshot(path=tmp_path / "tasks.png", full_page=True)
        browser.close()
