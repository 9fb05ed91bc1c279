"""A definition's problem and instances, loaded and compiled. A process does that once for each."""

import functools
import math
import reprlib
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from solvers.problems.user_defined.data import leaves, normalised, words_of
from solvers.problems.user_defined.faults import raised, users_code
from solvers.problems.user_defined.functions import CompiledFunction
from solvers.problems.user_defined.problem import MOVES, Genome, Problem, target_of
from solvers.user_code.workspace import placed_file, workspace_of
from solvers.values.errors import InputError
from solvers.values.records import Definition, Instance

KEPT_BYTES = 256 * 2**20
"""Of the data of instances that were used lately."""

_problems: dict[object, Problem] = {}
_instances: dict[object, "Loaded"] = {}


class Loaded:
    """One instance."""

    def __init__(self, problem: Problem, instance: Instance, copies: str | None) -> None:
        self.problem, self.instance, self._copies = problem, instance, copies
        with self.running("load"), tempfile.TemporaryDirectory(prefix="sweep-instance-") as folder:
            given = placed_file(instance, Path(folder), copies) if instance.file else instance.content or None
            self.data = normalised(problem.load(given))
        with self.running("genome"):
            genome = problem.genome if isinstance(problem.genome, Genome) else problem.genome(self.data)
            if not isinstance(genome, Genome):
                raise InputError(f"expected solvers.Permutation, Bits or Integers, got {reprlib.repr(genome)}")
        with self.running("target"):
            self.target = target_of(problem, self.data)
        self.genome, self._words = genome, words_of(self.data)
        self.words_address: int = self._words.ctypes.data
        arrays = [leaf for leaf in leaves(self.data) if isinstance(leaf, np.ndarray)]
        self.bytes = sum(array.nbytes for array in arrays) + 2**12
        self.precision = 1e-5 if any(array.dtype == np.float32 for array in arrays) else 1e-10
        """The share of a cost by which rounding may change it."""
        self.energy_unit: float | None = None
        self.usual_costs: dict[str, float] = {}

    @contextmanager
    def running(self, what: str) -> Iterator[None]:
        """For code of the user's, which then finds its files and has its errors worded."""
        assert self.instance.definition
        definition = self.instance.definition
        with workspace_of(definition.key).entered(definition.files, self._copies):  # noqa: SIM117
            with users_code(f"{what}, on the instance {self.instance.name}"):
                yield

    @functools.cached_property
    def costs(self) -> dict[str, CompiledFunction]:
        with self.running(self.instance.problem):
            return {name: CompiledFunction(function, self.data, 0) for name, function in self.problem.costs.items()}

    @functools.cached_property
    def changes(self) -> dict[tuple[str, str], CompiledFunction]:
        """By move and cost."""
        compiled, names = {}, list(self.problem.costs)
        with self.running(self.instance.problem):
            for move, given in (self.problem.changes or {}).items():
                if move not in (moves := MOVES[self.genome.kind]):
                    raise InputError(f"changes: {move} is no move of this genome: choose from {', '.join(moves)}")
                numbers = 1 if move == "flip" else 2
                for place, name in enumerate(names):
                    if not isinstance(given, Mapping):
                        compiled[move, name] = CompiledFunction(
                            given, self.data, numbers, place if len(names) > 1 else None
                        )
                    elif name in given:
                        compiled[move, name] = CompiledFunction(given[name], self.data, numbers)
        return compiled

    def call(self, function: CompiledFunction, genome: np.ndarray, i: int = 0, j: int = 0) -> float:
        """Raises `InputError` where the function raises, or gives no finite number."""
        value = function.call(self.words_address, genome.ctypes.data, len(genome), i, j)
        if not math.isfinite(value):
            self.interpret(function, genome, i, j, Exception)
            raise InputError(
                f"{self.describe_call(function, genome, i, j)}: it {'raised or ' * math.isnan(value)}gave {value}. "
                "A cost must be finite, so give a bad solution a large one"
            )
        return value

    def interpret(
        self, function: CompiledFunction, genome: np.ndarray, i: int, j: int, telling: type[Exception]
    ) -> None:
        """Run it as plain Python, and raise `InputError` if that raises an error of this kind."""
        fault = None
        with self.running(function.name), np.errstate(all="ignore"):
            try:
                function.plain(self.data, genome.copy(), *(i, j)[: function.numbers])
            except Exception as error:
                fault = (
                    raised(self.describe_call(function, genome, i, j), error) if isinstance(error, telling) else None
                )
        if fault:
            raise fault

    def describe_call(self, function: CompiledFunction, genome: np.ndarray, i: int, j: int) -> str:
        arguments = ", ".join(["data", shown(genome), *map(str, (i, j)[: function.numbers])])
        return f"{function.name}({arguments}), on the instance {self.instance.name}"

    def check_solution(self, solution: Any) -> None:
        kind = self.genome
        is_list = isinstance(solution, list) and len(solution) == kind.n
        if not is_list or not all(type(gene) in (int, bool) and kind.low <= gene <= kind.high for gene in solution):
            raise InputError(
                f"a solution is a list of {kind.n} whole numbers from {kind.low} to {kind.high}, "
                f"got {reprlib.repr(solution)}"
            )
        if kind.kind == "permutation" and len(set(solution)) < kind.n:
            raise InputError(f"a solution is a permutation, but {min(set(range(kind.n)) - set(solution))} is missing")

    def costs_of(self, genome: Any) -> dict[str, float]:
        genes = np.array(genome, np.int64)
        return {name: self.call(function, genes) for name, function in self.costs.items()}


def shown(genome: np.ndarray) -> str:
    return str(genome.tolist()) if len(genome) <= 30 else f"{str(genome[:20].tolist())[:-1]}, ... {len(genome)} in all]"


def adopt(definition: Definition, problem: Problem) -> None:
    """Use the caller's own object in this process. What was loaded before may have used other values."""
    _problems[definition.key] = problem
    for key in [key for key, each in _instances.items() if each.problem is problem]:
        del _instances[key]


def problem_of(definition: Definition, copies: str | None = None) -> Problem:
    if definition.key not in _problems:
        workspace = workspace_of(definition.key)
        with workspace.entered(definition.files, copies), users_code(definition.name):
            problem = workspace.load(definition.name, definition.pickled, copies)
        if not isinstance(problem, Problem):
            raise InputError(f"{definition.name} is no solvers.Problem, but {reprlib.repr(problem)}")
        _problems[definition.key] = problem
    return _problems[definition.key]


def loaded(instance: Instance, copies: str | None = None) -> Loaded:
    assert instance.definition
    problem = problem_of(instance.definition, copies)
    key = (problem, instance.name, instance.identity)
    found = _instances[key] = _instances.pop(key) if key in _instances else Loaded(problem, instance, copies)
    while len(_instances) > 1 and sum(each.bytes for each in _instances.values()) > KEPT_BYTES:
        del _instances[next(iter(_instances))]
    return found
