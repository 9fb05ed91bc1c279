"""`tune`, its study file, and its page of the manual."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import sweep as package
from solvers import InputError
from studies.reading.study_file import load_study
from sweep.launching.tuning import Wishes, write_study
from tests.combinations import known_adapter
from tests.solvers.adapters.models import SOLVERS, formula, knapsack, model, run, study_of
from tests.support import ROOT, sweep

PAGE = (ROOT / "docs" / "solvers.md").read_text()
WISHES = Wishes("known_adapter.py", Path("models"), 1, 20, 0.3, 1, 1)


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(known_adapter.__file__, tmp_path)
    (tmp_path / "models").mkdir()
    for size in range(10, 16):
        (tmp_path / "models" / f"{size}.txt").write_text(f"1 {size}")
    return tmp_path


@pytest.mark.parametrize(
    ("solver", "generator", "folder", "line"),
    [
        pytest.param(
            "cadical", "make_formulas.py 8 10", "formulas", r"(--\w+=\S+ ?)+", marks=SOLVERS[3].marks, id="cadical"
        ),
        pytest.param("highs", "make_models.py 8 12", "models", r"\w+ = \S+", marks=SOLVERS[1].marks, id="highs"),
    ],
)
def test_the_examples_run_small_and_resume(tmp_path, solver, generator, folder, line):
    script, *sizes = generator.split()
    subprocess.run([sys.executable, ROOT / "examples" / solver / script, *sizes], cwd=tmp_path, check=True)
    command = ("tune", solver, folder, "--seconds", 2, "--runs", 40, "--no-dashboard")
    done = sweep(*command, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    results = package.load(tmp_path / "results" / f"{solver}-{folder}")
    searched, final = (results.runs.query(f"phase {sign} 'search'") for sign in ("==", "!="))
    assert len(searched) <= 40 and final["solved"].all() and set(searched["instance"]).isdisjoint(final["instance"])
    sentence, *usage = sweep("best", results.folder).stdout.splitlines()
    assert "\n".join([sentence, *usage]) in done.stdout
    [best] = json.loads(sweep("best", results.folder, "--json").stdout)
    if best["reason"] == "tuned":
        times = final.groupby(["phase", "instance"])["cpu_seconds"].mean()
        assert best["speed_up"] == pytest.approx((times["baseline"] / times["validation"]).prod() ** 0.5)
        assert ("times as fast" if best["clearly_better"] else "not clearly better") in sentence
        assert all(re.fullmatch(f"  {line}", each) for each in usage)
    else:
        assert "keep the defaults" in sentence and usage == [
            "  threads = 1" if solver == "highs" else "  (no parameter)"
        ]
    again = sweep(*command, cwd=tmp_path)
    assert "as it stands" in again.stdout and package.load(results.folder).runs.equals(results.runs)


def test_edits_are_never_overwritten(home):
    path, _ = write_study(WISHES, None, None)
    write_study(WISHES._replace(runs=30), None, None)
    text = path.read_text()
    assert tomllib.loads(text)["search"]["runs"] == 30
    path.write_text(edited := text.replace("# x = [0, 1, ", "x = ["))
    assert write_study(WISHES._replace(runs=30, folder=Path("./models/")), None, None)[0] == path
    assert load_study(path).arms[0].axes["x"].values == (2, 3, 4, 5, 6)
    with pytest.raises(InputError, match="has been edited"):
        write_study(WISHES, None, None)
    assert path.read_text() == edited
    path.write_text("mine")
    with pytest.raises(InputError, match="wasn't written by tune"):
        write_study(WISHES, None, None)


@pytest.mark.parametrize("study", ["a.toml", "mod[e]ls/a.toml", "elsewhere/a.toml"])
def test_only_models_become_instances_wherever_the_study_lies(home, study):
    folder = (home / "models").rename(home / "mod[e]ls")
    for name in ("elsewhere", "mod[e]ls/below"):
        (home / name).mkdir()
    (folder / "below" / "20.TXT").write_text("1 20")
    for note in ("README.md", "README.txt", "below/License.txt"):
        path, _ = write_study(WISHES._replace(folder=Path(folder.name)), Path(study), None)
        [problem] = load_study(path).problems
        assert (len(problem.instances), len(problem.test_instances)) == (5, 2)
        path.unlink()
        (folder / note).write_text("no model")


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_listed_space_is_the_default_one(home, solver):
    for seed in range(2):
        model(home / "models", solver, seed)
    for other in (home / "models").glob("*.txt"):
        other.unlink()
    path, _ = write_study(WISHES._replace(solver=solver), None, None)
    [arm], (head, _, listed) = load_study(path).arms, path.read_text().partition("in the same way.\n")
    path.write_text(head.replace('space = "default"', "") + "\n" + re.sub(r"(?m)^# ", "", listed))
    assert {k: v.values for k, v in load_study(path).arms[0].axes.items()} == {k: v.values for k, v in arm.axes.items()}


@pytest.mark.parametrize(
    ("wishes", "words"),
    [
        ({"solver": "gurobi"}, "unknown solver 'gurobi'"),
        ({"folder": Path("nowhere")}, "nowhere: no such folder"),
        ({"seconds": float("nan")}, "--seconds: must be above 0"),
        ({"test_share": 1}, "--test-share: must be above 0 and below 1"),
        ({"solver": "half.py"}, "half.py is no adapter: it lacks version, options, solve, check"),
        ({"solver": "broken.py"}, "ZeroDivisionError: division by zero\n  in <module>, broken.py, line 1"),
        ({"folder": Path("few")}, "at least two models"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(home, wishes, words):
    (home / "half.py").write_text("SUFFIXES = ()")
    (home / "broken.py").write_text("1 / 0")
    (home / "few").mkdir()
    (home / "few" / "a.txt").write_text("1 1")
    with pytest.raises(InputError, match=words):
        write_study(WISHES._replace(**wishes), None, None)
    assert not list(home.glob("*.toml"))


def test_a_solver_that_turns_our_interrupt_into_an_error_is_merely_late(home):
    solve = "def solve(*_):\n try:\n  while True: pass\n except BaseException: raise RuntimeError('in a callback')"
    (home / "late.py").write_text(f"from known_adapter import *\n{solve}")
    assert run(study_of("late.py", "models", budget={"seconds": 0.05})).stop_reason == "cutoff"


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="it needs two threads on one core")
def test_a_thread_that_only_waits_for_a_core_is_no_second_busy_core(home):
    (home / "watched.py").write_text(
        "import hashlib, os, threading\nfrom known_adapter import *\n"
        "def wait():\n os.nice(19)\n hashlib.pbkdf2_hmac('sha256', b'', b'', 200_000)\n"
        "def solve(model, changes, run):\n os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})\n"
        " threading.Thread(target=wait, daemon=True).start()\n"
        " while run.elapsed() < 0.8: pass\n return {'status': 'infeasible'}\n"
    )
    result = run(study_of("watched.py", "models"))
    assert result.solved and not any("busy" in note for note in result.notes)


@pytest.mark.skipif(not shutil.which("minisat"), reason="Debian's minisat is not installed")
def test_the_manuals_adapter_gives_the_true_answers(home):
    (home / "mini.py").write_text(re.search(r"(?s)```python\n(.*?)```", PAGE)[1])
    paths, truths = zip(*(formula(home, seed) for seed in range(6)), strict=True)
    study = study_of("mini.py", *paths, arm={"space": "default"})
    assert tuple(run(study, {"rfirst": 10}, number).metrics["feasible"] for number in range(6)) == truths
    assert study.arms[0].own.solver.usage({"rfirst": 10, "var-decay": 0.95}) == "-rfirst=10"


@pytest.mark.parametrize("_", [pytest.param(0, marks=[*SOLVERS[1].marks, *SOLVERS[2].marks])])
def test_the_manuals_study_runs(home, _):
    shutil.rmtree(home / "models")
    (home / "models").mkdir()
    optima = dict(knapsack(home / "models", "highs", seed) for seed in range(3))
    (home / "study.toml").write_text(re.search(r"(?s)```toml\n(.*?)```", PAGE)[1])
    study = load_study(home / "study.toml")
    [problem] = study.problems
    for arm in study.arms:
        result = arm.task(problem, problem.instances[0], arm.defaults | arm.fixed, 1).run()
        assert result.solved and result.score == pytest.approx(optima[home / result.instance], rel=0.01)
