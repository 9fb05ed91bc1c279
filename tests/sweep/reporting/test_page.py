"""Reports of real launches, in real Chromium."""

import json
import shutil
import tomllib

import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from solvers.settings import resolve
from studies.reading.study_file import load_study
from sweep import compare, load
from sweep.reporting.page import Page
from sweep.store.folder import locked
from tests.support import assert_refused, sweep
from tests.sweep.browser import chromium, needs_chromium
from tests.sweep.comparison.folders import HOSTILE
from tests.sweep.launched import CUSTOM, GRID, HOSTILE_INSTANCE, PUZZLES, launched


def render(comparison):
    return Page(comparison).html()


@pytest.fixture(scope="module")
def browser():
    with chromium() as context:
        yield context


@pytest.fixture(scope="module")
def opened(browser):
    """Opens a report, and sees that it asks for nothing, runs nothing and fits the window."""

    def open_report(path):
        page, events = browser.new_page(), []
        for event in ("request", "console", "pageerror", "dialog"):
            page.on(event, lambda what: events.append(getattr(what, "url", what)))
        page.goto(path.as_uri())
        assert events == [path.as_uri()]
        assert page.locator("script, img, iframe, [onerror]").count() == 0
        for width in (400, 1200):
            page.set_viewport_size({"width": width, "height": 900})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    return open_report


@pytest.fixture(scope="module")
def puzzles(opened, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "new folder" / "ä.html"
    done = sweep("report", launched(PUZZLES), "--out", path)
    assert (done.returncode, done.stderr) == (0, "") and str(path) in done.stdout
    return opened(path)


def written(tmp_path, *folders):
    (tmp_path / "report.html").write_text(render(compare(*folders)), encoding="utf-8")
    return tmp_path / "report.html"


@needs_chromium
def test_the_verdict_comes_first_and_every_chart_is_drawn(puzzles):
    assert puzzles.locator("h1").inner_text() == compare(launched(PUZZLES)).verdict
    charts = {"Scores": 3, "Best so far": 3, "Means": 2, "Mean ranks: all problems": 1, "Search history": 4}
    for title, count in charts.items():
        assert puzzles.get_by_role("img", name=title, exact=True).count() == count
    for title in ("Solved against evaluations", "Parameter importance", "Response curves", "Best solution of sa"):
        box = puzzles.get_by_role("img", name=title).first.locator("svg").first.bounding_box()
        assert box["width"] > 100 and box["height"] > 100


@needs_chromium
def test_the_drawn_solutions_are_the_best_stored_ones(puzzles):
    runs = load(launched(PUZZLES)).runs.set_index("run_id")
    shown = puzzles.locator(".solution code").all_inner_texts()
    best = runs.groupby(["instance", "arm"]).cost.transform("min")
    assert len(shown) == 9 and (runs.cost[shown] == best[shown]).all()
    assert "board_edges=" in puzzles.get_by_role("link", name="viewer").first.get_attribute("href")


@needs_chromium
def test_pasted_parameters_give_the_winner_again(puzzles, tmp_path):
    pasted = "\n".join(puzzles.locator("#ranking-1 pre").all_inner_texts())
    (tmp_path / "study.toml").write_text(
        f'problem = {{ kind = "edge-matching", instance = "generated:6x6" }}\n{pasted}'
    )
    study = load_study(tmp_path / "study.toml")
    runs = load(launched(PUZZLES)).runs.query("instance == 'generated:6x6'")
    defaults_better = (
        compare(launched(PUZZLES)).arms.query("problem == 'edge-matching'").set_index("arm").defaults_better
    )
    assert len(study.arms) == 3
    for arm in study.arms:
        params = resolve(study.problems[0].instances[0], arm.algorithm, arm.fixed)
        phase = "baseline" if defaults_better[arm.name] else "validation"
        assert (
            params == json.loads(runs[(runs.arm == arm.name) & (runs.phase == phase)].params.iloc[0])
            and arm.budget.evaluations == 20_000
        )


@needs_chromium
def test_names_stay_text(opened, tmp_path):
    page = opened(written(tmp_path, launched(CUSTOM)))
    assert page.title().startswith(HOSTILE[0]) and HOSTILE_INSTANCE in page.locator("h2").first.inner_text()
    assert set(HOSTILE) <= set(page.locator("td").all_inner_texts())
    assert set(HOSTILE[:2]) <= set(page.locator("svg text").all_text_contents())
    assert set(tomllib.loads("\n".join(page.locator("pre").all_inner_texts()))["arms"]) == set(HOSTILE)
    assert "failed, and count as the worst outcome" in page.locator(".warnings").inner_text()


@needs_chromium
def test_a_grid_shows_its_settings_beside_other_folders(opened, tmp_path):
    copy = shutil.copytree(launched(CUSTOM), tmp_path / "copy")
    page = opened(written(tmp_path, launched(GRID), launched(CUSTOM), copy))
    assert page.locator("#settings tbody tr").count() == 14
    assert page.get_by_role("img", name="Best solution of").count() == 3


@pytest.mark.parametrize("runs, trials", [(0, 0), (3, 0), (20, 4), (55, 16), (70, 10)])
def test_a_study_that_is_still_running(tmp_path, runs, trials):
    folder = shutil.copytree(launched(CUSTOM), tmp_path / "copy")
    for table, rows in (("runs", runs), ("trials", trials)):
        for part in (folder / table).glob("*.parquet"):
            pq.write_table(pq.read_table(part)[:rows], part)
    with locked(folder):
        page = render(compare(folder))
    assert "still running" in page and f"<b>{runs}</b> runs" in page


def test_a_study_in_which_everything_failed(tmp_path):
    folder = shutil.copytree(launched(CUSTOM), tmp_path / "copy")
    (part,) = (folder / "runs").glob("*.parquet")
    pq.write_table(pq.read_table(part).filter(pc.field("status") == "failed"), part)
    assert "count as the worst outcome" in render(compare(folder))


def test_the_report_replaces_no_other_kind_of_file(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert_refused(sweep("report", launched(GRID), "--out", tmp_path / "notes.txt"), "not replaced")
    assert (tmp_path / "notes.txt").read_text() == "mine"
