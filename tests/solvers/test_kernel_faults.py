"""A fault in a built-in algorithm is ours. These tests make one by damaging a genome on its way to the verifier."""

import subprocess
import sys
from dataclasses import replace

import pytest

import solvers
from solvers import InputError, registry
from solvers.problems.user_defined.compiled import CompiledUserProblem
from solvers.values.errors import KernelFault
from tests.solvers.user_defined.problems import ORDERING
from tests.support import environment

OURS = "a fault in sweep's own kernels, not in your input"


def damage(monkeypatch, kind, how):
    decode = kind.decode
    monkeypatch.setattr(kind, "decode", lambda *arguments: how(decode(*arguments)))


@pytest.mark.parametrize("params", [{}, {"start_from": "annealing"}])
@pytest.mark.parametrize(
    ("puzzle", "instance", "how", "words"),
    [
        ("edge-matching", "generated:8x8", lambda rows: [rows[0], *rows[:-1]], "the verifier refuses"),
        ("queens", "50", lambda rows: list(range(len(rows))), "the verifier finds 1225"),
    ],
)
def test_an_illegal_or_miscounted_solution_of_a_puzzle_is_our_fault(monkeypatch, puzzle, instance, how, words, params):
    damage(monkeypatch, type(registry.compiled(puzzle)), how)
    with pytest.raises(KernelFault, match=f"{OURS}.*{words}") as raised:
        solvers.solve(puzzle, instance, "hill-climbing", params, evaluations=100)
    assert not isinstance(raised.value, InputError)


@pytest.mark.parametrize(
    ("problem", "how", "words"),
    [
        (ORDERING, lambda order: [order[1], *order[1:]], "is missing"),
        (replace(ORDERING, changes=None), lambda order: order[::-1], "but in full it is"),
    ],
)
def test_so_is_an_illegal_genome_or_a_wrong_cost_without_change_functions(monkeypatch, problem, how, words):
    damage(monkeypatch, CompiledUserProblem, how)
    with pytest.raises(KernelFault, match=f"{OURS}.*{words}"):
        solvers.solve(problem, 12, "hill-climbing", evaluations=100)


@pytest.mark.parametrize(
    "command",
    [
        ["solve", "queens", "--instance", "50", "--algorithm", "hill-climbing"],
        ["launch", "study.toml", "--cpus", "1", "--no-dashboard"],
    ],
    ids=["solve", "launch"],
)
def test_a_command_says_so_and_ends_with_code_1(tmp_path, command):
    (tmp_path / "study.toml").write_text(
        'problem = { kind = "queens", instance = "50" }\nbudget.evaluations = 100\narms.a.algorithm = "hill-climbing"'
    )
    # Every process that the command starts imports this, Ray's workers too.
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(
        "from solvers.problems.puzzles.queens.puzzle import PUZZLE\n"
        "verify = PUZZLE.verify\n"
        "PUZZLE.verify = lambda instance, rows: verify(instance, rows[1:])\n"
    )
    variables = environment()
    variables["PYTHONPATH"] += f":{tmp_path / 'site'}"
    done = subprocess.run(
        [sys.executable, "-m", "sweep", *command], cwd=tmp_path, env=variables, capture_output=True, text=True
    )
    output = done.stdout + done.stderr
    assert done.returncode == 1 and OURS in output and "Traceback" not in output, output
