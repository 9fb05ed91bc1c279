"""Hill climbing that goes on from its local optima."""

from statistics import mean

import pytest

import solvers
from solvers import registry
from tests.solvers.test_contract import solve


@pytest.mark.parametrize("problem", registry.PUZZLES)
@pytest.mark.parametrize("restart", ["kick", "random"])
def test_restarts_keep_the_budget_and_the_best(problem, restart):
    for evaluations in (3, 500, 4001):
        result = solve(problem, "hill-climbing", {"restart": restart, "restart_after": 0.001}, evaluations=evaluations)
        assert result.solved or (result.evaluations, result.trace[-1]["cost"]) == (evaluations, result.cost)


def test_kicks_use_the_budget_that_a_plain_climb_leaves():
    def runs(restart):
        params = {"move": "sweep", "restart": restart}
        return [
            solvers.solve("edge-matching", "generated:6x6", "hill-climbing", params, evaluations=200_000, seed=seed)
            for seed in range(5)
        ]

    plain, kicked = runs("none"), runs("kick")
    assert {run.stop_reason for run in plain} == {"local-optimum"} and {run.evaluations for run in kicked} == {200_000}
    assert mean(run.cost for run in kicked) < 0.8 * mean(run.cost for run in plain)
