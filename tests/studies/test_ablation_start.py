"""An ablation from a setting that the user names."""

import pytest

from solvers import InputError
from studies.searching.ablation import Ablation, Walk, named_start
from tests.studies.driving import costing, custom_study

SPACE = """
x = { low = 0.0, high = 1.0 }
mode = ["a", "b"]
y = { low = 1, high = 9, when = "mode == 'b'" }
search.forbid = ["x > 5"]
"""


def test_a_walk_needs_no_defaults_and_may_start_outside_the_ranges(tmp_path):
    study = custom_study(tmp_path, SPACE)
    (arm,), (problem,) = study.arms, study.problems
    winner = {"x": 0.5, "mode": "b", "y": 3}
    assert arm.baseline is None
    planner = Ablation([Walk(study, arm, named_start(arm, problem, {"X": "2", "mode": "a"}), winner, 10, 1)], [])
    run, path = costing(lambda params, *_: 10 * params["x"] + (params["mode"] == "a")), {}
    while plan := planner.take():
        path |= {plan.trial: plan.task.params} if plan.phase == "ablation" else {}
        planner.finish(plan.run_id, run(plan))
    assert path == {0: {"x": 2, "mode": "a"}, 1: {"x": 0.5, "mode": "a"}, 2: winner}


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"x": "1", "mode": "b"}, "add --from y=VALUE"),
        ({"x": "much", "mode": "a"}, "x: expected a number"),
        ({"x": "1", "mode": "c"}, "unknown choice 'c'"),
        ({"x": "1", "node": "a"}, "did you mean 'mode'"),
        ({"x": "6", "mode": "a"}, "may not run"),
    ],
)
def test_a_wrong_start_is_refused(tmp_path, given, words):
    study = custom_study(tmp_path, SPACE)
    with pytest.raises(InputError, match=words):
        named_start(study.arms[0], study.problems[0], given)
