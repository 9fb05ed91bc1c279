"""What users write: real costs of any size, several costs, NumPy, mistakes and edits."""

import itertools
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import solvers
from solvers import InputError
from tests.solvers.test_own import write
from tests.solvers.user_defined.problems import BITS, ORDERING, load, plain_cost
from tests.support import environment

MODULE = """import numpy as np
import solvers

def load(instance):
    return np.arange(8.0), np.arange(64).reshape(8, 8) % 7

{functions}

P = solvers.Problem(load=load, genome=solvers.Permutation(8), cost=cost{more})
"""
COST = "def cost(data, order):\n    return (data[0] * order).sum()\n"


def solved(tmp_path, functions, more="", **options):
    write(tmp_path, {"mine.py": MODULE.format(functions=functions, more=more)})
    return solvers.solve(f"{tmp_path}/mine.py:P", **{"evaluations": 3000} | options)


@pytest.mark.parametrize("algorithm", ["annealing", "hill-climbing"])
def test_the_defaults_give_the_same_search_at_any_scale_of_cost(algorithm):
    def at_scale(scale):
        problem = replace(ORDERING, load=lambda size: (load(size)[0] * scale, 0.75))
        result = solvers.solve(problem, 30, algorithm, evaluations=30_000)
        return result.cost / scale, result.solution

    assert at_scale(2.0**-50) == at_scale(1.0) == at_scale(2.0**60)


def test_a_given_temperature_is_in_the_units_of_the_cost():
    def cost(scale):
        problem = replace(ORDERING, load=lambda size: (load(size)[0] * scale, 0.75))
        result = solvers.solve(problem, 30, params={"t_start": 2 * scale, "t_end": scale}, evaluations=3000)
        assert result.params["calibration"] == "none"
        return result.cost / scale

    assert cost(2.0**-40) == cost(1.0)


def test_a_run_ends_at_the_target_and_nowhere_else():
    optimum = min(plain_cost("bits", 8, genome) for genome in itertools.product((0, 1), repeat=8))
    result = solvers.solve(replace(BITS, target=lambda data: optimum), 8, "tabu", evaluations=10**6)
    assert optimum < 0 and (result.solved, result.stop_reason) == (True, "solved") and result.evaluations < 1000


def test_a_right_change_is_accepted_where_rounding_is_all_that_is_left():
    def cost(data, bits):
        return bits[1] * 1.0

    def flip(data, bits, i):
        return (1 - 2 * bits[1]) * (i == 1) + (data[0] + data[1] - data[2])

    problem = solvers.Problem(load=lambda _: (0.1, 0.2, 0.3), genome=solvers.Bits(3), cost=cost, changes={"flip": flip})
    assert solvers.solve(problem, algorithm="hill-climbing", evaluations=500).cost == 0


def test_named_costs_are_weights_and_moea_returns_their_front():
    def gain(data, bits):
        return -(np.abs(data[0][0]) * bits).sum()

    def weight(data, bits):
        return (np.abs(data[0][1]) * bits).sum()

    def more_weight(data, bits, i):
        return abs(data[0][1, i]) * (1 - 2 * bits[i])

    problem = replace(BITS, cost={"gain": gain, "weight": weight}, changes={"flip": {"weight": more_weight}})
    points = np.array(
        [[f(load(10), np.array(bits)) for f in (gain, weight)] for bits in itertools.product((0, 1), repeat=10)]
    )
    front = sorted(point.tolist() for point in points if (points <= point).all(axis=1).sum() == 1)
    result = solvers.solve(problem, 10, "moea", evaluations=30_000)
    assert np.array([list(member["costs"].values()) for member in result.front]) == pytest.approx(np.array(front))
    assert result.cost == pytest.approx(points.sum(axis=1).min()) == sum(result.metrics.values())
    assert solvers.solve(problem, 10, evaluations=3000).cost == pytest.approx(result.cost)
    lopsided = solvers.solve(
        problem, 10, "hill-climbing", {"w_gain": 0, "start": "lowest", "restart": "none"}, evaluations=99
    )
    assert lopsided.solution == [0] * 10

    full = np.array(
        [list(member["costs"].values()) for member in solvers.solve(problem, 60, "moea", evaluations=50_000).front]
    )
    assert len(full) > 90 and all((full <= point).all(axis=1).sum() == 1 for point in full)


def test_ordinary_numpy_and_plain_helpers_compile(tmp_path):
    write(tmp_path, {"helpers.py": "import numba\n\n@numba.njit\ndef half(x):\n    return x / 2\n"})
    functions = """import helpers

def ring(table, order):
    return table[order, np.roll(order, -1)].sum()

def cost(data, order):
    return helpers.half(ring(data[1], order)) + np.diag(data[1][np.ix_(order, order[::-1])]).max() + np.zeros(3).sum()
"""
    table = np.arange(64).reshape(8, 8) % 7
    result = solved(tmp_path, functions)
    order = np.array(result.solution)
    assert result.cost == table[order, np.roll(order, -1)].sum() / 2 + table[order, order[::-1]].max()


@pytest.mark.parametrize(
    ("functions", "more", "words"),
    [
        (
            "def cost(data, order):\n    x = 1\n    return np.apply_along_axis(sum, 0, order)",
            "",
            ["can't compile cost", "line 9: return np.app"],
        ),
        ("def cost(data, order):\n    return data[0][order[0] + 1]", "", ["IndexError", "mine.py, line 8"]),
        ("def cost(data, order):\n    return data[0][order + 1].sum()", "", ["IndexError", "mine.py, line 8"]),
        ("def cost(data, order):\n    return order", "", ["must return a number", "line 7"]),
        ("def cost(order):\n    return 1", "", ["must take (data, genome)"]),
        ("def cost(data, order):\n    return np.log(order[0])", "", ["gave -inf"]),
        ("def cost(data, order):\n    order[0] = 0\n    return 1", "", ["changes its genome"]),
        (
            COST
            + "def swap(data, order, i, j):\n    return (data[0][i] - data[0][j]) * (order[j] - order[i]) * (j > 1)",
            ', changes={"swap": swap}',
            ["the move swap", "i = 0, j = 1", "the cost goes from"],
        ),
        (COST, ', changes={"swop": cost}', ["did you mean 'swap'", "line 11"]),
        (COST, ', changes={"flip": cost}', ["choose from swap, insert, reverse"]),
        (COST + "def load(instance):\n    return {'a': 1}", "", ["load's result is a dict"]),
        (COST + "def load(instance):\n    return 1 / 0", "", ["ZeroDivisionError", "line 10: return 1 / 0"]),
    ],
)
def test_a_mistake_gets_a_short_message_with_its_line(tmp_path, functions, more, words):
    with pytest.raises(InputError) as refusal:
        solved(tmp_path, functions, more)
    assert all(word in str(refusal.value) for word in words) and len(str(refusal.value)) < 500, str(refusal.value)


@pytest.mark.parametrize(
    ("functions", "more", "words"),
    [
        (
            "def cost(data, order):\n    c = (data[0] * order).sum()\n    return c + data[0][99 * (c == 58)]",
            "",
            "line 9",
        ),
        (
            COST + "def swap(data, order, i, j):\n    change = (data[0][i] - data[0][j]) * (order[j] - order[i])\n"
            "    return change - (cost(data, order) == 57)",
            ', changes={"swap": swap}',
            "swap.* is wrong for some move",
        ),
    ],
)
def test_a_fault_that_only_good_solutions_show_still_ends_the_run(tmp_path, functions, more, words):
    with pytest.raises(InputError, match=words):
        solved(tmp_path, functions, more, evaluations=20_000)


def test_the_cache_serves_a_later_process_and_notices_every_edit(tmp_path):
    program = (
        "import json, numba.core.event as event, solvers\n"
        "with event.install_recorder('numba:run_pass') as passes:\n"
        "    cost = solvers.solve('mine:P', algorithm='hill-climbing', evaluations=1).cost\n"
        "print(json.dumps([cost, len(passes.buffer) > 0]))"
    )

    def run(factor, offset):
        functions = f"import helper\n\ndef cost(data, order):\n    return {factor} * helper.value()  # {tmp_path}"
        helper = f"OFFSET = {offset}\nTAG = {hash(tmp_path)}\ndef value():\n    return OFFSET + 0 * TAG"
        write(tmp_path, {"mine.py": MODULE.format(functions=functions, more=""), "helper.py": helper})
        return json.loads(subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=environment()))

    assert [run(2, 3), run(2, 3), run(5, 3), run(5, 4)] == [[6, True], [6, False], [15, True], [20, True]]
