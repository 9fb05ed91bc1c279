"""The examples in the manual's pages on studies, spaces, the search and extending."""

import json
import re
import shlex
import subprocess
import sys

import pytest

from studies.reading.schema import ArmTable, BudgetTable, ProblemTable, SearchTable, StudyTable
from studies.reading.study_file import load_study
from sweep import load
from tests.solvers.test_own import write
from tests.studies.driving import drive, study_from
from tests.support import ROOT, environment, sweep

STUDIES, SPACES, SEARCH, EXTENDING, INSTANCES, PROGRAMS, PYTHON = (
    (ROOT / "docs" / f"{name}.md").read_text("utf-8")
    for name in ("studies", "spaces", "search", "extending", "instances", "programs", "python")
)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.DOTALL | re.MULTILINE)


def test_every_example_study_loads(tmp_path):
    studies = [study_from(tmp_path, text) for text in blocks(STUDIES + SPACES, "toml")]
    assert [[study.search_runs(arm) for arm in study.arms] for study in studies] == [
        [200, 200],
        [0],
        [400, 200],
        [200],
        [600, 3],
    ]


def test_every_key_is_in_the_manual():
    for table in (StudyTable, ProblemTable, BudgetTable, SearchTable, ArmTable):
        for key in table.model_fields:
            assert re.search(rf"[`.]{key}[`.]", STUDIES), key


def test_every_example_override_changes_its_study():
    rows = re.findall(r"^\| (`.*?`) \|", STUDIES.split("| `--set` |")[1].split("##")[0], re.MULTILINE)
    overrides = [text.strip("'") for row in rows for text in re.findall("`(.*?)`", row) if "pieces.txt" not in text]
    assert len(overrides) == 7
    for override in overrides:
        name = "four-families" if "queens" in override else "quickstart"
        assert load_study(name, [override]) != load_study(name)


def test_the_optuna_example_prints_the_best_parameters(tmp_path, monkeypatch, capsys):
    small = ("arms.ga=none", "budget.evaluations=100", "search.runs=9", "search.validation=0")
    drive(study_from(tmp_path, blocks(STUDIES, "toml")[0], *small), tmp_path / "results" / "families")
    monkeypatch.chdir(tmp_path)
    exec(blocks(SEARCH, "python")[0], {})
    assert "'t_start'" in capsys.readouterr().out


def test_the_custom_examples_make_studies(tmp_path):
    names = ("small.txt", "large.txt", "train/a.cnf.gz", "extra/b.cnf", "c.cnf")
    write(tmp_path, {name: str(number) for number, name in enumerate(names, 1)})
    write(tmp_path, {"test.txt": "c.cnf", "best.csv": "a,3\nb,2\nc,1"})
    small = ('arms.a.command=["cat", "{instance}"]', "budget.evaluations=9", "search.validation=1")
    for page, mean in ((blocks(EXTENDING, "toml")[2], 1.5), (blocks(INSTANCES, "toml")[0], 5)):
        assert drive(study_from(tmp_path, page, *small), tmp_path).mean_cost("validation") == mean
    (arm,) = study_from(tmp_path, blocks(PROGRAMS, "toml")[0].replace('"minisat",', '"true",')).arms
    assert arm.defaults == {"var-decay": 0.95, "luby": "-luby"}


def test_the_python_example_tunes_a_function_of_its_own_script(tmp_path):
    write(tmp_path, {"script.py": blocks(PYTHON, "python")[0], "solvers.py": "raise SystemExit", "cluster.py": "1 / 0"})
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=environment(), capture_output=True, text=True
    )
    assert done.returncode == 0 and (tmp_path / "report.html").exists(), done.stderr
    assert abs(load(tmp_path / "results" / "notebook").best["mine"]["x"] - 0.3) < 0.05


def test_following_the_manual_tunes_a_solver_of_ones_own_against_annealing(tmp_path):
    solver = blocks(EXTENDING, "python")[1]
    assert len(solver.splitlines()) <= 20
    (tmp_path / "my_solver.py").write_text(solver)
    (tmp_path / "mine.toml").write_text(blocks(EXTENDING, "toml")[1])
    for line in blocks(EXTENDING, "sh")[1].splitlines():
        done = sweep(*shlex.split(line.removeprefix("python -m sweep")), cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
        assert "mine" in done.stdout and "annealing" in done.stdout
    runs = load(tmp_path / "results" / "mine").runs
    assert set(runs.status) == {"ok"}
    means = runs[runs.arm == "mine"].groupby("phase").cost.mean()
    assert means["validation"] < means["baseline"]
    comparison = json.loads(sweep("compare", "results/mine", "--json", cwd=tmp_path).stdout)
    assert [{pair["a"], pair["b"]} for pair in comparison["pairs"]] == [{"mine", "annealing"}]


def test_following_the_manual_tunes_the_four_families_on_a_problem_of_ones_own(tmp_path):
    problem = blocks(EXTENDING, "python")[0]
    assert len(problem.splitlines()) <= 20
    write(tmp_path, {"jobs.py": problem, "jobs.toml": blocks(EXTENDING, "toml")[0].replace("runs = 60", "runs = 14")})
    for line in blocks(EXTENDING, "sh")[0].splitlines():
        done = sweep(*shlex.split(line.removeprefix("python -m sweep")), cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
    scope, runs = {}, load(tmp_path / "results" / "jobs").runs
    exec(problem, scope)
    assert runs.query("phase == 'validation'").groupby("arm").size().tolist() == [20] * 4
    for run in runs.itertuples():
        assert run.cost == pytest.approx(scope["lateness"](scope["load"](run.instance), json.loads(run.solution)))
