"""The examples as their page tells a newcomer to run them, but small."""

import json
import shutil
import subprocess
import sys

import nbclient
import nbformat
import pytest

import solvers
import sweep as package
from cluster.cores import available_cpus
from studies.reading.study_file import load_study
from tests.support import ROOT, environment, sweep


def launch(tmp_path, name, generator, study, *changes):
    folder = shutil.copytree(
        ROOT / "examples" / name, tmp_path / name, ignore=shutil.ignore_patterns("results", "t[re]*")
    )
    subprocess.run([sys.executable, *generator.split()], cwd=folder, check=True)
    done = sweep("launch", study, "--no-dashboard", "--out", "out", *(f"--set={each}" for each in changes), cwd=folder)
    assert done.returncode == 0, done.stdout + done.stderr
    results = package.load(folder / "out")
    assert "failed" not in set(results.runs["status"]), done.stdout
    return results


@pytest.mark.skipif(not shutil.which("minisat"), reason="Debian's minisat is not installed")
def test_minisat_is_tuned_with_no_wrapper(tmp_path):
    results = launch(tmp_path, "minisat", "make_formulas.py 6 170", "minisat.toml", "search.runs=60")
    for params in map(json.loads, results.runs["params"]):
        assert ("rinc" in params) == (params["luby"] == "-no-luby")
        assert not (params["rnd-freq"] > 0.2 and params["var-decay"] < 0.6)
    assert results.runs["budget_seconds"].min() < 1
    final = results.runs.query("phase == 'validation'")
    (arm,) = package.compare(results).arms.itertuples()
    assert arm.mean == pytest.approx(final["cpu_seconds"].where(final["solved"], 10).mean())
    assert final["solved"].any() and arm.metric_conflicts > 0
    assert "PAR10" in package.report(results).read_text()


@pytest.mark.skipif(available_cpus() < 2, reason="it needs two cores")
def test_cp_sat_is_tuned_on_the_wall_clock_and_its_answers_are_checked(tmp_path):
    small = ("search.runs=12", "search.validation=2", "budget.seconds=20")
    results = launch(tmp_path, "cpsat", "make_instances.py 4 6", "study.toml", *small)
    final = results.runs.query("phase == 'validation'")
    assert final["solved"].all() and (final.groupby("instance")["cost"].nunique() == 1).all()
    assert package.compare(results).arms["mean"].item() == pytest.approx(final["wall_seconds"].mean())


def test_pyvrp_is_tuned_for_its_gap(tmp_path):
    small = ("search.runs=14", "budget.seconds=0.05", "search.validation=2")
    results = launch(tmp_path, "pyvrp", "make_instances.py 2 40 0.3", "routing.toml", *small)
    final = results.runs.query("phase == 'validation'")
    (arm,) = package.compare(results).arms.itertuples()
    assert arm.mean == pytest.approx(100 * (final["cost"] / final["best_known"] - 1).mean())
    assert arm.metric_routes > 1 and final["trace"].map(len).min() > 1
    assert "Best so far" in package.report(results).read_text()


def test_the_notebook_runs_in_a_real_kernel(tmp_path):
    notebook = nbformat.read(ROOT / "examples" / "scipy" / "optimisers.ipynb", 4)
    notebook.cells[1].source = "runs, validation = 12, 1"
    client = nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(tmp_path)}})
    client.execute(env=environment())
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    tables = [output["data"]["text/html"] for output in outputs if "text/html" in output.get("data", ())]
    assert len(tables) == 3 and "Best parameters" in tables[1] and "Pairs" in tables[2]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    runs = package.load(tmp_path / "results" / "scipy").runs
    assert (
        set(runs["status"]) == {"ok"} and runs.query("phase == 'validation'").groupby("arm").size().tolist() == [24] * 3
    )
    assert (tmp_path / "report.html").exists()


FILES = {
    "tsp": (
        "N: a\r\nEDGE_WEIGHT_TYPE : EUC_2D\r\nNODE_COORD_SECTION\r\n1 0 0\r\n2 3e1 40\r\n3 0 40\r\n4 30 0\r\nEOF",
        140,
    ),
    "qap": (" 3\n\n0 5 2\n5 0 3\n2 3 0\n\n0 8 15\n8 0 13\n15 13 0\n", 2 * (5 * 8 + 3 * 13 + 2 * 15)),
    "knapsack": ("4 10\n10 5\n40 4\n30 6\n50 3\n0 1 0 1\n", -90),
}


@pytest.mark.parametrize("name", FILES)
def test_a_problem_reads_its_usual_file_and_its_study_loads(tmp_path, name):
    module, (text, optimum) = ROOT / "examples" / name / f"{name}.py", FILES[name]
    assert len(module.read_text().splitlines()) < 40
    (tmp_path / "instance.dat").write_bytes(text.encode())
    assert solvers.solve(f"{module}:{name.upper()}", tmp_path / "instance.dat", evaluations=2000).cost == optimum
    assert len(load_study(module.with_name("study.toml"), ["problem.test_instances=[]"]).arms) == 4


def test_the_readme_shows_the_knapsack_as_it_is():
    shown = (ROOT / "README.md").read_text().partition("```python\n")[2].partition("```")[0]
    assert shown and (ROOT / "examples" / "knapsack" / "knapsack.py").read_text().endswith(shown)


def test_the_flow_shop_has_taillards_instances_and_its_study_compares_six_algorithms(tmp_path):
    folder = ROOT / "examples" / "flowshop"
    assert len((folder / "flowshop.py").read_text().splitlines()) <= 60
    (tmp_path / "shop.fsp").write_text("jobs, machines :\n 3 2 1 10 10\nprocessing times :\n 3 1 4\n 2 5 1\n")
    problem = f"{folder}/flowshop.py:FLOWSHOP"
    assert solvers.solve(problem, tmp_path / "shop.fsp", "iterated-greedy", evaluations=100).cost == 9
    # His first shop, of which NEH's makespan and the optimum are published.
    costs = [solvers.solve(problem, "20 5 873654221", "iterated-greedy", evaluations=n).cost for n in (1, 10**6)]
    assert costs == [1286, 1278]
    study = load_study(folder / "study.toml")
    assert [arm.algorithm for arm in study.arms if arm.axes][4:] == ["tabu", "iterated-greedy"]


def test_tabu_colours_a_graph_from_a_dimacs_file_and_a_generated_one(tmp_path):
    folder = ROOT / "examples" / "colouring"
    assert len((folder / "colouring.py").read_text().splitlines()) <= 50
    problem, ring = f"{folder}/colouring.py:COLOURING", "c odd\np edge 5 5\ne 1 2\ne 2 3\ne 3 4\ne 4 5\ne 5 1\n"
    for colours, conflicts in ((2, 1), (3, 0)):
        (path := tmp_path / f"ring-{colours}.col").write_text(ring)
        assert solvers.solve(problem, path, "tabu", evaluations=1000).cost == conflicts
    assert solvers.solve(problem, "125 18 1", "tabu", evaluations=10**7).solved
    assert len(load_study(folder / "study.toml").arms) == 2
