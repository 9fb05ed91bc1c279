"""The parameters of a problem of one's own, and the state that its kernels work on."""

import functools
import math
from typing import Any

import numpy as np

from solvers.algorithms.base import Part
from solvers.kernel.compiling import fields
from solvers.problems.base import ProblemType, Verdict
from solvers.problems.compiled import CompiledProblem, kernel_fault, relative_weights
from solvers.problems.user_defined.checks import check_change, rounding, smallest_change
from solvers.problems.user_defined.kernels import crossovers, moves  # noqa: F401 (it implements the operations)
from solvers.problems.user_defined.kernels.state import Costs, Kind, Plan, State
from solvers.problems.user_defined.loading import Loaded, loaded
from solvers.problems.user_defined.problem import ALL_MOVES, MOVES
from solvers.values.errors import InputError
from solvers.values.parameters import Parameter, Params, Range
from solvers.values.records import Instance, Shape

MIXED = "mixed"
SMALL_CHANGE = 1e-3
"""Where costs change by less, energies are scaled up, so that `EQUAL` stays far below any true change."""
DRIFT = 1e4
"""By so many times the rounding of one cost, a sum of changes may be off."""

_GIVEN = ("calibration", ("none", "pilot", "acceptance"))
_EVOLUTION: dict[str, dict[str, Any]] = {
    "population": {"default": 50, "search": Range(4, 1000, log=True)},
    "elites": {"default": 2},
    "crossover_share": {"default": 0.3},
    "tournament_size": {"default": 4},
}


class CompiledUserProblem(CompiledProblem):
    real_costs = True

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        permutation = shape.genome == "permutation"
        kinds = (*MOVES[shape.genome], *[MIXED] * permutation)
        crosses = crossovers.OF_PERMUTATIONS if permutation else crossovers.OF_OTHERS
        starts = ("random", "sorted" if permutation else "lowest")
        move = next(iter(shape.incremental), kinds[-1])
        self.parameters = {
            Part.START: (_choice("start", starts[0], starts, "A random genome, or the first in order."),),
            Part.OBJECTIVE: tuple(
                Parameter(f"w_{name}", 1.0, f"The weight of {name}.", high=10**12, search=Range(0.1, 10.0, log=True))
                for name in shape.costs
            ),
            Part.MOVE: (_choice("move", move, kinds, "How a genome is changed."),),
            Part.CROSSOVER: (_choice("crossover", crosses[0], crosses, "How two genomes are combined."),),
        }
        scaled = {"search": Range(0.2, 5.0, log=True)}
        self.adjustments = {
            "annealing": {
                "calibration": {"default": "automatic"},
                **dict.fromkeys(("t_start", "t_end"), {"when": _GIVEN, "search": None}),  # noqa: RUF024
                **dict.fromkeys(("t_start_scale", "t_end_scale"), scaled),
            },
            "hill-climbing": {"restart": {"default": "kick"}},
            "genetic": _EVOLUTION,
            "moea": _EVOLUTION
            | {"ranking": {"default": "nsga2"}, "elites": {"default": 25, "search": Range(1, 100, log=True)}},
        }

    def genome_bytes(self, instance: Instance, params: Params) -> int:
        return 8 * loaded(instance).genome.n

    def energy_unit(self, instance: Instance) -> float:
        return _energy_unit(loaded(instance))

    def state(self, instance: Instance, params: Params) -> State:
        found = loaded(instance)
        genome, names = found.genome, self._shape.costs
        if genome.kind != self._shape.genome:
            raise InputError(f"the instance {instance.name} has a genome of {genome.kind}, unlike the others")
        weights = np.array(relative_weights(params, names) if names else [1.0]) / _energy_unit(found)
        changes = np.zeros((len(Kind), len(weights)), np.int64)
        for (move, name), function in found.changes.items():
            changes[ALL_MOVES.index(move), list(found.costs).index(name)] = function.address
        kind = Kind[params["move"].upper()].value
        plan = Plan(
            words=found.words_address,
            move=kind,
            change=int(changes[kind, 0]) if len(weights) == 1 else 0,
            weight=float(weights[0]),
            low=genome.low,
            values=genome.high - genome.low + 1,
            permutation=genome.kind == "permutation",
            random_start=params["start"] == "random",
            crossover=crossovers.NAMES.index(params["crossover"]),
        )
        functions = np.array([function.address for function in found.costs.values()], np.int64)
        return State(
            genome=np.zeros(genome.n, np.int64),
            now=fields(energy=0.0, cost=0.0, commits=0, fault_kind=-1, fault_i=0, fault_j=0),
            terms=np.zeros(np.count_nonzero(weights)),
            plan=plan,
            costs=Costs(functions, changes, weights, np.zeros(len(weights)), np.zeros(len(weights))),
            scratch=np.zeros(genome.n, np.int64),
            faulty=np.zeros(genome.n, np.int64),
        )

    def raise_faults(self, instance: Instance, state: State) -> None:
        if (kind := int(state.now.fault_kind)) < 0:
            return
        found = loaded(instance)
        found.costs_of(state.faulty)
        for move, name in found.changes:
            if ALL_MOVES.index(move) == kind:
                check_change(found, move, name, state.faulty, int(state.now.fault_i), int(state.now.fault_j))
        raise InputError(f"a cost failed during the search on {instance.name}, but not when it was computed again")

    def verdict(self, problem: ProblemType, instance: Instance, solution: Any, cost: float, first: float) -> Verdict:
        """The user's cost is the verifier, so what it raises is the user's, and so is a wrong change."""
        found = loaded(instance)
        try:
            found.check_solution(solution)
        except InputError as error:
            raise kernel_fault(instance, f"the verifier refuses their solution: {error}") from None
        verdict = problem.verify(instance, solution)
        if abs(cost - verdict.cost) <= DRIFT * max(rounding(found, name, first, verdict.cost) for name in found.costs):
            return verdict
        if (again := problem.verify(instance, solution).cost) != verdict.cost:
            raise InputError(f"on the instance {instance.name}, one genome cost {verdict.cost} and then {again}")
        if not found.changes:
            raise kernel_fault(instance, f"they counted a cost of {cost:.12g}, but in full it is {verdict.cost:.12g}")
        raise InputError(
            f"on the instance {instance.name}, the changes add up to a cost of {cost:.12g}, but in full it is "
            f"{verdict.cost:.12g}: a change function ({', '.join(self._shape.incremental)}) is wrong for some move"
        )

    def decode(self, instance: Instance, params: Params, genome: np.ndarray) -> Any:
        return genome.tolist()

    def encode(self, instance: Instance, params: Params, solution: Any) -> np.ndarray:
        return np.array(solution, np.int64)


def _choice(name: str, default: str, choices: tuple[str, ...], help: str) -> Parameter:
    return Parameter(name, default, help, choices=choices, search=choices if len(choices) > 1 else None)


def _energy_unit(instance: Loaded) -> float:
    """A power of two, so that scaling by it is exact."""
    if instance.energy_unit is None:
        smallest = smallest_change(instance)
        instance.energy_unit = 2.0 ** math.floor(math.log2(smallest)) if smallest < SMALL_CHANGE else 1.0
    return instance.energy_unit


compiled_of = functools.cache(CompiledUserProblem)
