"""A `solvers.Problem` from a notebook, through every command."""

import json

import numpy as np
import pytest

import solvers
import sweep as package
from tests.support import ROOT, assert_refused, sweep


def cover(penalty):
    def size(data, chosen):
        return chosen.sum() / 2

    def uncovered(data, chosen):
        return penalty * ((data * chosen).sum(axis=1) == 0).sum()

    return solvers.Problem(
        name="cover",
        load=np.loadtxt,
        genome=lambda data: solvers.Bits(data.shape[1]),
        cost={"size": size, "uncovered": uncovered},
        draw=lambda data, chosen, axes: axes.set_title("<script>") and axes.imshow(data * chosen),
    )


def test_it_is_tuned_reported_replayed_and_guarded_against_edits(tmp_path):
    np.savetxt(tmp_path / "sets.txt", np.random.default_rng(0).random((30, 20)) < 0.2)
    arms = {name: {"algorithm": name, "space": "default"} for name in ("moea", "annealing")}
    arms["all"] = {"algorithm": lambda text, seed, budget: [1] * len(text.partition("\n")[0].split())}
    problem = {"kind": cover(3), "instance": tmp_path / "sets.txt"}
    study = {"problem": problem, "budget": {"evaluations": 2000}, "search": {"runs": 14, "validation": 6}, "arms": arms}
    results = package.launch(study, tmp_path / "out", dashboard=False, quiet=True)
    runs = results.runs
    assert set(runs["status"]) == {"ok"} and "w_uncovered" in results.best["moea"]
    assert package.compare(results).arms["arm"].iloc[-1] == "all"
    run = runs.query("arm == 'moea' and phase == 'validation'").iloc[0]
    assert sum(json.loads(run["metrics"]).values()) == run["cost"] and len(json.loads(run["front"])) > 2

    with pytest.raises(package.InputError, match="the problem cover"):
        package.launch(study | {"problem": problem | {"kind": cover(4)}}, tmp_path / "out")
    (tmp_path / "sets.txt").unlink()
    page = package.report(results).read_text()
    assert page.count("data:image/svg+xml") == 3 and "Pareto front" in page and "<script>" not in page
    assert "Confirmed" in sweep("replay", tmp_path / "out", run["run_id"]).stdout


def test_the_commands_for_one_run_take_it(tmp_path):
    def run(*arguments):
        return sweep(*arguments, cwd=ROOT / "examples" / "tsp")

    options = ("tsp:TSP", "--instance", "12 1")
    done = run("solve", *options, "--evaluations", "5000", "--json", "--picture", tmp_path / "tour.svg")
    (tmp_path / "tour.json").write_text(done.stdout)
    assert "<svg" in (tmp_path / "tour.svg").read_text()
    assert f"cost {json.loads(done.stdout)['cost']:,.0f}" in run("score", "tsp:TSP", tmp_path / "tour.json").stdout
    assert_refused(run("score", "tsp:TSP", str([0] * 12), *options[1:]), "1 is missing")
    assert "partially-mapped" in run("list", "tsp:TSP", "genetic", "--json", *options[1:]).stdout
    assert_refused(run("solve", "tsp:length"), "is no solvers.Problem")
