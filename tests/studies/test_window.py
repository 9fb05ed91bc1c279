"""How many runs a search keeps under way, on a cluster of a given size."""

import random
import threading
from collections import Counter
from contextlib import closing

import pytest

from solvers.values.records import Resources
from studies.searching.model.surrogate import Observations
from studies.searching.planner import Planner
from sweep.launching.windows import window_advice
from tests.studies.driving import costing, custom_study, drive

SPACE = "x = { low = 0.0, high = 1.0 }\ndefaults.x = 0.1"
BOWL = costing(lambda params, _, noise: (params["x"] - 0.7) ** 2 + noise.random() / 100)
TIMED = "budget.seconds=1"
ONE = Resources()


class Cluster:
    def __init__(self, study, folder):
        self.planner = Planner(study, folder / "optuna.journal", [], [])
        self.under_way, self.plans, self._random = [], {}, random.Random(0)

    def step(self):
        """Take all that is offered, finish one of the older runs, and return how many were under way."""
        while plan := self.planner.take():
            self.under_way.append(plan)
            self.plans[plan.run_id] = plan
        count = len(self.under_way)
        plan = self.under_way.pop(self._random.randrange(1 + count // 2))
        self.planner.finish(plan.run_id, BOWL(plan))
        return count

    def close(self):
        self.planner.close()


@pytest.mark.parametrize("sampler", ["model", "tpe", "cmaes"])
def test_a_timed_search_follows_the_cluster_as_it_grows_and_shrinks(tmp_path, sampler):
    study = custom_study(tmp_path, SPACE, TIMED, f"search.sampler={sampler}", "search.runs=600", "search.repeats=2")
    with closing(Cluster(study, tmp_path)) as cluster:
        for slots in (30, 70, 20):
            cluster.planner.slots = {ONE: slots}
            counts = [cluster.step() for _ in range(90)]
            assert slots <= min(counts[1:]) and max(counts[60:]) <= 1.15 * slots + 16
        while not cluster.planner.done:
            cluster.step()
    winner = next(plan for plan in cluster.plans.values() if plan.phase == "validation")
    assert winner.task.params["x"] == pytest.approx(0.7, abs=0.1)


@pytest.mark.parametrize(
    ("keys", "most"), [((), 8), ((TIMED, "search.window=12"), 12), ((TIMED,), 120 // 6 + 4)], ids=str
)
def test_a_large_cluster_overrides_no_window_and_leaves_a_search_runs_to_learn_from(tmp_path, keys, most):
    study = custom_study(tmp_path, SPACE, "search.runs=120", *keys)
    with closing(Cluster(study, tmp_path)) as cluster:
        cluster.planner.slots = {ONE: 1000}
        counts = [cluster.step() for _ in range(80)]
    assert most - 4 <= max(counts[20:]) <= most


def test_arms_share_the_slots_by_what_their_runs_need(tmp_path):
    wide = f'{SPACE}\n[arms.wide]\ncommand = ["{{python}}", "{{params}}"]\nresources.cores = 4\n{SPACE}'
    study = custom_study(tmp_path, wide, TIMED, "search.runs=600")
    with closing(Cluster(study, tmp_path)) as cluster:
        cluster.planner.slots = {ONE: 200, Resources(4): 50}
        for _ in range(60):
            cluster.step()
    runs = Counter(plan.arm for plan in cluster.under_way)
    assert 196 <= runs["mine"] + 4 * runs["wide"] <= 230 and min(runs.values()) > 25


def test_runs_are_handed_out_while_the_model_is_being_fitted(tmp_path, monkeypatch):
    fit, may_end, began = Observations.fitted_kernel, threading.Event(), threading.Event()

    def slow_fit(seen):
        if len(seen.runs.slots) == 90:
            began.set()
            assert may_end.wait(60)
        return fit(seen)

    monkeypatch.setattr(Observations, "fitted_kernel", slow_fit)
    study = custom_study(tmp_path, SPACE, TIMED, "search.runs=300")
    with closing(Cluster(study, tmp_path)) as cluster, cluster.planner.fitting_in_background():
        cluster.planner.slots = {ONE: 20}
        counts = [cluster.step() for _ in range(125)]
        assert began.wait(60)
        may_end.set()
    assert min(counts) >= 20


def test_neither_the_cluster_nor_the_second_thread_changes_a_repeatable_search(tmp_path):
    study = custom_study(tmp_path, SPACE, "search.runs=120", "search.window=24")
    with closing(Cluster(study, tmp_path)) as cluster, cluster.planner.fitting_in_background():
        cluster.planner.slots = {ONE: 100}
        while not cluster.planner.done:
            cluster.step()
    assert cluster.plans == drive(study, tmp_path, BOWL).plans


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (("search.runs=600",), "Set search.window = 128, or up to 1024"),
        (("search.sampler=tpe", "search.trials=600"), "Set search.window = 64,"),
        ((TIMED, "search.runs=600", "search.window=8"), "search.window = 128, or leave it out"),
        ((TIMED, "search.runs=120"), "only 20 runs be under way"),
        ((TIMED, "search.runs=600"), None),
        (("search.runs=600", "search.window=128"), None),
    ],
)
def test_a_launch_names_the_window_that_would_fill_the_cluster(tmp_path, keys, words):
    advice = window_advice(custom_study(tmp_path, SPACE, *keys), {ONE: 64}, 64)
    assert advice is None if words is None else words in advice
