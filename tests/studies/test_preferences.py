"""Groups of instances that want different settings, against formulas whose best settings are known."""

import numpy as np
import pytest

from studies.records import Outcome
from studies.searching.model.run_log import RunLog
from studies.searching.objective import Objective
from studies.searching.preferences import disagreements
from studies.spaces.space import Space
from tests.benchmarks import instance_groups as made
from tests.studies.driving import custom_study


def numbers(group):
    return {int(each.name) for each in group}


def test_a_feature_names_the_groups_and_each_gets_its_value(tmp_path):
    found, *others = made.found_in(tmp_path, made.two_groups, 12, "search.runs=250")
    assert (found.parameter, found.split, others) == ("x", ("odd", 0), [])
    assert list(map(numbers, found.groups)) == [set(range(0, 12, 2)), set(range(1, 12, 2))]
    assert found.wanted == pytest.approx((0.2, 0.8), abs=0.15)


def test_without_a_feature_that_fits_the_instances_are_listed_with_their_choices(tmp_path):
    def cost(params, instance, noise):
        return (params["kind"] != ("a" if instance in (0, 3, 7) else "c")) + noise.gauss(0, 0.1)

    keys = ("search.sampler=random", "search.racing=false", "search.repeats=1", "search.trials=40")
    (found,) = made.found_in(tmp_path, cost, 8, *keys)
    assert found.parameter == "kind" and found.split is None
    assert dict(zip(found.wanted, map(numbers, found.groups), strict=True)) == {"a": {0, 3, 7}, "c": {1, 2, 4, 5, 6}}


@pytest.mark.parametrize("cost", [made.alike, made.unlike_scales, made.seedless])
def test_instances_with_one_best_setting_are_not_told_apart(tmp_path, cost):
    keys = [("search.runs=150", f"search.sampler={sampler}") for sampler in ("model", "random", "random", "tpe")]
    assert not any(made.found_in(tmp_path, cost, 8, f"seed={seed}", *each) for seed, each in enumerate(keys))


@pytest.mark.parametrize("effect", [0, 1])
def test_one_parameter_is_found_among_three_hundred(tmp_path, effect):
    text = "\n".join(f"p{each} = {{ low = 0.0, high = 1.0 }}" for each in range(300))
    study, random = custom_study(tmp_path, text, instances=20), np.random.default_rng(0)
    space, objective = Space(study.arms[0], study.problems[0]), Objective(study.problems[0], study.arms[0].budget, 1)
    log = RunLog(space, objective)
    for number, point in enumerate(random.random((600, 300))):
        log.add(number, space.accept(space.at(point)), slot := number // 4)
        cost = point[:5].sum() / 4 + effect * point[17] * (-1) ** slot + random.normal(0, 0.1)
        log.finish(number, Outcome(True, cost, False, 1, 0.1))
    assert [each.parameter for each in disagreements(space, objective, log)] == ["p17"] * effect


@pytest.mark.parametrize("split", [False, True])
def test_a_large_difference_on_a_choice_shows_in_the_few_seeds_that_compare_its_values(tmp_path, split):
    study = custom_study(tmp_path, 'mode = ["a", "b", "c"]\nx = { low = 0.0, high = 1.0 }', instances=6)
    space, objective = Space(study.arms[0], study.problems[0]), Objective(study.problems[0], study.arms[0].budget, 1)
    log, random = RunLog(space, objective), np.random.default_rng(0)
    rounds = ["aaac", "bccc", "bbbb", "cbbb", "cccc", "bbbb"]  # As in a search, most runs on a seed are alike.
    runs = [(6 * turn + place, mode) for turn, modes in enumerate(rounds) for place in range(6) for mode in modes]
    for number, (slot, mode) in enumerate(runs):
        log.add(number, space.accept({"mode": mode, "x": (x := random.random())}), slot)
        cost = 2 + (mode != "cb"[split and slot % 2]) + (x - 0.5) ** 2 + random.normal(0, 0.05)
        log.finish(number, Outcome(True, cost, False, 1, 0.1))
    found = [dict(zip(each.wanted, each.groups, strict=True)) for each in disagreements(space, objective, log)]
    assert found == [{"c": list(objective.instances[::2]), "b": list(objective.instances[1::2])}] * split
