"""Every puzzle and algorithm by name. Modules load on first use."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from solvers.errors import InputError, match_name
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
    """Load an instance to search on, refusing one that is known to have no solution."""
    kind = puzzle(problem)
    instance = kind.load(kind.default_instance if spec is None else spec, base)
    if reason := kind.obstacle(instance):
        raise InputError(f"{kind.name} {instance.name} has no solution: {reason}")
    return instance
