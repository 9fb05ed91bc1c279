"""CP-SAT, from `ortools`. A model is a `CpModelProto`, as `CpModel.export_to_file` writes it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ortools
from ortools.sat import cp_model_pb2, sat_parameters_pb2
from ortools.sat.python import cp_model

from solvers.adapters.interface import FEASIBLE, INFEASIBLE, OPTIMAL, UNKNOWN, Option, Run

_BINARY = (".pb", ".bin")
SUFFIXES = (*_BINARY, ".pb.txt", ".pbtxt", ".textproto", ".txt")
FORM = "lines of Python"
TOLERANCE = 1e-9
THREADS = Option("num_workers", 0, "solver.parameters.num_workers = {}")

# The strategies of its own portfolio, and the larger parts of its presolve and search.
_BRANCHINGS = ("FIXED", "LP", "PSEUDO_COST", "PORTFOLIO_WITH_QUICK_RESTART")
STARTS = [
    *({"search_branching": f"{name}_SEARCH"} for name in _BRANCHINGS),
    *({name: 0} for name in ("linearization_level", "cp_model_probing_level", "symmetry_level", "cut_level")),
    *({name: False} for name in ("cp_model_presolve", "use_sat_inprocessing", "use_phase_saving")),
    *({name: True} for name in ("optimize_with_core", "optimize_with_lb_tree_search", "use_erwa_heuristic")),
    *({"linearization_level": 2}, {"add_lp_constraints_lazily": False}),
]

_OURS = ("random_seed", "num_workers", "num_search_workers", "max_time_in_seconds")
# Limits, tolerances, output, proofs, and what makes the search incomplete or changes the model.
_NOT_SEARCHED = re.compile(
    r"max_(deterministic_time|num_deterministic_batches|number_of_conflicts|memory_in_mb)|.*_(gap_limit|tolerance)"
    r"|(log|debug|mip|stop_after|fill)_.*|.*[dl]rat.*|.*_only|.*hint.*|.*max_.*_value|.*activity_decay|glucose_.*"
    r"|enumerate_all_solutions|keep_all_feasible.*|instantiate_all_variables|only_solve_ip|catch_sigint_signal"
    r"|ignore_names|use_absl_random|disable_constraint_expansion|use_optional_variables|use_exact_lp_reason"
    r"|optimize_with_max_hs|use_shared_tree_search|.*pb_resolution|convert_intervals|num_full_subsolvers"
    r"|cut_active_count_decay|num_violation_ls|use_objective_shaving_search"
    r"|use_combined_no_overlap|probing_num_combinations_limit|routing_cut_.*"  # These can crash it, or be refused.
    r"|use_new_integer_conflict_resolution|.*_during_icr"  # In 9.15, it proves false optima of job shops.
)
_OF_SEVERAL_THREADS = re.compile(
    r".*(share|lns|lb_relax|feasibility_(jump|pump)|violation_ls|interleave|shaving|_pool_).*|fp_rounding"
)
_SHARE = re.compile(r".*(_ratio|_decay|_probability|_difficulty)|min_orthogonality.*")
_VALUES: dict[str, Any] = {
    "symmetry_level": range(5),
    "minimization_algorithm": ("SIMPLE", "RECURSIVE"),
    **dict.fromkeys(["restart_dl_average_ratio", "restart_lbd_average_ratio"], (0.8, 0.9, 1.1, 1.25)),
    "blocking_restart_multiplier": (1.1, 2),
    "linear_split_size": (10, 30, 1000),
    "max_presolve_iterations": (1, 2, 10),
    **dict.fromkeys(["variable_activity_decay", "glucose_max_decay"], (0.8, 0.9, 0.95, 0.99)),
}


def version() -> str:
    return ortools.__version__


def options(threads: int) -> Iterator[Option]:
    """The solver declares no ranges. Its numbers are levels, shares, or counts and limits from 0 up."""
    for field in sat_parameters_pb2.SatParameters.DESCRIPTOR.fields:
        name, default = field.name, field.default_value
        if name in _OURS or not isinstance(default, bool | int | float | str):
            continue
        written = f"solver.parameters.{name} = "
        left_out = _NOT_SEARCHED.fullmatch(name) or (threads == 1 and _OF_SEVERAL_THREADS.fullmatch(name))
        search = _VALUES.get(name, not left_out)
        if field.enum_type:
            names, default = list(field.enum_type.values_by_name), field.enum_type.values_by_number[default].name
            yield Option(name, default, written + "solver.parameters.{}", choices=names, search=search)
            continue
        if search is True and not isinstance(default, bool | str):
            high = 1 if _SHARE.fullmatch(name) else 2 if name.endswith("_level") else max(default, 2**31 - 1)
            values: Any = Option(name, default, "", low=min(default, 0), high=high).parameter.search
            # A period or a size of 0 is refused, or divided by.
            search = [
                each
                for each in values or ()
                if each or not re.search("period|window|batch|cleanup|alldiff|expansion_size", name)
            ]
        yield Option(name, default, written + "{!r}", search=search)


def _read(path: Path) -> cp_model.CpModel:
    raw = path.read_bytes()
    text = str(cp_model_pb2.CpModelProto.FromString(raw)) if path.suffix.lower() in _BINARY else raw.decode()
    model = cp_model.CpModel()
    if not model.proto.parse_text_format(text) or not len(model.proto.variables):
        raise ValueError(f"{path.name} is no CpModelProto: write it with CpModel.export_to_file")
    return model


class _Progress(cp_model.CpSolverSolutionCallback):
    def __init__(self, run: Run, maximize: bool) -> None:
        super().__init__()
        self._run, self._maximize = run, maximize

    def on_solution_callback(self) -> None:
        self._run.found(self.objective_value, self._maximize)


def solve(model: Path, changes: dict[str, Any], run: Run) -> dict[str, Any]:
    problem, solver = _read(model), cp_model.CpSolver()
    parameters, maximize = solver.parameters, _maximizes(problem)
    parameters.random_seed, parameters.num_workers = run.seed % 2**31, run.threads
    for name, value in changes.items():
        is_enum = sat_parameters_pb2.SatParameters.DESCRIPTOR.fields_by_name[name].enum_type
        setattr(parameters, name, getattr(parameters, value) if is_enum else value)
    with run.stopping(solver.stop_search):
        status = solver.solve(problem, None if maximize is None else _Progress(run, maximize))
    if status == cp_model.MODEL_INVALID:
        raise ValueError(f"CP-SAT refuses the model or its parameters: {solver.solution_info()}")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return {"status": INFEASIBLE if status == cp_model.INFEASIBLE else UNKNOWN}
    answer: dict[str, Any] = {"status": OPTIMAL if status == cp_model.OPTIMAL else FEASIBLE}
    if maximize is not None:
        answer |= {"objective": solver.objective_value, "bound": solver.best_objective_bound, "maximize": maximize}
    return answer | {"solution": list(solver.response_proto.solution)}


def _maximizes(problem: cp_model.CpModel) -> bool | None:
    """None if it has no objective."""
    if problem.proto.has_floating_point_objective():
        return problem.proto.floating_point_objective.maximize
    return problem.proto.objective.scaling_factor < 0 if problem.proto.has_objective() else None


def check(model: Path, answer: dict[str, Any]) -> bool:
    """A new solver, with the default parameters, gets the model with every variable fixed."""
    problem, solver = _read(model), cp_model.CpSolver()
    problem.clear_hints()
    problem.proto.solution_hint.vars.extend(range(len(problem.proto.variables)))
    problem.proto.solution_hint.values.extend(answer["solution"])
    solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
    if solver.solve(problem) != cp_model.OPTIMAL:
        return False
    told = answer.get("objective", solver.objective_value)
    return abs(solver.objective_value - told) <= TOLERANCE * max(abs(told), 1)
