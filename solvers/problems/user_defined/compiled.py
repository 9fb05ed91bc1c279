"""The parameters of a problem of one's own, and the state that its kernels work on."""

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.algorithms import tabu
from solvers.algorithms.base import Part
from solvers.kernel.compiling import fields
from solvers.problems.base import ProblemType, Verdict
from solvers.problems.compiled import CompiledProblem, kernel_fault, relative_weights
from solvers.problems.user_defined.checks import check_data, explain_fault, rounding, smallest_change
from solvers.problems.user_defined.functions import CompiledFunction
from solvers.problems.user_defined.kernels import crossovers, guided  # noqa: F401 (they implement the operations)
from solvers.problems.user_defined.kernels.state import AnyState, Costs, Guide, Guided, Kind, Plan, State
from solvers.problems.user_defined.loading import Loaded, loaded
from solvers.problems.user_defined.problem import ALL_MOVES, CROSSOVERS, MIXED, MOVES, STARTS
from solvers.problems.user_defined.tabu import TENURES
from solvers.values.errors import InputError
from solvers.values.parameters import Parameter, Params, Range
from solvers.values.records import Instance, Shape

SMALL_CHANGE = 1e-3
"""Where costs change by less, energies are scaled up, so that `EQUAL` stays far below any true change."""
DRIFT = 1e4
"""By so many times the rounding of one cost, a sum of changes may be off."""

_IN_SEARCH = "every function that the search calls"
_GIVEN = ("calibration", ("none", "pilot", "acceptance"))
_EVOLUTION: dict[str, dict[str, Any]] = {
    "population": {"default": 50, "search": Range(4, 1000, log=True)},
    "elites": {"default": 2},
    "crossover_share": {"default": 0.3},
    "tournament_size": {"default": 4},
    "local_search": {"search": (False, True)},
}
_FOCUSED_TABU: dict[str, dict[str, Any]] = {"tenure_per_gene": {"default": 0.6}, "neighbours": {"default": 4096}}
"""As in TabuCol (Galinier and Hao 1999)."""

_FOCUS = Parameter("focus", True, "Begin moves only at the genes that are worth moving.", search=(False, True))
_NEAR = Parameter("near", True, "Move a gene only to the side of one that is near it.", search=(False, True))
_START_TABU = Parameter(
    "start_tabu",
    "attributes",
    "What that tabu search forbids.",
    choices=("attributes", "states"),
    when=("start_from", ("tabu",)),
    formerly="states",
)


class CompiledUserProblem(CompiledProblem):
    real_costs = True

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        built_in = (*MOVES[shape.genome], *[MIXED] * (shape.genome == "permutation"))
        move = (*shape.incremental, *shape.moves, built_in[-1])[0]
        starts, crosses = (*shape.starts, *STARTS[shape.genome]), (*shape.crossovers, *CROSSOVERS[shape.genome])
        guides = [each for each, given in ((_FOCUS, shape.focus), (_NEAR, shape.near)) if given]
        self.start_parameters = (_START_TABU,)
        self.parameters = {
            Part.START: (_choice("start", starts[0], starts, "A random genome, the first in order, or your own."),),
            Part.OBJECTIVE: tuple(
                Parameter(f"w_{name}", 1.0, f"The weight of {name}.", high=10**12, search=Range(0.1, 10.0, log=True))
                for name in shape.costs
            ),
            Part.MOVE: (
                _choice("move", move, (*built_in, *shape.moves), "How a genome is changed."),
                *(replace(each, when=("move", built_in)) if shape.moves else each for each in guides),
            ),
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
            "tabu": {"tabu_size": {"default": 0, "search": Range(0, 1000)}} | (_FOCUSED_TABU if shape.focus else {}),
            "genetic": _EVOLUTION,
            "moea": _EVOLUTION
            | {"ranking": {"default": "nsga2"}, "elites": {"default": 25, "search": Range(1, 100, log=True)}},
        }

    def genome_bytes(self, instance: Instance, params: Params) -> int:
        return 8 * loaded(instance).genome.n

    def energy_unit(self, instance: Instance) -> float:
        return _energy_unit(loaded(instance))

    def first_settings(self, params: Params) -> Params:
        if params.get("start_tabu") != "states":
            return {}
        on_states = {each.name: each.default for each in tabu.ALGORITHM.parameters}
        return on_states | {each.name: each.formerly for each in TENURES}

    def state(self, instance: Instance, params: Params) -> AnyState:
        found = loaded(instance)
        found.restore_data()
        genome, names = found.genome, self._shape.costs
        if genome.kind != self._shape.genome:
            raise InputError(f"the instance {instance.name} has a genome of {genome.kind}, unlike the others")
        weights = np.array(relative_weights(params, names) if names else [1.0]) / _energy_unit(found)
        changes = np.zeros((len(Kind), len(weights)), np.int64)
        for (move, name), function in found.changes.items():
            changes[ALL_MOVES.index(move), list(found.costs).index(name)] = function.address
        kind = Kind.OWN.value if params["move"] in found.moves else Kind[params["move"].upper()].value
        guide = _guide(found, params)
        plan = Plan(
            words=guide.words.ctypes.data if guide else found.words_address,
            move=kind,
            change=int(changes[kind, 0]) if len(weights) == 1 else 0,
            whole=found.has_whole_cost,
            weight=float(weights[0]),
            low=genome.low,
            values=genome.high - genome.low + 1,
            permutation=genome.kind == "permutation",
            random_start=params["start"] != STARTS[genome.kind][1],
            crossover=0 if params["crossover"] in found.crossovers else crossovers.NAMES.index(params["crossover"]),
            own_start=_address(found.starts.get(params["start"])),
            own_crossover=_address(found.crossovers.get(params["crossover"])),
        )
        functions = np.array([function.address for function in found.costs.values()], np.int64)
        state = State(
            genome=np.zeros(genome.n, np.int64),
            now=fields(energy=0.0, cost=0.0, commits=0, focused=genome.n, fault_function=0, fault_i=0, fault_j=0),
            terms=np.zeros(np.count_nonzero(weights)),
            plan=plan,
            costs=Costs(functions, changes, weights, np.zeros(len(weights)), np.zeros(len(weights))),
            scratch=np.zeros(genome.n, np.int64),
            faulty=np.zeros(genome.n, np.int64),
            moved=np.zeros(genome.n, np.int64),
        )
        if guide:  # `near` and `tables` may just have run as plain Python.
            found.restore_data()
        return Guided(*state, guide) if guide else state

    def raise_faults(self, instance: Instance, state: AnyState) -> None:
        if (now := state.now).fault_function:
            check_data(loaded(instance), _IN_SEARCH)
            explain_fault(loaded(instance), int(now.fault_function), state.faulty, int(now.fault_i), int(now.fault_j))

    def verdict(self, problem: ProblemType, instance: Instance, solution: Any, cost: float, first: float) -> Verdict:
        """The user's cost is the verifier, so what it raises is the user's, and so is a wrong change."""
        found = loaded(instance)
        try:
            found.check_solution(solution)
        except InputError as error:
            raise kernel_fault(instance, f"the verifier refuses their solution: {error}") from None
        wrote = check_data(found, _IN_SEARCH, solution)
        verdict = problem.verify(instance, solution)
        margin = max(rounding(found, name, first, verdict.cost, times=DRIFT) for name in found.costs)
        if abs(cost - verdict.cost) <= margin:
            return verdict
        if (again := problem.verify(instance, solution).cost) != verdict.cost:
            raise InputError(f"on the instance {instance.name}, one genome cost {verdict.cost} and then {again}")
        suspects = [f"a change function ({', '.join(self._shape.incremental)})"] * bool(found.changes)
        suspects += [each.name for each in (found.builder, *found.updates.values(), found.insertion) if each]
        writing = f"the data has changed, but {_IN_SEARCH} must leave the data as it is"
        if wrote and not suspects:
            raise InputError(f"on the instance {instance.name}, {writing}")
        if not suspects:
            raise kernel_fault(instance, f"they counted a cost of {cost:.16g}, but in full it is {verdict.cost:.16g}")
        raise InputError(
            f"on the instance {instance.name}, the changes add up to a cost of {cost:.16g}, but in full it is "
            f"{verdict.cost:.16g}: {' or '.join(suspects)} is wrong for some move{f'. Also, {writing}' * wrote}"
        )

    def decode(self, instance: Instance, params: Params, genome: np.ndarray) -> Any:
        return genome.tolist()

    def encode(self, instance: Instance, params: Params, solution: Any) -> np.ndarray:
        return np.array(solution, np.int64)


def _choice(name: str, default: str, choices: tuple[str, ...], help: str) -> Parameter:
    return Parameter(name, default, help, choices=choices, search=choices if len(choices) > 1 else None)


def _address(function: CompiledFunction | None) -> int:
    return function.address if function else 0


def _guide(found: Loaded, params: Params) -> Guide | None:
    own_move, n = found.moves.get(params["move"]), found.genome.n
    focus = found.focus if params.get("focus") and not own_move else None
    near = found.near if params.get("near") and not own_move else None
    if not (found.builder or own_move or focus) and near is None:
        return None
    return Guide(
        words=found.new_words(),
        builder=0 if own_move else _address(found.builder),
        updates=np.array([_address(found.updates.get(kind.name.lower())) for kind in Kind], np.int64),
        own_move=_address(own_move),
        focus=_address(focus),
        places=np.arange(n),
        near=np.zeros((n, 0), np.int64) if near is None else near,
        where=np.zeros(0 if near is None or not near.size else n, np.int64),
    )


def _energy_unit(instance: Loaded) -> float:
    """A power of two, so that scaling by it is exact."""
    if instance.energy_unit is None:
        smallest = smallest_change(instance)
        instance.energy_unit = 2.0 ** math.floor(math.log2(smallest)) if smallest < SMALL_CHANGE else 1.0
    return instance.energy_unit


compiled_of = functools.cache(CompiledUserProblem)
