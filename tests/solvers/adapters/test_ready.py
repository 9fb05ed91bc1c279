"""The four ready solvers, against enumeration."""

import bz2
import gzip
import importlib
import lzma
import subprocess
from dataclasses import replace
from random import Random

import pytest

from solvers import InputError, Option
from solvers.adapters.catalogue import READY
from solvers.adapters.interface import Run
from solvers.runners.observation import Aborted, SolverError
from solvers.values.progress import Cap
from studies.study import Study
from tests.solvers.adapters.models import OPTIMISERS, SOLVERS, formula, knapsack, model, run, study_of


@pytest.mark.parametrize("solver", SOLVERS)
def test_settings_from_the_default_space_give_the_true_answer(solver, tmp_path):
    paths, truths = zip(*(model(tmp_path, solver, seed) for seed in range(6)), strict=True)
    study, random = study_of(solver, *paths, arm={"space": "default"}), Random(1)
    [arm] = study.arms
    assert len(arm.axes) > 20 and all(arm.defaults[name] in axis for name, axis in arm.axes.items())
    assert arm.own.solver.changes(arm.defaults | arm.baseline) == {}
    adapter = importlib.import_module(f"solvers.adapters.{READY[solver][0]}")
    assert list(map(arm.own.solver.changes, arm.initial)) == getattr(adapter, "STARTS", [])
    assert Study.from_json(study.to_json()) == study
    assert solver != "cadical" or set(truths) == {True, False}
    for number in range(24):
        changes = {name: random.choice(arm.axes[name].values) for name in random.sample(list(arm.axes), 12)}
        result, truth = run(study, changes, number % 6), truths[number % 6]
        assert result.solved and result.metrics["remaining_gap"] < 1e-3, changes
        if solver == "cadical":
            assert result.metrics["feasible"] == truth, changes
        else:
            assert result.metrics["objective"] == pytest.approx(truth), changes
            assert result.cost == result.trace[-1]["cost"] == pytest.approx(-abs(truth))


@pytest.mark.parametrize("solver", SOLVERS)
def test_compressed_files_are_read_and_damaged_ones_fail(solver, tmp_path):
    path, _ = model(tmp_path, solver, 0)
    for ending, module in ((".gz", gzip), (".bz2", bz2), (".xz", lzma)):
        (packed := path.with_name(path.name + ending)).write_bytes(module.compress(path.read_bytes()))
        assert run(study_of(solver, packed)).metrics == run(study_of(solver, path)).metrics
        packed.write_bytes(packed.read_bytes()[:-20])
        with pytest.raises(SolverError, match="can't be unpacked"):
            run(study_of(solver, packed))
    for junk in (b"\xef\xbb\xbf" + path.read_bytes(), b"no model at all\n", b""):
        path.write_bytes(junk)
        with pytest.raises(SolverError):
            run(study_of(solver, path))


@pytest.mark.parametrize("solver", OPTIMISERS)
def test_an_infeasible_model_is_solved_but_has_no_cost(solver, tmp_path):
    path, truth = knapsack(tmp_path, solver, 0, least=10)
    result = run(study_of(solver, path))
    assert truth is None and result.solved and result.metrics["feasible"] == 0
    with pytest.raises(SolverError, match="status infeasible and no objective"):
        run(study_of(solver, path, goal="cost"))


@pytest.mark.parametrize("clock", ["cpu", "wall"])
@pytest.mark.parametrize("solver", OPTIMISERS)
def test_a_run_that_is_out_of_time_gives_its_bound_and_gap(solver, clock, tmp_path):
    path, _ = knapsack(tmp_path, solver, 0, items=60, limits=15)
    result = run(study_of(solver, path, budget={"seconds": 0.5, "clock": clock}, goal="cost"))
    found, bound = result.metrics["objective"], result.metrics["bound"]
    assert not result.solved and result.score == found < bound
    assert result.metrics["remaining_gap"] == pytest.approx(1 - found / bound)


@pytest.mark.parametrize("solver", OPTIMISERS)
def test_capping_by_progress_ends_a_run_that_is_behind(solver, tmp_path):
    study = study_of(
        solver, knapsack(tmp_path, solver, 0, items=60, limits=15)[0], budget={"seconds": 5}, goal="anytime"
    )
    [arm], [problem] = study.arms, study.problems
    task = arm.task(problem, problem.instances[0], {}, 1)
    result = replace(task, cap=Cap("seconds", ((0.2, -1e9),), 5)).run()
    assert result.stop_reason == "capped" and 0.2 <= result.cpu_seconds < 2.5
    assert result.trace[0]["seconds"] < result.cpu_seconds and result.trace[-1]["cost"] == result.cost < 0


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_check_refuses_a_spoilt_solution(solver, tmp_path):
    adapter = importlib.import_module(f"solvers.adapters.{READY[solver][0]}")
    path, _ = formula(tmp_path, 0, ratio=3) if solver == "cadical" else knapsack(tmp_path, solver, 0)
    answer = adapter.solve(path, {}, Run(1, 1, 20, "cpu"))
    assert adapter.check(path, answer)
    solution = answer["solution"]
    if solver == "cadical":
        first = path.read_text().splitlines()[2].split()[:3]
        rest = [word for word in solution.split() if word not in first]
        spoilt = [{"solution": " ".join(words)} for words in (rest, map(str, range(-10, 11)), [])]
    else:
        everything = dict.fromkeys(solution, 1) if solver == "scip" else [1] * 10
        everything = solution * 0 + 1 if solver == "highs" else everything

        spoilt = [{"solution": everything}, {"objective": answer["objective"] + 1}]
    assert not any(adapter.check(path, answer | each) for each in spoilt)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_solver_takes_the_changes_as_they_are_printed(solver, tmp_path):
    path, _ = model(tmp_path, solver, 0)
    [arm] = study_of(solver, path, arm={"space": "default"}).arms
    changes = {k: next(v for v in axis.values if v != arm.defaults[k]) for k, axis in arm.axes.items()}
    (file := tmp_path / "changes.set").write_text((usage := arm.own.solver.usage(changes)) + "\n")
    if solver == "cadical":
        printed = subprocess.run(f"cadical {usage} {path}", shell=True, capture_output=True, text=True).stdout
        assert printed.count("different from default") >= len(changes)
    elif solver == "cp-sat":
        from ortools.sat.python import cp_model

        exec(usage, {"solver": (theirs := cp_model.CpSolver())})
        assert theirs.parameters.num_workers == 1
        assert {k: getattr(value := getattr(theirs.parameters, k), "name", value) for k in changes} == changes
    elif solver == "highs":
        import highspy

        assert (theirs := highspy.Highs()).readOptions(str(file)) == highspy.HighsStatus.kOk
        assert theirs.getOptionValue("threads")[1] == 1
        assert {name: theirs.getOptionValue(name)[1] for name in changes} == changes
    else:
        import pyscipopt

        (theirs := pyscipopt.Model()).readParams(str(file))
        assert all(theirs.getParam(name) == value for name, value in changes.items() if "emphasis" not in name)
        assert changes["presolving/emphasis"] == "off" and theirs.getParam("constraints/linear/maxprerounds") == 0


@pytest.mark.parametrize("solver", SOLVERS[1:2])
def test_any_parameter_can_be_fixed_narrowed_or_added(solver, tmp_path):
    path, _ = model(tmp_path, solver, 0)
    own = {"MIP-rel-gap": 0.5, "mip_heuristic_effort": {"low": 0, "high": 0.2}, "objective_bound": 5, "presolve": "on"}
    [arm] = study_of(solver, path, arm={"space": "default", **own}).arms
    assert arm.axes["mip_heuristic_effort"].high == 0.2 and "presolve" not in arm.axes
    assert arm.own.solver.changes(arm.defaults | arm.baseline) == {
        "presolve": "on",
        "objective_bound": 5,
        "mip_rel_gap": 0.5,
    }
    for keys, message in (
        ({"arm": {"mip_heuristic_effort": 2}}, "arms.a.mip_heuristic_effort: must be from 0 to 1"),
        ({"arm": {"presolv": "on"}}, "did you mean 'presolve'"),
        ({"budget": {"evaluations": 5}}, "counts no evaluations"),
    ):
        with pytest.raises(InputError, match=message):
            study_of(solver, path, **keys)
    with pytest.raises(InputError, match=r"it takes files that end in \.mps, \.lp"):
        study_of(solver, formula(tmp_path, 0)[0])


@pytest.mark.parametrize("solver", OPTIMISERS)
def test_other_formats_and_kinds_of_model(solver, tmp_path):
    def metrics(name, text=None):
        if text:
            (tmp_path / name).write_text(text)
        return run(study_of(solver, tmp_path / name)).metrics

    if solver == "cp-sat":
        variable = "variables { domain: [1, 4] }\n"
        assert metrics("any.pb.txt", variable) == {"feasible": 1, "remaining_gap": 0}
        real = "floating_point_objective { vars: 0 coeffs: 0.3 offset: 1 maximize: true }"
        assert metrics("real.pbtxt", variable + real)["objective"] == pytest.approx(2.2)
        return
    linear = "Maximize\n obj: 2 x + y + 1\nSubject To\n c: x + y <= 2.5\nEnd\n"
    assert metrics("linear.lp", linear)["bound"] == pytest.approx(6)
    assert metrics("unbounded.lp", linear.replace("x + y <=", "x - y <="))["unbounded"]
    square = "Minimize\n obj: [ 2 x^2 + 2 x * y + 2 y^2 ] / 2\nSubject To\n c: x + y >= 2\nEnd\n"
    assert metrics("square.lp", square)["objective"] == pytest.approx(3, 1e-4)
    if solver == "highs":
        with pytest.raises(SolverError, match="quadratic objective and integer variables"):
            metrics("whole.lp", square.replace("End", "General\n x\nEnd"))
    path, truth = knapsack(tmp_path, solver, 1, maximize=False)
    for ending in ("mps", *["cip", "opb", "pip", "fzn", "nl"] * (solver == "scip")):
        if solver == "scip":
            (reader := importlib.import_module("pyscipopt").Model()).readProblem(str(path))
            reader.writeProblem(str(tmp_path / f"a.{ending}"))
        else:
            (reader := importlib.import_module("highspy").Highs()).readModel(str(path))
            reader.writeModel(str(tmp_path / f"a.{ending}"))
        assert metrics(f"a.{ending}")["objective"] == pytest.approx(truth), ending


@pytest.mark.parametrize("solver", SOLVERS[3:])
def test_a_machine_with_another_version_ends_the_launch(solver, tmp_path):
    study = study_of(solver, formula(tmp_path, 0)[0])
    [arm], [problem] = study.arms, study.problems
    task = arm.task(problem, problem.instances[0], {}, 1)
    with pytest.raises(Aborted, match=f"the study is of cadical 0, but .* has {task.runner.version}"):
        replace(task, runner=replace(task.runner, version="0")).run()


def test_a_missing_solver_comes_with_its_command_and_a_command_keeps_its_label(tmp_path, monkeypatch):
    path, _ = formula(tmp_path, 0)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"cadical is not installed.*apt-get install cadical"):
        study_of("cadical", path)
    [arm] = study_of("cadical", path, arm={"command": ["{python}", "-V"]}).arms
    assert arm.algorithm == "cadical" and not arm.defaults


def test_a_default_space_holds_the_default_and_keeps_the_limits():
    random = Random(0)
    for _ in range(500):
        kind = random.choice([int, float])
        low, default, high = sorted(kind(random.choice([-1, 0, 1, 10 ** random.uniform(-4, 9)])) for _ in range(3))
        if values := Option("x", default, "", low=low, high=high).parameter.search:
            assert default in values and len(values) <= 9
            assert all(low <= value <= high and type(value) is kind for value in values)


@pytest.mark.parametrize("solver", SOLVERS[2:3])
def test_a_fixed_value_is_passed_also_where_it_is_the_default(solver, tmp_path):
    path, _ = model(tmp_path, solver, 0)
    own = {"separating/emphasis": "off", "separating/gomory/freq": 10, "separating/clique/freq": [0, 1]}
    [arm] = study_of(solver, path, arm=own).arms
    setting = arm.defaults | arm.baseline
    assert arm.own.solver.changes(setting) == {"separating/emphasis": "off", "separating/gomory/freq": 10}
    (file := tmp_path / "changes.set").write_text(arm.own.solver.usage(setting) + "\n")
    (theirs := importlib.import_module("pyscipopt").Model()).readParams(str(file))
    assert [theirs.getParam(f"separating/{name}/freq") for name in ("gomory", "clique")] == [10, -1]


@pytest.mark.parametrize("solver", OPTIMISERS)
def test_a_run_that_we_interrupt_in_its_callback_is_capped(solver, tmp_path):
    (tmp_path / "stuck.py").write_text(
        f"from solvers.adapters import {READY[solver][0]} as real\n"
        "SUFFIXES, version, options, check = real.SUFFIXES, real.version, real.options, real.check\n"
        "def spin(*_):\n while True: pass\n"
        "def solve(model, changes, run):\n run.found = spin\n return real.solve(model, changes, run)\n"
    )
    study = study_of(str(tmp_path / "stuck.py"), knapsack(tmp_path, solver, 0, items=30, limits=5)[0])
    [arm], [problem] = study.arms, study.problems
    task = replace(arm.task(problem, problem.instances[0], {}, 1), cap=Cap.at("seconds", 0.2))
    assert [task.run().stop_reason for _ in range(2)] == ["capped"] * 2
