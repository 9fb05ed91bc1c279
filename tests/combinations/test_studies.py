"""Whole studies, drawn at random, on a solver whose true cost and time are known. One real Ray serves them all.

`SWEEP_TEST_SEED` draws other studies, and `SWEEP_TEST_CASES` sets how many.
"""

import io
import json
import os
import random
import shutil
import threading
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from rich.console import Console

import sweep as package
from cluster.connection import Connection, start_embedded
from cluster.cores import available_cpus
from sweep.launching.api import open_study, run_study
from sweep.launching.run_loop import Placement
from sweep.replay import find_run, replay
from sweep.store.folder import REPLACED, RUNS, STOP
from sweep.store.logs import read_log
from sweep.store.reader import scan
from tests.combinations import known

SEED = os.environ.get("SWEEP_TEST_SEED", "0")
CASES = int(os.environ.get("SWEEP_TEST_CASES", "16"))

CUTOFF, EVALUATIONS, MEMORY_BYTES = 0.3, 50, 80 * 2**20
IN_TIME, IN_EVALUATIONS = ("par10", "par2", "time-to-solution"), ("evaluations-to-solution",)
GOALS = (*IN_TIME, *IN_EVALUATIONS, "cost", "gap", "score")

PYTHON = ["{python}", "-I", "-S", "known.py"]
ARGUMENTS = ["{instance}", "{seed}", "{evaluations}", "{x}", "{faults}"]
PATTERNS = {"cost": r"value (\S+)", "solved": "DONE", "evaluations": r"after (\d+)"}
RUNNERS = {
    "function": {"algorithm": "known:solve"},
    "program": {"command": [*PYTHON, "json", *ARGUMENTS]},
    "patterns": {"command": [*PYTHON, "text", *ARGUMENTS], "output": PATTERNS},
    "script": {
        "command": ["bash", "-c", 'exec > >(tee log); "$@"; exit $?', "-", *PYTHON, "text", *ARGUMENTS],
        "output": PATTERNS,
    },
    "wrapper": {"command": [*PYTHON, "smac", *ARGUMENTS], "wrapper": {"protocol": "smac"}},
}


@dataclass(frozen=True)
class Shared(Placement):
    connection: Connection | None = None

    def connect(self, check_interrupt):
        return nullcontext(self.connection)


@pytest.fixture(scope="module")
def placement():
    with start_embedded(min(2, available_cpus()), dashboard=False, check_interrupt=lambda: None) as connection:
        yield Shared(dashboard=False, connection=connection)


def document(goal, clock, runners, faults, sizes, search):
    problem = {"kind": "custom", "instances": [f"{size}.txt" for size in sizes]}
    if "2" in faults:
        problem["test_instances"], sizes = [f"{known.LATE_SIZE}.txt"], [*sizes, known.LATE_SIZE]
    problem["features"] = {f"{size}.txt": {"size": size} for size in sizes}
    if goal == "gap":
        problem["best_known"] = {f"{size}.txt": size for size in sizes}
    if "7" in faults or "2" in faults:
        problem["check"] = "known:check"
    budget = {"evaluations": EVALUATIONS, "seconds": CUTOFF if goal in IN_TIME else 60, "clock": clock}
    budget |= {"memory": f"{MEMORY_BYTES // 2**20} MB"} if "4" in faults else {}
    search = search | ({"maximize": "score"} if goal == "score" else {"minimize": goal})
    parameters = {"x": list(range(8)), "faults": f"-{faults}", "defaults": {"x": 0}}
    return {
        "problem": problem,
        "budget": budget,
        "search": search,
        "arms": {n: RUNNERS[n] | parameters for n in runners},
    }


def drawn(draw):
    goal, clock = draw.choice(GOALS), draw.choice(["cpu", "wall"])
    runners = draw.sample(sorted(RUNNERS), draw.randint(1, 2))
    if goal == "score":  # A wrapper's one number is then its score.
        runners = [name for name in runners if name != "wrapper"] or ["function"]
    # Only a cutoff ends a run that never does, and a wrapper's comes late.
    possible = "2457" + "6" * (goal in IN_TIME and "wrapper" not in runners)
    faults = "".join(each for each in possible if draw.random() < 0.5)
    sampler = draw.choice(["model", "model", "tpe", "random", "qmc", "grid"])
    search = {"sampler": sampler, "validation": draw.randint(1, 3)}
    if sampler == "grid":
        search |= {"repeats": draw.randint(1, 2), "racing": draw.random() < 0.5}
    else:
        search |= draw.choice(
            [{"runs": draw.randint(8, 30)}, {"seconds": 0.5, "runs": 60}, {"trials": 6, "repeats": 2}]
        )
    if goal in IN_TIME + IN_EVALUATIONS and search.get("racing", True):
        search["capping"] = draw.random() < 0.7
    study = document(goal, clock, runners, faults, draw.sample(range(1, 12), draw.randint(1, 3)), search)
    if draw.random() < 0.5:
        study["budget"] |= {"evaluations": "40 + size", "seconds": f"{study['budget']['seconds']} + size / 100"}
    if draw.random() < 0.4:
        study["validation_budget"] = {"evaluations": "5 * size + 45", "seconds": 0.5 if goal in IN_TIME else 90}
    if len(study["problem"]["instances"]) > 1 and "2" not in faults and draw.random() < 0.5:
        study["problem"]["test_share"] = 0.4
    if draw.random() < 0.3:
        study["arms"]["untuned"] = RUNNERS["program"] | {"x": 3, "faults": "-"}
    if "wrapper" in runners and clock == "cpu":
        study["arms"]["wrapper"]["wrapper"] = {"protocol": "smac", "shell": "| cat"}
    return study


def limits_of(study, phase, size):
    """The evaluations and seconds of a run that isn't capped."""
    budget = study["budget"] if phase == "search" else study.get("validation_budget", study["budget"])
    return (round(eval(str(budget[unit]), {"size": size}), 9) for unit in ("evaluations", "seconds"))


def launched(study, folder, placement, stop_after=None):
    """What the launch printed."""
    shutil.copy(known.__file__, folder)
    for name in study["problem"]["features"]:
        (folder / name).write_text(Path(name).stem)
    stop, screen = threading.Timer(stop_after or 1e6, (folder / "out" / STOP).touch), io.StringIO()
    stop.start()
    try:
        with suppress(*[KeyboardInterrupt] * bool(stop_after)), pytest.MonkeyPatch.context() as patch:
            patch.chdir(folder)
            run_study(*open_study(study, [], folder / "out"), placement, Console(file=screen, width=200))
    finally:
        stop.cancel()
    return screen.getvalue()


def check_run(run, study, folder):
    goal, clock = study["search"].get("minimize", "score"), study["budget"]["clock"]
    params, size = json.loads(run.params), int(Path(run.instance).stem)
    x, seconds = params["x"], getattr(run, f"{clock}_seconds")
    fault = known.fault_of(x, size, params["faults"])
    most_evaluations, most_seconds = limits_of(study, run.phase, size)
    assert run.clock == clock and run.used_seconds == seconds and run.peak_memory > 0
    assert run.budget_evaluations <= most_evaluations and run.budget_seconds <= most_seconds
    if run.phase != "search" or not study["search"].get("capping"):
        assert (run.budget_evaluations, run.budget_seconds) == (most_evaluations, most_seconds)
    if run.phase != "search" or run.status == "failed":
        assert read_log(folder, run.run_id)

    if run.stop_reason in ("cutoff", "capped") and goal in IN_TIME:  # A busy machine can make any run late.
        assert not run.solved and seconds >= run.budget_seconds / (2 if run.stop_reason == "capped" else 1)
        return
    assert fault != "never ends"
    if fault:
        effort = goal in IN_TIME + IN_EVALUATIONS
        expected = {"cheats": ("failed", "wrong"), "crashes": ("failed", "error")}
        expected["hoards"] = ("ok" if effort else "failed", "memory")
        assert (run.status, run.stop_reason) == expected[fault] and not run.solved and run.cost != run.cost
        assert fault != "hoards" or run.peak_memory > MEMORY_BYTES
        return

    cost, needed = known.cost_of(x, size, run.seed), known.evaluations_of(x, size)
    assert run.status != "failed", run.error
    assert (run.cost, run.score, run.trace[-1]["cost"]) == (cost, -cost, cost)
    assert run.evaluations == min(needed, run.budget_evaluations)
    if goal in IN_TIME + IN_EVALUATIONS or run.arm != "wrapper":
        assert run.solved == (needed <= run.budget_evaluations)
    assert (run.status == "capped") <= (not run.solved and run.phase == "search")
    assert run.peak_memory < MEMORY_BYTES and not (run.solved and seconds > most_seconds)
    if run.arm == "wrapper":
        assert seconds == 0.01 + known.seconds_of(x)
    else:
        assert run.cpu_seconds >= known.seconds_of(x) and run.wall_seconds >= 2 * known.seconds_of(x)
    if run.arm == "function":
        assert 0 <= run.cpu_seconds - json.loads(run.metrics)["own_cpu"] < 0.02


def check_folder(study, folder, printed):
    results, search = package.load(folder), study["search"]
    runs = results.runs
    assert runs["run_id"].is_unique and "Traceback" not in printed
    for run in runs.itertuples():
        check_run(run, study, folder)
    for arm, own in runs.groupby("arm"):
        searched = own[own["phase"] == "search"]
        assert len(searched) <= search.get("runs", len(searched))
        if "seconds" in search:  # Those that were under way when it was spent come on top.
            assert searched["used_seconds"].sort_values()[:-8].sum() <= search["seconds"]
        if "test_share" in study["problem"] or "test_instances" in study["problem"]:
            assert set(searched["instance"]).isdisjoint(own[own["phase"] != "search"]["instance"])
        if arm == "untuned":
            assert searched.empty == ("repeats" not in search) and results.best[arm]["x"] == 3
        elif winner := results.best.get(arm):
            assert results.changes[arm].get("x", 0) == winner["x"] and results.changes[arm].get("x") != 0
            assert json.dumps(winner) not in set(own[own["stop_reason"] == "wrong"]["params"])
            if search["sampler"] == "grid" and search.get("minimize") not in IN_TIME:
                assert winner["x"] in ((1, 3) if "2" in winner["faults"] else (2,))
            assert not (winner["x"] == 2 and "2" in winner["faults"])
        else:
            assert search["sampler"] != "grid"
    assert ("wrong" in printed) >= (runs["stop_reason"] == "wrong").any()
    assert package.compare(results).verdict


@pytest.mark.parametrize("case", range(CASES))
def test_a_random_study_stores_the_truth(tmp_path, placement, case):
    draw = random.Random(f"{SEED} {case}")
    study, resume = drawn(draw), draw.choice([None, None, "stopped", "extended"])
    print(study, resume)
    printed = launched(study, tmp_path, placement, stop_after=draw.uniform(0.5, 2) if resume == "stopped" else None)
    if resume:
        before = package.load(tmp_path / "out").runs.set_index("run_id")["used_seconds"]
        if resume == "extended":
            study["search"] |= {
                key: 2 * study["search"][key] for key in ("runs", "validation") if key in study["search"]
            }
        printed += launched(study, tmp_path, placement)
        # A former winner's validation may have moved to `replaced`.
        kept = [row for table in (RUNS, REPLACED) for part in scan(tmp_path / "out", table) for row in part.to_pylist()]
        assert set(before.items()) <= {(row["run_id"], row["used_seconds"]) for row in kept}
    check_folder(study, tmp_path / "out", printed)
    if case % 8 == 0:
        assert "Method" in package.report(tmp_path / "out").read_text()


@pytest.mark.parametrize("goal", ["cost", "evaluations-to-solution"])
def test_one_solver_has_the_same_results_through_every_runner(tmp_path, placement, goal):
    study = document(goal, "cpu", RUNNERS, "57", [9], {"sampler": "grid", "repeats": 1, "validation": 2})
    check_folder(study, tmp_path / "out", launched(study, tmp_path, placement))
    runs = package.load(tmp_path / "out").runs
    columns = ["phase", "trial", "seed", "params", "status", "cost", "evaluations", *["solved"] * (goal != "cost")]
    first, *others = (own[columns].sort_values(columns, ignore_index=True) for _, own in runs.groupby("arm"))
    assert len(others) == 4 and all(first.equals(other) for other in others)


def drawn_over_time(draw):
    """A study in which the progress of runs counts."""
    sizes, by_score, anytime = draw.sample(range(1, 12), draw.randint(1, 2)), draw.random() < 0.4, draw.random() < 0.6
    sign, key = (-1, "score") if by_score else (1, "cost")
    runners = {
        "function": {"algorithm": "known:improve"},
        "lines": {"command": [*PYTHON, "lines", *ARGUMENTS, "{sign}"]},
        "words": {
            "command": [*PYTHON, "words", *ARGUMENTS, "{sign}"],
            "output": {"trace": rf"best (?P<{key}>\S+) at (?P<evaluations>\d+)"},
        },
    }
    search = {"sampler": draw.choice(["model", "model", "tpe", "grid"]), "validation": 2, "racing": True}
    search |= {"runs": 40} if search["sampler"] == "model" else {"repeats": 3, "window": 2}
    search["capping"] = not anytime or draw.random() < 0.7
    study = document("cost", "cpu", [], "", sizes, search)
    del study["search"]["minimize"]
    study["budget"] = {"evaluations": draw.choice([EVALUATIONS, "40 + size"])}
    if draw.random() < 0.5:
        study["problem"]["best_known"] = {f"{size}.txt": sign * size for size in sizes}
        study["search"]["minimize"] = "gap"
    study["search"] |= ({"minimize": "anytime"} if anytime else {}) | ({"maximize": "score"} if by_score else {})
    if draw.random() < 0.4:
        study["validation_budget"] = {"evaluations": 36}
    parameters = {"x": list(range(8)), "faults": draw.choice(["-", "-5"]), "sign": sign, "defaults": {"x": 1}}
    return study | {"arms": {name: runners[name] | parameters for name in draw.sample(sorted(runners), 2)}}


def true_progress(run):
    return known.progress_of(
        json.loads(run.params)["x"], int(Path(run.instance).stem), run.seed, run.budget_evaluations
    )


def true_anytime_losses(runs, relative):
    """Of runs on one instance that are compared with each other."""
    size = int(Path(runs["instance"].iloc[0]).stem)
    curves = [np.array([cost for _, cost in true_progress(run)], float) for run in runs.itertuples()]
    curves = [100 * (curve - size) / size if relative else curve for curve in curves]
    budget = runs["budget_evaluations"].iloc[0]
    means = [(curve.sum() + (budget - len(curve)) * curve[0]) / budget for curve in curves]
    charge = max(means) + max(max(means) - min(means), 1)
    return [(curve.sum() + (budget - len(curve)) * max(charge, curve[0])) / budget for curve in curves]


@pytest.mark.parametrize("case", range(CASES // 3))
def test_a_random_study_of_quality_over_time_stores_the_truth(tmp_path, placement, case):
    draw = random.Random(f"{SEED} over time {case}")
    study, folder = drawn_over_time(draw), tmp_path / "out"
    search, relative = study["search"], "best_known" in study["problem"]
    print(study)
    printed = launched(study, tmp_path, placement, stop_after=draw.uniform(0.5, 2)) if draw.random() < 0.4 else ""
    assert "Traceback" not in printed + launched(study, tmp_path, placement)
    results = package.load(folder)
    runs = results.runs
    for run in runs.itertuples():
        params = json.loads(run.params)
        assert (run.status == "failed") == (params["x"] == 5 and "5" in params["faults"]), run.error
        if run.status != "failed":
            until = run.evaluations if run.status == "capped" else run.budget_evaluations
            truth = {cost: n for n, cost in reversed(true_progress(run)) if n <= until}
            assert {point["cost"]: point["evaluations"] for point in run.trace[::-1]} == truth
            assert run.status == "ok" or (
                search["capping"] and run.phase == "search" and until < run.budget_evaluations
            )
            assert run.cost == min(truth) or (run.status == "capped" and run.cost != run.cost)
    for run in runs[runs["status"] == "capped"].drop_duplicates("arm").itertuples():
        finding = replay(folder, find_run(folder, run.run_id))
        assert finding.confirmed or (run.arm != "function" and "Capping ended" in finding.message)

    anytime, comparison = search.get("minimize") == "anytime", package.compare(results)
    assert all(winner["x"] == (0 if anytime else 2) for winner in results.best.values())
    if anytime:
        finals = runs[runs["phase"] != "search"].copy()
        for _, own in finals.groupby("instance"):
            finals.loc[own.index, "loss"] = true_anytime_losses(own, relative)
        truth = finals[finals["phase"] == "validation"].groupby("arm")["loss"].mean()
        sign = -1 if "maximize" in search and not relative else 1
        assert dict(comparison.arms.set_index("arm")["mean"]) == pytest.approx(dict(sign * truth))
    if case % 4 == 0:
        assert ("mean of its best so far" in package.report(folder).read_text()) == anytime


@pytest.mark.parametrize("case", range(CASES // 4))
def test_a_random_study_that_reuses_another_stores_the_truth(tmp_path, placement, case):
    """The two differ in goal, clock, budget, sampler, runner and instances, and the old one lacks x = 0."""
    draw = random.Random(f"{SEED} reuse {case}")
    first = drawn_over_time(draw) if case % 4 == 3 else drawn(draw)
    while (study := drawn(draw))["search"]["sampler"] == "grid":
        pass
    (old_name, old_arm), name = next(iter(first["arms"].items())), next(iter(study["arms"]))
    first["arms"] = {old_name: old_arm | {"x": list(range(1, 8))}}
    study["arms"][name] = study["arms"][name] | {"search": {"reuse": "old", "reuse_arm": old_name}}
    print(first, study)
    launched(first, tmp_path, placement)
    old = package.load((tmp_path / "out").rename(tmp_path / "old"))
    old_runs, old_trials = old.runs, old.trials
    printed = launched(study, tmp_path, placement, stop_after=draw.uniform(0.5, 2) if case % 2 else None)
    shutil.rmtree(tmp_path / "old")
    printed += launched(study, tmp_path, placement)
    check_folder(study, tmp_path / "out", printed)

    new, searched = package.load(tmp_path / "out"), old_runs[old_runs["phase"] == "search"]
    assert f"{name} reuses {len(searched)} runs" in printed and set(new.runs["seed"]).isdisjoint(old_runs["seed"])
    sound = old_trials[~old_trials["params"].isin(old_runs[old_runs["stop_reason"] == "wrong"]["params"])]
    sound = sound[sound["state"] == "complete"].sort_values("trial")
    by_score = "maximize" in first["search"] and not (
        first["problem"].get("best_known") and "minimize" in first["search"]
    )
    best = sound.loc[sound["value"].idxmax() if by_score else sound["value"].idxmin(), "param_x"]
    assert new.trials.query("arm == @name and trial == 1")["param_x"].item() == best
    held_out = set(new.runs.query("arm == @name and phase != 'search'")["instance"])
    is_held_out = "test_share" in study["problem"] or "test_instances" in study["problem"]
    assert ("tuned on before" in printed) == (is_held_out and not held_out.isdisjoint(searched["instance"]))
