"""Searches at the edges: a budget that is small beside a trial, runs that take no time, and very long ones."""

import csv
import json
import random
from pathlib import Path

import numpy as np
import pytest

from studies.records import Outcome, StoredRun
from studies.resuming import continuing
from studies.searching.model.responses import responses
from studies.seeds import run_seed
from sweep.launching.messages import _racing_notes
from tests.studies.driving import costing, custom_study, drive, study_from, taking

ONE = "x = { low = 0.0, high = 1.0 }\ndefaults.x = 0.1"
TWO = "x = { low = 0.0, high = 1.0 }\ny = { low = 0.0, high = 1.0 }\ndefaults = { x = 0.1, y = 0.1 }"
BOWL = costing(lambda params, _, noise: (1 + 4 * (params["x"] - 0.5) ** 2) * noise.lognormvariate(0, 0.1))


@pytest.mark.parametrize("sampler", ["tpe", "random", "qmc", "cmaes", "optuna.samplers:TPESampler"])
@pytest.mark.parametrize("budget", [["search.runs=500"], ["search.seconds=250", "budget.seconds=100"]])
def test_racing_tunes_though_one_full_trial_would_take_the_whole_budget(tmp_path, sampler, budget):
    launch = drive(custom_study(tmp_path, ONE, f"search.sampler={sampler}", *budget, instances=100), tmp_path, BOWL)
    assert len(launch.trials) > 15 and len(launch.phase("search")) == 500
    assert launch.winner["x"] == pytest.approx(0.5, abs=0.1)


def test_shortened_trials_resume_alike_and_keep_their_length_under_a_larger_budget(tmp_path):
    study = custom_study(tmp_path, ONE, "search.sampler=tpe", "search.runs=240", instances=40)
    whole = drive(study, tmp_path, BOWL)
    assert drive(study, tmp_path, BOWL, cores=50, order=1).plans == whole.plans
    part = [run for run in whole.stored if random.Random(run.run_id).random() < 0.5]
    assert drive(study, tmp_path, BOWL, past_runs=part).trials == whole.trials
    larger = continuing(custom_study(tmp_path, ONE, "search.sampler=tpe", "search.runs=900", instances=40), study)
    more = drive(larger, tmp_path, BOWL, past_trials=whole.settled, past_runs=whole.stored)
    assert {each.runs for each in whole.settled + more.settled if each.state == "complete"} == {15}


def test_a_launch_says_what_a_small_budget_does_to_racing(tmp_path):
    def notes(*keys):
        return " ".join(_racing_notes(custom_study(tmp_path, ONE, "search.runs=500", *keys, instances=100)))

    assert "a trial meets 31 of the 100 instances" in notes("search.sampler=tpe")
    assert "can tune little, since a full trial takes 500 of its 500" in notes("search.sampler=tpe", "search.repeats=5")
    assert not notes()


@pytest.mark.parametrize("seed", range(5))
def test_a_cap_is_at_least_one_evaluation_where_some_runs_never_end(tmp_path, seed):
    def needed(params, _, noise):
        height = 1 + 4 * (params["x"] - 0.5) ** 2 + 4 * (params["y"] - 0.5) ** 2
        return 10**9 if noise.random() < 0.3 else 1 + 5 * height * noise.lognormvariate(0, 1)

    keys = ("search.runs=80", "search.minimize=evaluations-to-solution", "search.capping=true", f"seed={seed}")
    launch = drive(custom_study(tmp_path, TWO, *keys, instances=7), tmp_path, taking(needed))
    assert len(launch.phase("search")) == 80
    assert min(plan.task.cap.limit for plan in launch.phase("search") if plan.task.cap) >= 1
    assert all(1 <= each.value <= 10_000 + 1e-9 for each in launch.trials)


@pytest.mark.parametrize("sampler", ["model", "tpe"])
def test_runs_that_claim_no_time_are_charged_what_the_wall_clock_saw(tmp_path, sampler):
    study = custom_study(tmp_path, ONE, f"search.sampler={sampler}", "search.seconds=1", "budget.seconds=1")
    instant = Outcome(True, 1.0, False, None, 0.0, used_seconds=0.0, ran=(0.0, 1 / 64))
    assert len(drive(study, tmp_path, lambda _: instant).phase("search")) == 64


def heavy_tailed_gap(params, instance, noise):
    """From 0.03 to 11.4%, with instances whose good runs differ a hundredfold, as on Taillard's flow shops."""
    bad = 8 * (params["x"] > 0.7) + 3 * params["y"] ** 4
    return 1000 + 10 * min((0.03, 0.2, 2.5, 3.0)[instance % 4] * (1 + noise.random() / 10) + bad, 11.4)


@pytest.mark.parametrize("seed", range(3))
def test_estimates_and_bands_lie_among_the_losses_that_runs_had(tmp_path, seed):
    known = f"problem.best_known={{{','.join(f'{each}=1000' for each in range(12))}}}"
    study = custom_study(tmp_path, TWO, "search.runs=80", "search.minimize=gap", known, f"seed={seed}", instances=12)
    launch = drive(study, tmp_path, costing(heavy_tailed_gap))
    assert all(0.03 <= each.value <= 11.4 + 1e-9 for each in launch.trials)
    found = responses(study.arms[0], study.problems[0], seed, launch.stored, launch.winner)
    assert len(found) == 2 and all(0.03 <= each.curve.min() <= each.curve.max() <= 11.4 + 1e-9 for each in found)
    assert found[0].name == "x" and found[0].curve[1, -1] > found[0].curve[1, 0] + 3


def test_the_estimates_of_a_real_search_lie_among_its_gaps(tmp_path):
    """Its runs on flow shops have gaps from 0.03 to 11.4%, and the model once made billions of them."""
    rows = list(csv.DictReader(Path(__file__).with_name("flow-shop-search.csv").read_text().splitlines()))
    space = """
restart = ["none", "random", "kick"]
restart_after = { low = 0.03, high = 10.0, log = true, when = "restart != 'none'" }
kick_moves = { low = 1, high = 20, log = true, when = "restart == 'kick'" }
start = ["random", "sorted"]
move = ["mixed", "reverse", "insert", "swap"]
"""
    known = {row["instance"]: row["best_known"] for row in rows}
    keys = [f"problem.instances={list(known)}", "search.minimize=gap", f"search.runs={len(rows)}"]
    study = custom_study(tmp_path, space, *keys, *(f"problem.best_known.{name}={each}" for name, each in known.items()))
    types, runs = study.param_types(), []
    for number, row in enumerate(rows):
        params = json.dumps({name: kind(row[name]) for name, kind in types.items() if row[name]})
        seed = run_seed(study.seed, row["instance"], int(row["seed"]) % 1000, fresh=False)
        outcome = Outcome(True, float(row["cost"]), False, 1, 0.1)
        runs.append(
            StoredRun(
                f"s-{number}", "mine", "custom", "search", int(row["trial"]), row["instance"], seed, params, outcome
            )
        )
    launch = drive(study, tmp_path, lambda _: outcome, past_runs=runs)
    curves = [each.curve for each in responses(study.arms[0], study.problems[0], study.seed, runs, launch.winner)]
    values = np.r_[[each.value for each in launch.trials], np.hstack(curves).ravel()]
    assert len(launch.trials) == 1 + max(int(row["trial"]) for row in rows) and not launch.phase("search")
    assert 0.03 < values.min() < 2.5 < values.max() < 11.5


def test_a_band_holds_no_more_unmatched_edges_than_the_board_has(tmp_path):
    text = """
problem = { kind = "edge-matching", instance = "generated:16x16" }
budget.evaluations = 1000
search = { runs = 40, validation = 1 }
arms.sa = { algorithm = "annealing", space = "default" }
"""
    study = study_from(tmp_path, text)

    def run(plan):
        cost = 470 if plan.task.params["t_start"] > 1 else 90 + random.Random(plan.run_id).randrange(6)
        return Outcome(True, cost, False, 1000, 0.1, None, 480 - cost)

    launch = drive(study, tmp_path, run)
    curves = [each.curve for each in responses(study.arms[0], study.problems[0], 1, launch.stored, launch.winner)]
    assert 0 <= np.hstack(curves).min() < np.hstack(curves).max() <= 480
    assert all(0 <= each.value <= 480 for each in launch.trials)
