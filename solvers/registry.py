"""Every puzzle and algorithm by name. Modules load on first use."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from solvers.black_box import BLACK_BOX
from solvers.errors import InputError, match_name
from solvers.problem_type import ProblemType
from solvers.puzzles.base import Puzzle
from solvers.records import Instance

if TYPE_CHECKING:
    from solvers.algorithms.base import Algorithm
    from solvers.puzzles.model import Model

# Each package has `puzzle.PUZZLE` and `model.MODEL`.
PUZZLES = {
    "edge-matching": "solvers.puzzles.edge_matching",
    "polyomino": "solvers.puzzles.polyomino",
    "knights-tour": "solvers.puzzles.knights_tour",
    "queens": "solvers.puzzles.queens",
}

# Each module has `ALGORITHM`. One that lives in a puzzle's package suits that puzzle alone.
ALGORITHMS = {
    "genetic": "solvers.algorithms.genetic",
    "moea": "solvers.algorithms.moea",
    "hill-climbing": "solvers.algorithms.hill_climbing",
    "annealing": "solvers.algorithms.annealing",
    "tabu": "solvers.algorithms.tabu",
    "beam": "solvers.algorithms.beam",
    "backtracking": "solvers.puzzles.edge_matching.backtracking",
    "lns": "solvers.puzzles.edge_matching.lns",
    "population-tabu": "solvers.puzzles.queens.population_tabu",
}


def problem(kind: str) -> ProblemType:
    kind = match_name(kind, [*PUZZLES, BLACK_BOX.name], "problem")
    return puzzle(kind) if kind in PUZZLES else BLACK_BOX


def puzzle(problem: str) -> Puzzle:
    return import_module(f"{PUZZLES[match_name(problem, PUZZLES, 'problem')]}.puzzle").PUZZLE


def model(problem: str) -> "Model":
    return import_module(f"{PUZZLES[match_name(problem, PUZZLES, 'problem')]}.model").MODEL


def algorithms_for(problem: str) -> list[str]:
    homes = ("solvers.algorithms.", f"{PUZZLES[match_name(problem, PUZZLES, 'problem')]}.")
    return [name for name, module in ALGORITHMS.items() if module.startswith(homes)]


def algorithm(problem: str, name: str) -> "Algorithm":
    name = match_name(name, ALGORITHMS, "algorithm")
    if name not in algorithms_for(problem):
        raise InputError(f"{name} doesn't run on {problem}: choose from {', '.join(algorithms_for(problem))}")
    return import_module(ALGORITHMS[name]).ALGORITHM


def load_solvable(problem: str, spec: str | None, base: Path) -> Instance:
    return puzzle(problem).load_solvable(spec, base)
