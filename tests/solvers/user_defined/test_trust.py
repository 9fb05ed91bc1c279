"""A stored cost rests on the data as it was loaded, and large whole costs are compared exactly."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import solvers
from solvers import InputError, api, registry

ROOT = Path(__file__).parents[3]


def load_jobs(_):
    return *np.random.default_rng(1).integers(1, 100, (2, 12)), np.full(12, np.nan)


def waiting(data, order):
    """It uses the last array as scratch space."""
    times, weights, ends = data
    now = total = 0
    for job in order:
        now += times[job]
        ends[job] = now
    for job in order:
        total += weights[job] * int(ends[job])
    return total


def sorting(data, order, rng):
    data[0].sort()


def drifting(data, order, rng):
    data[1][order[0]] += 1
    order[0] += 100 * (data[1][order[0]] > 100)


def rarely_writing(data, order, rng):
    if rng.random() < 3e-4:
        data[1][0] += 1


def near_by_zeroing(data):
    data[0][:] = 0
    return np.zeros((12, 1), int)


JOBS = solvers.Problem(load=load_jobs, genome=solvers.Permutation(12), cost=waiting)


def solve(problem, instance=None, evaluations=5000):
    return solvers.solve(problem, instance, "hill-climbing", evaluations=evaluations)


def test_scratch_space_in_the_data_is_allowed():
    data = load_jobs(None)
    assert solve(JOBS).cost == waiting(data, np.argsort(data[0] / data[1]))


@pytest.mark.parametrize(
    ("part", "name"),
    [
        ({"starts": {"a": sorting}}, "sorting"),
        ({"moves": {"a": drifting}}, "drifting"),
        ({"near": near_by_zeroing}, "near"),
    ],
)
def test_the_trial_run_names_the_part_that_changes_the_data(part, name):
    with pytest.raises(InputError, match=f"{name} must leave the data as it is"):
        solve(replace(JOBS, **part))


def test_a_rare_change_of_the_data_fails_its_run_and_no_later_one():
    instance = registry.load_solvable(replace(JOBS, starts={"rare": rarely_writing}), None, Path())
    with pytest.raises(InputError, match="the search calls must leave the data as it is"):
        api.plan(instance, "hill-climbing", {"restart": "random"}, 10**7, None, 1).run()
    result = api.plan(instance, "hill-climbing", {"start": "random"}, 100, None, 1).run()
    assert result.cost == waiting(load_jobs(None), result.solution)


def flip(data, bits, i):
    """Wrong by the data's error, where at most so many bits are set."""
    return 1 - 2 * bits[i] - data[1] * (0 < bits.sum() <= data[2])


ONES = solvers.Problem(
    load=lambda text: tuple(int(float(word)) for word in text.split()),
    genome=solvers.Bits(200),
    cost=lambda data, bits: data[0] + bits.sum(),
    changes={"flip": flip},
    target=lambda data: data[0],
)


@pytest.mark.parametrize("offset", [10**12, -(10**12), 2**53 - 1000])
def test_large_whole_costs_are_compared_exactly(offset):
    result = solve(ONES, f"{offset} 0 0", 10**5)
    assert (result.cost, result.solved, result.stop_reason) == (offset, True, "solved")
    with pytest.raises(InputError, match="disagrees"):
        solve(ONES, f"{offset} 1 200")


def test_a_rare_wrong_change_of_a_large_whole_cost_fails_its_run():
    def rarely_wrong(data, bits, i):
        return 1 - 2 * bits[i] - 70 * (bits.sum() == 2 and bits[i] == 1)

    with pytest.raises(InputError, match="is wrong for some move"):
        solve(replace(ONES, changes={"flip": rarely_wrong}), "1e12 0 0")


def test_a_target_that_only_rounding_reaches_is_not_called_solved():
    def rounded(data, bits, i):
        return 1 - 2 * bits[i] - 5e-8

    problem = replace(ONES, cost=lambda data, bits: data[0] + bits.sum() + 1e-6, changes={"flip": rounded})
    result = solvers.solve(problem, "1000 0 0", "hill-climbing", {"restart": "none"}, evaluations=10**5)
    assert (result.cost, result.solved, result.stop_reason) == (1000 + 1e-6, False, "returned")


def test_a_start_need_not_change_the_only_genome_there_is():
    def start(data, order, rng):
        order[:] = 0
        order = order[::-1]

    assert solve(replace(JOBS, genome=solvers.Permutation(1), starts={"mine": start})).solution == [0]


def test_the_colouring_example_says_where_the_colours_belong(tmp_path):
    (graph := tmp_path / "DSJC125.5.col").write_text("p edge 2 1\ne 1 2\n")
    with pytest.raises(InputError, match="colours belongs in the file's name"):
        solve(f"{ROOT}/examples/colouring/colouring.py:COLOURING", str(graph))
