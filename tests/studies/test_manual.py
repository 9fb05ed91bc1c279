"""The examples in the manual's pages on studies, spaces, the search and extending."""

import json
import re
import shlex

from studies.reading.schema import ArmTable, BudgetTable, ProblemTable, SearchTable, StudyTable
from studies.reading.study_file import load_study
from sweep import load
from tests.studies.driving import drive, study_from
from tests.support import ROOT, sweep

STUDIES, SPACES, SEARCH, EXTENDING = (
    (ROOT / "docs" / f"{name}.md").read_text("utf-8") for name in ("studies", "spaces", "search", "extending")
)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.DOTALL | re.MULTILINE)


def test_every_example_study_loads(tmp_path):
    studies = [study_from(tmp_path, text) for text in blocks(STUDIES + SPACES, "toml")]
    assert [[study.search_runs(arm) for arm in study.arms] for study in studies] == [
        [200, 200],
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


def test_the_program_and_custom_examples_make_a_study(tmp_path):
    for name, text in (("small.txt", "1"), ("large.txt", "2"), ("search", '#!/bin/sh\ncat "$1"')):
        (tmp_path / name).write_text(text)
    (tmp_path / "search").chmod(0o755)
    arm, problem = blocks(EXTENDING, "toml")[1:3]
    study = study_from(tmp_path, problem + arm, "budget.evaluations=9", "search.trials=1", "search.validation=1")
    assert drive(study, tmp_path).mean_cost("baseline") == 1.5


def test_following_the_manual_tunes_a_solver_of_ones_own_against_annealing(tmp_path):
    solver = blocks(EXTENDING, "python")[0]
    assert len(solver.splitlines()) <= 20
    (tmp_path / "my_solver.py").write_text(solver)
    (tmp_path / "mine.toml").write_text(blocks(EXTENDING, "toml")[0])
    for line in blocks(EXTENDING, "sh")[0].splitlines():
        done = sweep(*shlex.split(line.removeprefix("python -m sweep")), cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
        assert "mine" in done.stdout and "annealing" in done.stdout
    runs = load(tmp_path / "results" / "mine").runs
    assert set(runs.status) == {"ok"}
    means = runs[runs.arm == "mine"].groupby("phase").cost.mean()
    assert means["validation"] < means["baseline"]
    comparison = json.loads(sweep("compare", "results/mine", "--json", cwd=tmp_path).stdout)
    assert [{pair["a"], pair["b"]} for pair in comparison["pairs"]] == [{"mine", "annealing"}]
