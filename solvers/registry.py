"""Every puzzle and algorithm by name. Modules load on first use."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from solvers.problems.base import ProblemType
from solvers.problems.black_box import BLACK_BOX
from solvers.problems.puzzles.base import Puzzle
from solvers.problems.user_defined.problem import Problem
from solvers.values.errors import InputError, match_name
from solvers.values.files import File
from solvers.values.records import Instance, Shape

if TYPE_CHECKING:
    from solvers.algorithms.base import Algorithm
    from solvers.problems.compiled import CompiledProblem

# Each package has `puzzle.PUZZLE` and `compiled.COMPILED`.
PUZZLES = {
    "edge-matching": "solvers.problems.puzzles.edge_matching",
    "polyomino": "solvers.problems.puzzles.polyomino",
    "knights-tour": "solvers.problems.puzzles.knights_tour",
    "queens": "solvers.problems.puzzles.queens",
}

# Each module has `ALGORITHM`. One that lives in a problem's package suits that problem alone.
ALGORITHMS = {
    "genetic": "solvers.algorithms.genetic",
    "moea": "solvers.algorithms.moea",
    "hill-climbing": "solvers.algorithms.hill_climbing",
    "annealing": "solvers.algorithms.annealing",
    "tabu": "solvers.algorithms.tabu",
    "beam": "solvers.algorithms.beam",
    "backtracking": "solvers.problems.puzzles.edge_matching.backtracking",
    "lns": "solvers.problems.puzzles.edge_matching.lns",
    "population-tabu": "solvers.problems.puzzles.queens.population_tabu",
    "iterated-greedy": "solvers.problems.user_defined.iterated_greedy",
}
_USER_DEFINED = "solvers.problems.user_defined"
_FOR_USER_DEFINED = ALGORITHMS | {"tabu": f"{_USER_DEFINED}.tabu"}


def problem(kind: str) -> ProblemType:
    """By its name in results. One of the user's own has a colon in that."""
    if ":" in kind:
        from solvers.problems.user_defined.kind import OwnProblem

        return OwnProblem(kind)
    kind = match_name(kind, [*PUZZLES, BLACK_BOX.name], "problem")
    return puzzle(kind) if kind in PUZZLES else BLACK_BOX


def open_problem(given: str | Problem, base: Path, files: Mapping[str, File] | None = None) -> ProblemType:
    """As the user names it, and ready to load instances."""
    if isinstance(given, str) and ":" not in given:
        return problem(given)
    from solvers.problems.user_defined.kind import open_problem

    return open_problem(given, base, files or {})


def puzzle(problem: str) -> Puzzle:
    return import_module(f"{PUZZLES[match_name(problem, PUZZLES, 'problem')]}.puzzle").PUZZLE


def compiled(problem: str, shape: Shape | None = None) -> "CompiledProblem":
    if shape:
        from solvers.problems.user_defined.compiled import compiled_of

        return compiled_of(shape)
    return import_module(f"{PUZZLES[match_name(problem, PUZZLES, 'problem')]}.compiled").COMPILED


def algorithms_for(problem: str) -> list[str]:
    home = _USER_DEFINED if ":" in problem else PUZZLES[match_name(problem, PUZZLES, "problem")]
    return [name for name, module in ALGORITHMS.items() if module.startswith(("solvers.algorithms.", f"{home}."))]


def algorithm(problem: str, name: str) -> "Algorithm":
    name = match_name(name, ALGORITHMS, "algorithm")
    if name not in algorithms_for(problem):
        raise InputError(f"{name} doesn't run on {problem}: choose from {', '.join(algorithms_for(problem))}")
    return import_module((_FOR_USER_DEFINED if ":" in problem else ALGORITHMS)[name]).ALGORITHM


def load_solvable(problem: str | Problem, spec: str | None, base: Path) -> Instance:
    """Load an instance for the built-in algorithms, refusing one that is known to have no solution."""
    return searchable(problem, base).load_one(spec, base)


def searchable(problem: str | Problem, base: Path) -> ProblemType:
    """Any but a black box."""
    return puzzle(problem) if isinstance(problem, str) and ":" not in problem else open_problem(problem, base)
