"""HiGHS, from `highspy`."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from solvers.adapters.interface import FEASIBLE, INFEASIBLE, OPTIMAL, UNBOUNDED, UNKNOWN, Option, Run

SUFFIXES = (".mps", ".lp")
FORM = "an options file"
TOLERANCE = 1e-4
THREADS = Option("threads", 0, "threads = {}")

_OPTION = re.compile(r"# \[type: (\w+), advanced: \w+,(?: range: [\[{](\S+), (\S+)[\]}],)? default: .*\n(\w+) =")
_OURS = ("random_seed", "threads", "time_limit")
_SEARCHED = re.compile(r"(mip|simplex|presolve)_.*|solver_select_strategy")
# Limits, tolerances, output and parallel search.
_NOT_SEARCHED = re.compile(
    r"mip_max_.*|.*(_gap|tolerance|iteration_limit|logging|improving_solution|callback|concurrency|parallel).*"
)
_WORDS = {"presolve": ("off",), "solver": ("simplex", "ipm"), "mip_lp_solver": ("simplex", "ipm")}
_STATUSES = {"kOptimal": OPTIMAL, "kInfeasible": INFEASIBLE, "kUnbounded": UNBOUNDED}
_STATUSES["kUnboundedOrInfeasible"] = UNBOUNDED


def _highs(model: Path | None = None) -> highspy.Highs:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    if model and solver.readModel(str(model)) == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS can't read {model.name}")
    if model and not solver.getNumCol():
        raise ValueError(f"HiGHS finds no variable in {model.name}")
    return solver


def version() -> str:
    return _highs().version()


def options(threads: int) -> Iterator[Option]:
    solver = _highs()
    with tempfile.TemporaryDirectory() as folder:
        solver.writeOptions(f"{folder}/options.txt")
        listing = Path(folder, "options.txt").read_text()
    for kind, low, high, name in (each for each in _OPTION.findall(listing) if each[-1] not in _OURS):
        default, written = solver.getOptionValue(name)[1], f"{name} = {{}}"
        search: Any = bool(_SEARCHED.fullmatch(name) and not _NOT_SEARCHED.fullmatch(name))
        if kind in ("bool", "string"):
            yield Option(name, default, written, search=_WORDS.get(name, search))
        else:
            search = (0, 1, 4) if name == "simplex_strategy" and threads == 1 else search
            yield Option(name, default, written, low=float(low), high=float(high), search=search)


def solve(model: Path, changes: dict[str, Any], run: Run) -> dict[str, Any]:
    solver = _highs(model)
    maximize = solver.getObjectiveSense()[1].name == "kMaximize"
    limit = {"time_limit": run.left()} if run.clock == "wall" else {}
    for name, value in ({"random_seed": run.seed % 2**31, "threads": run.threads} | limit | changes).items():
        if solver.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS refuses {name} = {value}")
    for asking in (solver.cbMipInterrupt, solver.cbSimplexInterrupt, solver.cbIpmInterrupt):
        asking.subscribe(lambda event: event.interrupt(not run.left()))
    solver.cbMipImprovingSolution.subscribe(lambda event: run.found(event.data_out.objective_function_value, maximize))
    if solver.run() == highspy.HighsStatus.kError:
        if solver.getHessianNumNz() and any(map(int, solver.getLp().integrality_)):
            raise ValueError(f"HiGHS can't solve {model.name}: it has a quadratic objective and integer variables")
        raise RuntimeError(f"HiGHS failed: {solver.modelStatusToString(solver.getModelStatus())}")
    info, status = solver.getInfo(), _STATUSES.get(solver.getModelStatus().name, UNKNOWN)
    if status in (INFEASIBLE, UNBOUNDED):
        return {"status": status}
    answer: dict[str, Any] = {"status": status, "maximize": maximize}
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        answer |= {"status": OPTIMAL if status == OPTIMAL else FEASIBLE, "objective": info.objective_function_value}
        answer["solution"] = np.array(solver.getSolution().col_value)
    return answer | ({"bound": info.mip_dual_bound} if info.mip_node_count >= 0 else {})


def check(model: Path, answer: dict[str, Any]) -> bool:
    """Against the model's own numbers."""
    whole, values = _highs(model).getModel(), answer["solution"]
    lp, hessian = whole.lp_, whole.hessian_
    matrix, kinds = lp.a_matrix_, np.array([int(kind) for kind in lp.integrality_] or [0] * len(values))
    terms = np.repeat(values, np.diff(matrix.start_)) * matrix.value_
    rows = np.bincount(np.array(matrix.index_, int), terms, lp.num_row_)
    objective = lp.offset_ + values @ lp.col_cost_
    if hessian.dim_:  # It holds one triangle.
        first, second = np.repeat(np.arange(hessian.dim_), np.diff(hessian.start_)), np.array(hessian.index_, int)
        objective += (values[first] * values[second] * np.where(first == second, 0.5, 1)) @ hessian.value_
    semi, integer = np.isin(kinds, (2, 3)), np.isin(kinds, (1, 3))
    return bool(
        _within(rows, lp.row_lower_, lp.row_upper_).all()
        and (_within(values, lp.col_lower_, lp.col_upper_) | (semi & _within(values, 0, 0))).all()
        and (abs(values - values.round())[integer] <= TOLERANCE).all()
        and _within(objective, answer["objective"], answer["objective"])
    )


def _within(values: Any, low: Any, high: Any) -> Any:
    slack = TOLERANCE * np.maximum(abs(values), 1)
    return (values + slack >= low) & (values - slack <= high)
