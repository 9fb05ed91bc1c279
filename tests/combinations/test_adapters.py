"""Whole studies of an adapter, drawn at random: across goals, clocks, samplers, capping, lies and resuming."""

import io
import json
import random
import shutil

import pytest
from rich.console import Console

import sweep as package
from studies.study import Study
from sweep.comparison.analysis import Analysis
from sweep.launching.api import open_study, run_study
from sweep.reporting.answer import answers
from sweep.store.manifest import read_manifest
from tests.combinations import known_adapter
from tests.combinations.known_adapter import FORGED, LIARS, NO_OPTIMUM, NO_SOLUTION, WORSE, gap_of
from tests.combinations.test_studies import CASES, PYTHON, SEED, placement  # noqa: F401 (a fixture)


@pytest.fixture
def launch(tmp_path, placement, monkeypatch):  # noqa: F811
    """Gives the results, and what was printed."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(known_adapter.__file__, tmp_path)

    def launched(arms, search, models=((1, 20), (-1, 30)), **budget):
        for sign, size in models:
            (tmp_path / f"{size}.txt").write_text(f"{sign} {size}")
        problem = {"kind": "custom", "instances": [f"{size}.txt" for _, size in models]}
        arms = {name: {"algorithm": "known_adapter.py"} | keys for name, keys in arms.items()}
        study = {"problem": problem, "budget": {"seconds": 1} | budget, "search": search, "arms": arms}
        screen = io.StringIO()
        run_study(*open_study(study, [], tmp_path / "out"), placement, Console(file=screen, width=300))
        return package.load(tmp_path / "out"), screen.getvalue()

    return launched


def x_of(runs):
    return runs["params"].map(lambda text: json.loads(text)["x"])


@pytest.mark.parametrize("case", range(CASES // 2))
def test_a_setting_that_lies_never_wins(launch, case):
    draw = random.Random(f"{SEED} {case}")
    lie = (WORSE, NO_SOLUTION, FORGED)[case % 3]
    goal = draw.choice(["time-then-gap", "par10", *["cost", "anytime"] * (lie != NO_SOLUTION)])
    search = {"minimize": goal, "sampler": draw.choice(["model", "model", "tpe", "grid"]), "validation": 3}
    search |= {"repeats": 1} if search["sampler"] == "grid" else {"runs": 30, "capping": draw.random() < 0.5}
    models = [(draw.choice([1, -1]), size) for size in draw.sample(range(10, 99), draw.randint(1, 6))]
    # Without the defaults in the space, a lie can come before the run that shows it up.
    arm = {"lies": lie, "x": draw.choice([list(range(7)), [0, 2, 3, 6]])}
    clock = draw.choice(["cpu", "wall"])
    print(search, models, arm, clock)
    results, printed = launch({"a": arm}, search, models, clock=clock)
    if draw.random() < 0.5:
        results, again = launch({"a": arm}, search | {"validation": 4}, models, clock=clock)
        printed += again
    runs = results.runs
    lying = x_of(runs).isin(LIARS)
    assert runs["run_id"].is_unique and lying.any() and "ruled out by a wrong answer" in printed
    assert (runs["stop_reason"] == "wrong").equals(lying & (runs["status"] != "capped"))
    assert results.best["a"]["x"] not in LIARS
    assert not x_of(results.trials.query("state == 'complete'")).isin(LIARS).any()
    for run in runs[~lying & runs["solved"]].itertuples():
        sign, size = next(each for each in models if run.instance == f"{each[1]}.txt")
        assert (run.cost, json.loads(run.metrics)["objective"]) == (sign * size, size)


@pytest.mark.parametrize(
    ("lie", "fault"), [(WORSE, "no solution beats 29, but run"), (NO_SOLUTION, "there is no solution, but run")]
)
def test_an_arm_that_is_added_on_a_resume_refutes_the_stored_winner(launch, lie, fault):
    search, models = {"minimize": "par10", "sampler": "grid", "repeats": 1, "validation": 2}, [(-1, 30)]
    liar = {"lies": lie, "x": list(LIARS), "defaults": {"x": 0}}
    results, _ = launch({"liar": liar}, search, models)
    assert results.best["liar"]["x"] in LIARS and set(results.runs["status"]) == {"ok"}
    results, printed = launch({"liar": liar, "right": {}}, search, models)
    assert list(results.best) == ["right"] and fault in printed
    assert set(results.runs.query("arm == 'liar'")["stop_reason"]) == {"wrong"}
    assert launch({"liar": liar, "right": {}}, search, models)[0].runs.equals(results.runs)


@pytest.mark.parametrize(("first", "hard"), [("a", False), ("b", False), ("a", True)])
def test_where_nothing_tells_who_is_right_neither_wins(launch, first, hard):
    arms, search = {"a": {"lies": NO_OPTIMUM, "x": 0}, "b": {"hard": hard}}, {"minimize": "par10", "validation": 2}
    launch({first: arms[first]}, search)
    results, printed = launch(arms, search)
    assert results.best == {} and "says that there is none. Its setting is ruled out" in printed
    assert set(results.runs["stop_reason"]) == {"wrong"}


def best_of(results):
    [answer] = answers(Study.from_json(read_manifest(results.folder)["study"]), Analysis([results.folder]))
    return answer.as_json()


def test_a_winner_whose_baseline_solves_nothing_comes_with_its_caveats(launch, tmp_path):
    (tmp_path / "lone.py").write_text(
        "import known_adapter\nfrom known_adapter import *\nTHREADS = Option('threads', 0, '--threads={}')\n"
        "def solve(model, changes, run):\n"
        " return known_adapter.solve(model, changes | {'hard': 'x' not in changes}, run)\n"
    )
    search = {"minimize": "time-then-gap", "sampler": "grid", "repeats": 1, "validation": 5}
    results, printed = launch({"a": {"algorithm": "lone.py", "x": [2, 4], "lies": "never"}}, search)
    best, comparison = best_of(results), package.compare(results)
    assert best["usage"] == "-x 2 --lies=never --threads=1" and "than the defaults on 1 thread" in best["message"]
    assert "It has 1 change, shown with 1 fixed value and the thread setting:" in best["message"]
    assert "on these instances only" in best["message"]
    assert best["speed_up"] > 1 and best["penalised_runs"] == {"winner": 0, "baseline": 10}
    for text in (best["message"], comparison.verdict, package.report(results).read_text()):
        assert "count as penalties: 0 of 10 for the winner and 10 of 10 for the defaults" in text
    assert "No other setting has confirmed" in printed
    results, _ = launch({"a": {"algorithm": "lone.py", "x": [2, 4], "lies": "never"}, "b": {}}, search)
    assert not any("has confirmed" in each for each in package.compare(results).warnings)


def test_a_ready_solver_that_solves_nothing_is_not_told_to_print_anything(launch):
    _, printed = launch({"a": {"hard": True}}, {"minimize": "par10", "validation": 2})
    assert "Lift any limit of its own" in " ".join(printed.split()) and "solved = true" not in printed


@pytest.mark.parametrize("sampler", ["grid", "model"])
def test_where_no_run_finishes_the_gap_decides(launch, sampler):
    search = {"minimize": "time-then-gap", "sampler": sampler, "validation": 5}
    search |= {"repeats": 1} if sampler == "grid" else {"runs": 30, "capping": True}
    results, printed = launch({"a": {"space": "default", "hard": True}}, search)
    assert results.best["a"]["x"] == 2 and not results.runs["solved"].any()
    [arm] = package.compare(results).arms.itertuples()
    assert arm.mean == pytest.approx(2 + 8 * gap_of(2) ** 0.5)
    assert sampler != "grid" or results.trials["value"].min() == pytest.approx(arm.mean)
    assert "  -x 2 --hard=true\n" in printed and "times as fast" not in printed
    assert best_of(results)["speed_up"] is best_of(results)["speed_up_interval"] is None
    page = package.report(results).read_text()
    assert "known_adapter 1.2" in page and "square root of its remaining gap" in page


@pytest.mark.parametrize("sampler", ["grid", "model", "tpe", "cmaes"])
def test_a_programs_baseline_can_be_passed_no_parameter(launch, sampler):
    script = "import sys; print(int(sys.argv[2]) + 1 if sys.argv[1:] else 9)"
    arm = {"algorithm": "p", "command": [*PYTHON[:3], "-c", script, ["-x", "{x}"]], "defaults": "unset"}
    search = {"sampler": sampler, "validation": 3} | ({"repeats": 1} if sampler == "grid" else {"runs": 12})
    results, _ = launch({"a": arm | {"x": {"low": 1, "high": 4}}}, search, [(1, 20)])
    baseline, others = (results.runs.query(f"phase {sign} 'baseline'") for sign in ("==", "!="))
    assert list(zip(baseline["params"], baseline["cost"], strict=True)) == [("{}", 9)] * 3
    assert (others["cost"] == x_of(others) + 1).all() and results.best["a"]["x"] in range(1, 5)
    assert "Method" in package.report(results).read_text()
