"""Searches that went wrong in an earlier release, as whole launches."""

import json
import re

import pytest

import sweep as package
from tests.support import sweep

STUDY = """
name = "case"
problem = { kind = "custom", instances = ["5", "6", "7", "8", "9"] }
budget.evaluations = 10
search = { repeats = 1, validation = 1 }
[arms.mine]
algorithm = "target:solve"
"""


def launch(folder, solver, parameters, *options):
    (folder / "target.py").write_text(solver)
    (folder / "study.toml").write_text(STUDY + parameters)
    done = sweep("launch", "study.toml", "--no-dashboard", *options, cwd=folder)
    assert "Traceback" not in done.stdout + done.stderr
    return done, package.load(folder / "results" / "case")


def test_an_instance_that_always_fails_is_named(tmp_path):
    solver = "def solve(instance, seed, budget, x=0.1): return 1 + abs(x - 0.7) + 0 / (instance != '7')"
    done, results = launch(tmp_path, solver, "x = { low = 0.0, high = 1.0 }")
    assert done.returncode == 0 and "every run of mine failed on instance 7." in done.stdout
    assert abs(package.compare(results.folder).arms["params"][0]["x"] - 0.7) < 0.05


def test_a_solver_that_always_fails_is_quoted_once(tmp_path):
    done, _ = launch(tmp_path, "def solve(instance, seed, budget): raise ValueError('a typo')", "")
    assert (done.returncode, done.stdout.count("a typo")) == (1, 1)


def test_a_reordered_grid_is_the_same_grid(tmp_path):
    solver = "def solve(instance, seed, budget, a, b): return 100 * abs(a - 1) + abs(b - 30)"
    runs = launch(tmp_path, solver, "a = [1, 2, 3]\nb = [10, 20, 30]", "--set=search.sampler=grid")[1].runs
    reordered = ("--set=search.sampler=grid", "--set=problem.instances=[9,8,7,6,5]")
    done, again = launch(tmp_path, solver, "b = [10, 20, 30]\na = [1, 2, 3]", *reordered)
    assert done.returncode == 0 and again.runs["run_id"].equals(runs["run_id"])
    assert [json.loads(each) for each in set(runs[runs["phase"] == "validation"]["params"])] == [{"a": 1, "b": 30}]


def test_a_sampler_beside_the_study_proposes_the_trials(tmp_path):
    (tmp_path / "halves.py").write_text("""
import optuna

class Halves(optuna.samplers.RandomSampler):
    def sample_independent(self, study, trial, name, distribution):
        return 0.5**trial.number
""")
    solver = "def solve(instance, seed, budget, x=1.0): return x"
    options = ("--set=search.sampler=halves:Halves", "--set=search.trials=4")
    _, results = launch(tmp_path, solver, "x = { low = 0.0, high = 1.0 }", *options)
    assert list(results.trials["param_x"]) == [1, 0.5, 0.25, 0.125]


def test_instances_that_want_different_settings_are_named_in_the_terminal_and_the_report(tmp_path):
    solver = """import random
def solve(instance, seed, budget, x=0.5):
    kind, number = instance.split()
    return 100 + int(number) + 50 * (x - {"a": 0.2, "b": 0.8}[kind]) ** 2 + random.Random(f"{seed}{x}").gauss(0, 0.1)
"""
    instances = "--set=problem.instances=[a 1,a 2,a 3,b 1,b 2,b 3]"
    budget = "--set=search={ runs = 120, validation = 1 }"
    done, results = launch(tmp_path, solver, "x = { low = 0.0, high = 0.9 }", instances, budget)
    page = package.report(results.folder, out=tmp_path / "report.html").read_text()
    for text in (done.stdout, page):
        found = re.search(r"The best x is about (\S+) on a 1, a 2 and a 3, but about (\S+) on b 1, b 2 and b 3", text)
        assert list(map(float, found.groups())) == pytest.approx([0.2, 0.8], abs=0.05)


def test_a_search_in_seconds_ends_though_the_solver_reports_none(tmp_path):
    (tmp_path / "study.toml").write_text(r"""
problem.kind = "custom"
budget.seconds = 1
search = { seconds = 0.05, validation = 1 }
[arms.a]
command = ["sh", "-c", "echo cost {x}; echo time 0.00"]
output = { cost = 'cost (\S+)', seconds = 'time (\S+)' }
x = { low = 0.0, high = 1.0 }
""")
    done = sweep("launch", "study.toml", "--no-dashboard", "--out=results", cwd=tmp_path)
    runs = package.load(tmp_path / "results").runs
    assert done.returncode == 0 and 1 <= (runs["phase"] == "search").sum() < 2000
