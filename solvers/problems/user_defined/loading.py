"""A definition's problem and instances, loaded and compiled. A process does that once for each."""

import copy
import functools
import math
import reprlib
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solvers.problems.user_defined import roles
from solvers.problems.user_defined.data import leaves, normalised, with_room_for, words_of
from solvers.problems.user_defined.faults import raised, users_code
from solvers.problems.user_defined.functions import CompiledFunction
from solvers.problems.user_defined.problem import MOVES, Function, Genome, Problem, target_of
from solvers.user_code.workspace import placed_file, workspace_of
from solvers.values.errors import InputError
from solvers.values.records import Definition, Instance, Shape

KEPT_BYTES = 256 * 2**20
"""Of the data of instances that were used lately."""

SINGLE_PRECISION, DOUBLE_PRECISION = 1e-5, 1e-10

_problems: dict[object, Problem] = {}
_instances: dict[object, "Loaded"] = {}


class Seed(NamedTuple):
    """Stands for the argument `rng`."""

    number: int


Argument = int | np.ndarray | Seed


class Loaded:
    """One instance."""

    def __init__(self, problem: Problem, instance: Instance, copies: str | None) -> None:
        self.problem, self.instance, self._copies = problem, instance, copies
        with self.running("load"), tempfile.TemporaryDirectory(prefix="sweep-instance-") as folder:
            given = placed_file(instance, Path(folder), copies) if instance.file else instance.content or None
            self.data = normalised(problem.load(given))
        arrays = [leaf for leaf in leaves(self.data) if isinstance(leaf, np.ndarray)]
        bits = [array.view(f"u{array.itemsize}") for array in arrays]  # As bits, a NaN equals itself.
        self._as_loaded = [(each, each.copy()) for each in bits]
        with self.running("genome"):
            genome = problem.genome if isinstance(problem.genome, Genome) else problem.genome(self.data)
            if not isinstance(genome, Genome):
                raise InputError(f"expected solvers.Permutation, Bits or Integers, got {reprlib.repr(genome)}")
        with self.running("target"):
            self.target = target_of(problem, self.data)
        self.genome, self._constant = genome, (genome.low, genome.high - genome.low + 1, self.data)
        self._words = words_of(self._constant)
        self.words_address: int = self._words.ctypes.data
        self.bytes = 2 * sum(array.nbytes for array in arrays) + 2**12
        self.precision = SINGLE_PRECISION if any(each.dtype == np.float32 for each in arrays) else DOUBLE_PRECISION
        """The share of a cost by which rounding may change it."""
        self.energy_unit: float | None = None
        self.usual_costs: dict[str, tuple[float, float]] = {}
        """Of each cost: its usual size, and the size below which it is an exact whole number, or 0."""
        self._compiled: dict[tuple[Function, roles.Role], CompiledFunction] = {}

    def data_has_changed(self) -> bool:
        return not all(np.array_equal(*pair) for pair in self._as_loaded)

    def restore_data(self) -> None:
        """To what `load` returned. It isn't read-only, because a function may use an array of it as scratch space."""
        for array, original in self._as_loaded:
            np.copyto(array, original)

    @contextmanager
    def running(self, what: str) -> Iterator[None]:
        """For code of the user's, which then finds its files and has its errors worded."""
        assert self.instance.definition
        definition = self.instance.definition
        with workspace_of(definition.key).entered(definition.files, self._copies):  # noqa: SIM117
            with users_code(f"{what}, on the instance {self.instance.name}"):
                yield

    @property
    def shape(self) -> Shape:
        problem = self.problem
        named = tuple(problem.cost) if isinstance(problem.cost, Mapping) else ()
        given = (problem.changes, problem.starts, problem.moves, problem.crossovers)
        changes, starts, moves, crossovers = (tuple(each or ()) for each in given)
        return Shape(
            self.genome.kind, named, changes, starts, moves, crossovers, bool(problem.focus), bool(problem.near)
        )

    def compiled(self, function: Function, role: roles.Role) -> CompiledFunction:
        if (function, role) not in self._compiled:
            tables = self.tables if role.gets_tables or role is roles.TABLES else None
            with self.running(self.instance.problem):
                self._compiled[function, role] = CompiledFunction(function, role, self.data, tables)
        return self._compiled[function, role]

    def _each(self, functions: Mapping[str, Function] | None, role: roles.Role) -> dict[str, CompiledFunction]:
        return {name: self.compiled(function, role) for name, function in (functions or {}).items()}

    def _by_move(self, part: str) -> Mapping[str, Any]:
        given, moves = getattr(self.problem, part) or {}, MOVES[self.genome.kind]
        for move in given.keys() - moves:
            with self.running(self.instance.problem):
                raise InputError(f"{part}: {move} is no move of this genome: choose from {', '.join(moves)}")
        return given

    def _for_permutations(self, part: str) -> Function | None:
        if (function := getattr(self.problem, part)) and self.genome.kind != "permutation":
            raise InputError(
                f"{self.instance.problem}: {part} is for a permutation, but the genome is {self.genome.kind}"
            )
        return function

    @functools.cached_property
    def costs(self) -> dict[str, CompiledFunction]:
        return self._each(self.problem.costs, roles.COST)

    @functools.cached_property
    def changes(self) -> dict[tuple[str, str], CompiledFunction]:
        """By move and cost."""
        compiled, names = {}, list(self.problem.costs)
        for move, given in self._by_move("changes").items():
            for place, name in enumerate(names):
                if not isinstance(given, Mapping):
                    compiled[move, name] = self.compiled(given, roles.change_by(move, place if names[1:] else None))
                elif name in given:
                    compiled[move, name] = self.compiled(given[name], roles.change_by(move))
        return compiled

    @functools.cached_property
    def has_whole_cost(self) -> bool:
        """Whether there is one cost, and of a type that adds up without rounding."""
        cost, *more = self.costs.values()
        return not more and self.has_whole_type(cost)

    def has_whole_type(self, cost: CompiledFunction) -> bool:
        genome = self.first_genome()
        return cost.call(self.words_address, genome.ctypes.data, len(genome), 1, 0) == 1

    def first_genome(self) -> np.ndarray:
        kind = self.genome
        return np.arange(kind.n) % (kind.high - kind.low + 1) + kind.low

    @functools.cached_property
    def updates(self) -> dict[str, CompiledFunction]:
        return {move: self.compiled(each, roles.update_by(move)) for move, each in self._by_move("updates").items()}

    @functools.cached_property
    def starts(self) -> dict[str, CompiledFunction]:
        return self._each(self.problem.starts, roles.REWRITE)

    @functools.cached_property
    def moves(self) -> dict[str, CompiledFunction]:
        return self._each(self.problem.moves, roles.REWRITE)

    @functools.cached_property
    def crossovers(self) -> dict[str, CompiledFunction]:
        return self._each(self.problem.crossovers, roles.CROSSOVER)

    @functools.cached_property
    def focus(self) -> CompiledFunction | None:
        return self.compiled(self.problem.focus, roles.FOCUS) if self.problem.focus else None

    @functools.cached_property
    def insertion(self) -> CompiledFunction | None:
        function = self._for_permutations("insertion")
        return self.compiled(function, roles.INSERTION) if function else None

    @functools.cached_property
    def builder(self) -> CompiledFunction | None:
        """Of the tables."""
        return self.compiled(self.problem.tables, roles.TABLES) if self.problem.tables else None

    @functools.cached_property
    def near(self) -> np.ndarray | None:
        if not (function := self._for_permutations("near")):
            return None
        with self.running("near"):
            near, n = np.asarray(function(self.data)), self.genome.n
            if near.ndim != 2 or len(near) != n or (near.size and near.dtype.kind not in "iu"):
                raise InputError(f"expected {n} rows of whole numbers, got {near.dtype} in the shape {near.shape}")
            if (outside := near[(near < 0) | (near >= n)]).size:
                raise InputError(f"it names {outside[0]}, but the genes are 0 to {n - 1}")
        return np.array(near, np.int64, order="C")

    @property
    def tables(self) -> Any:
        """Those that `call` builds and passes, or None. A run has its own."""
        return self._with_tables[1]

    @functools.cached_property
    def _with_tables(self) -> tuple[np.ndarray, Any]:
        """Their types and shapes are those that plain Python gives."""
        if self.problem.tables is None:
            return self._words, None
        with self.running("tables"):
            tables = self.problem.tables(self.data, self.first_genome())
            arrays = tables if isinstance(tables, tuple) else (tables,)
            if not arrays or not all(isinstance(each, np.ndarray) and each.ndim for each in arrays):
                raise InputError(f"it must return an array or a tuple of arrays, got {reprlib.repr(tables)}")
            tables = normalised(tables, "its result")
        self.bytes += sum(each.nbytes for each in arrays)
        if any(each.dtype == np.float32 for each in leaves(tables)):
            self.precision = SINGLE_PRECISION
        return with_room_for(self._constant, tables)

    def new_words(self) -> np.ndarray:
        """For a run, with tables of its own."""
        return with_room_for(self._constant, self.tables)[0]

    def build_tables(self, genome: np.ndarray) -> list[np.ndarray]:
        """Build them for this genome, and return a copy."""
        if self.builder:
            self.call(self.builder, genome)
        return [each.copy() for each in leaves(self.tables)]

    def call(
        self, function: CompiledFunction, genome: np.ndarray, *arguments: Argument, out: np.ndarray | None = None
    ) -> float:
        """Raises `InputError` where the function raises, or gives no finite number. Tables are built for the genome."""
        if function.gets_tables:
            self.build_tables(genome)
        words = self._with_tables[0] if function.gets_tables or function.role is roles.TABLES else self._words
        held = [np.array([each.number]) if isinstance(each, Seed) else each for each in (*arguments, out)]
        numbers = [each.ctypes.data if isinstance(each, np.ndarray) else each or 0 for each in held]
        before = genome.copy()
        value = function.call(words.ctypes.data, genome.ctypes.data, len(genome), *[*numbers, 0][:2])
        if math.isfinite(value):
            return value
        self.interpret(function, before, *arguments)
        if function.role.returns_cost:
            fault = f"it {'raised or ' * math.isnan(value)}gave {value}. "
            fault += "A cost must be finite, so give a bad solution a large one"
        else:
            fault = "it raised" if math.isnan(value) else "its arrays must have the same shapes for every genome"
        raise InputError(f"{self.describe_call(function, before, *arguments)}: {fault}")

    def interpret(
        self, function: CompiledFunction, genome: np.ndarray, *arguments: Argument, telling: type[Exception] = Exception
    ) -> None:
        """Run it as plain Python, and raise `InputError` if that raises an error of this kind."""
        if function.gets_tables:
            self.build_tables(genome)
        fault, leading = None, (self.data, self.tables) if function.gets_tables else (self.data,)
        given: list[Any] = [
            np.random.default_rng(each.number) if isinstance(each, Seed) else copy.copy(each) for each in arguments
        ]
        # `focus` is compiled for all places at once.
        calls = [[place] for place in range(len(genome))] if function.role is roles.FOCUS else [given]
        with self.running(function.name), np.errstate(all="ignore"):
            genes = genome.copy()
            try:
                for given in calls:
                    function.plain(*leading, genes, *given)
            except Exception as error:
                named = given if function.role is roles.FOCUS else arguments
                fault = (
                    raised(self.describe_call(function, genome, *named), error) if isinstance(error, telling) else None
                )
        if fault:
            raise fault

    def describe_call(self, function: CompiledFunction, genome: np.ndarray, *arguments: Any) -> str:
        texts = ["data", *["tables"] * function.gets_tables]
        for each in (genome, *arguments):
            texts.append(
                "rng" if isinstance(each, Seed) else shown(each) if isinstance(each, np.ndarray) else str(each)
            )
        texts += function.role.arguments[1 + len(arguments) :]
        return f"{function.name}({', '.join(texts)}), on the instance {self.instance.name}"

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
