"""A cost that uses Numba's own decorators gives what it gives in Python."""

import importlib
import json
import subprocess
import sys

import numpy as np
import pytest

import solvers
from solvers import InputError
from tests.support import environment

MODULE = """import numba
import numpy as np
import solvers
from numba.experimental import jitclass
from numba.extending import overload, register_jitable

TABLE = np.arange(256.0)

{functions}

P = solvers.Problem(load=lambda _: np.zeros(1), genome=solvers.Bits(4), cost=cost)
"""
COST = "\ndef cost(data, bits):\n    return helper(300 + bits.sum())"
LOW_BYTE = "@numba.njit('uint8(int64)')\ndef low_byte(x):\n    return x\n"

# The lowest cost, and the functions.
CASES = {
    "signature": (44, LOW_BYTE + "helper = low_byte" + COST),
    "argument": (44, "@numba.njit(['int64(uint8)'])\ndef helper(x):\n    return x" + COST),
    "locals": (44, "@numba.njit(locals={'y': numba.uint8})\ndef helper(x):\n    y = x\n    return y" + COST),
    "error_model": (7, "@numba.njit(error_model='numpy')\ndef helper(x):\n    return min(7.0, x / (x - x))" + COST),
    "fastmath": (
        0,
        "@numba.njit(fastmath={'nnan', 'ninf'})\ndef helper(x):\n    return x != x\n"
        "def cost(data, bits):\n    return int(helper(data[0] * np.inf))",
    ),
    "nested": (45, LOW_BYTE + "@numba.njit\ndef helper(x):\n    return low_byte(x) + 1" + COST),
    "index": (44, LOW_BYTE + "def helper(x):\n    return TABLE[low_byte(x)]" + COST),
    "closure": (44, "def made(f):\n    return lambda x: f(x)\n" + LOW_BYTE + "helper = made(low_byte)" + COST),
    "inline": (44, "@numba.njit('uint8(int64)', inline='always')\ndef helper(x):\n    return x" + COST),
    "recursion": (300, "@numba.njit('i8(i8)')\ndef helper(x):\n    return helper(x - 1) + 1 if x else 0" + COST),
    "two of one function": (
        344,
        "def same(x):\n    return x\nbyte, whole = numba.njit('uint8(int64)')(same), numba.njit(same)\n"
        "def helper(x):\n    return int(byte(x)) + whole(x)" + COST,
    ),
    "cost itself": (
        44,
        "@numba.njit('uint8(float64[:], int64[:])')\ndef cost(data, bits):\n    return 300 + bits.sum()",
    ),
    "vectorize": (44, "@numba.vectorize(['uint8(int64)'])\ndef helper(x):\n    return x" + COST),
    "vectorize of a helper": (44, LOW_BYTE + "@numba.vectorize\ndef helper(x):\n    return low_byte(x)" + COST),
    "cfunc": (
        44,
        "@numba.cfunc('uint8(int64)')\ndef byte(x):\n    return x\nhelper = numba.njit(lambda x: byte(x))" + COST,
    ),
    "jitclass": (
        44,
        "@jitclass([('x', numba.uint8)])\nclass Byte:\n    def __init__(self, x):\n        self.x = x\n"
        "helper = numba.njit(lambda x: Byte(x).x)" + COST,
    ),
    "overload": (
        44,
        "def byte(x):\n    pass\n@overload(byte)\ndef _byte(x):\n    return lambda x: x % 256\n"
        "helper = numba.njit(lambda x: byte(x))" + COST,
    ),
    "register_jitable": (44, "@register_jitable\ndef helper(x):\n    return x % 256" + COST),
}


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("case", CASES)
def test_a_helper_gives_the_same_as_in_python(case, tmp_path, monkeypatch):
    (lowest, functions), name = CASES[case], case.replace(" ", "_") + "_case"
    (tmp_path / f"{name}.py").write_text(MODULE.format(functions=functions))
    result = solvers.solve(f"{tmp_path}/{name}.py:P", algorithm="hill-climbing", evaluations=200)
    monkeypatch.syspath_prepend(tmp_path)
    assert result.cost == importlib.import_module(name).cost(np.zeros(1), np.array(result.solution)) == lowest


@pytest.mark.parametrize(
    ("functions", "words"),
    [
        ("@numba.njit('float64(int64)', boundscheck=False)\ndef helper(x):\n    return TABLE[x]" + COST, "IndexError"),
        (
            "@numba.njit('int64(int32[:])')\ndef f(x):\n    return 1\ndef cost(data, bits):\n    return f(bits)",
            "line 13",
        ),
        ("@numba.njit('int64(float64[:], int32[:])')\ndef cost(data, bits):\n    return 1", "signature.*int64"),
    ],
)
def test_a_declared_helper_has_its_indices_and_its_types_checked(functions, words, tmp_path):
    (tmp_path / "mine.py").write_text(MODULE.format(functions=functions))
    with pytest.raises(InputError, match=words):
        solvers.solve(f"{tmp_path}/mine.py:P", algorithm="hill-climbing", evaluations=1)


def test_an_edit_to_a_declaration_alone_is_noticed(tmp_path):
    def costs(kind):
        for name, decorator in {"a": f"njit('{kind}(int64)')", "b": f"vectorize(['{kind}(int64)'])"}.items():
            functions = f"@numba.{decorator}\ndef helper(x):\n    return x" + COST
            (tmp_path / f"{name}.py").write_text(MODULE.format(functions=functions))
        program = (
            "import solvers\n"
            "print([solvers.solve(f'{each}:P', None, 'hill-climbing', evaluations=200).cost for each in 'ab'])"
        )
        return json.loads(subprocess.check_output([sys.executable, "-Bc", program], cwd=tmp_path, env=environment()))

    assert [costs("uint8"), costs("uint16")] == [[44, 44], [300, 300]]
