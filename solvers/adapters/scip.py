"""SCIP, from `pyscipopt`."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyscipopt

from solvers.adapters.interface import FEASIBLE, INFEASIBLE, OPTIMAL, UNBOUNDED, UNKNOWN, Option, Run

SUFFIXES = (".mps", ".lp", ".cip", ".opb", ".pip", ".nl", ".fzn")
FORM = "a settings file"
TOLERANCE = 1e-4

_OPTION = re.compile(r"# \[type: (\w+), advanced: \w+,(?: range: [\[{](.*)[\]}],)? default: .*\n(\S+) =")
_OURS = ("randomization/randomseedshift", "limits/time", "timing/clocktype", "lp/threads")
_EMPHASES = {"presolving": "setPresolve", "heuristics": "setHeuristics", "separating": "setSeparating"}
STARTS = [
    *({f"{part}/emphasis": emphasis} for part in _EMPHASES for emphasis in ("off", "fast")),
    *({"presolving/maxrestarts": 0}, {"misc/usesymmetry": 0}, {"conflict/enable": False}),
    *({f"branching/{rule}/priority": 1_000_000} for rule in ("pscost", "inference")),
]
# Of its three thousand parameters, those that say how much each part of the solver is used.
_SEARCHED = re.compile(
    r"branching/(scorefunc|preferbinary|lpgainnormalize|relpscost/(maxreliable|sbiterquot|maxlookahead|initcand))"
    r"|conflict/(enable|useprop|useinflp|useboundlp|usesb|usepseudo)|lp/(pricing|presolving|scaling)"
    r"|misc/(usesymmetry|allowstrongdualreds)|nodeselection/childsel|presolving/(maxrounds|maxrestarts)"
    r"|(propagating|separating)/maxrounds(root)?|separating/(maxstallrounds(root)?|maxcuts(root)?|poolfreq)"
    r"|cutselection/hybrid/(minortho|minorthoroot|objparalweight)"
)
_FREQUENCY = re.compile(
    r"(heuristics|separating|propagating)/\w+/freq|constraints/(linear|knapsack|setppc|logicor|varbound)/sepafreq"
)
_ROUNDS = re.compile(r"presolving/\w+/maxrounds|propagating/probing/maxprerounds|constraints/components/maxprerounds")
_PRIORITY = re.compile(
    r"branching/(pscost|inference|mostinf|fullstrong)/priority|nodeselection/(bfs|dfs|hybridestim|restartdfs)/stdpriority"
)
_STATUSES = {"optimal": OPTIMAL, "gaplimit": OPTIMAL, "infeasible": INFEASIBLE}
_STATUSES |= {"unbounded": UNBOUNDED, "inforunbd": UNBOUNDED}


def _scip() -> pyscipopt.Model:
    solver = pyscipopt.Model()
    solver.hideOutput()
    return solver


def version() -> str:
    solver = _scip()
    return f"{solver.getMajorVersion()}.{solver.getMinorVersion()}.{solver.getTechVersion()}"


def options(threads: int) -> Iterator[Option]:
    for part in _EMPHASES:
        choices = ("default", "off", "fast", "aggressive")
        yield Option(f"{part}/emphasis", "default", f"emphasis: {part} {{}}", choices=choices)
    solver = _scip()
    with tempfile.TemporaryDirectory() as folder:
        solver.writeParams(f"{folder}/all.set", comments=True, onlychanged=False, verbose=False)
        listing = Path(folder, "all.set").read_text()
    for kind, limits, name in (each for each in _OPTION.findall(listing) if each[-1] not in _OURS):
        default, written = solver.getParam(name), f'{name} = "{{}}"' if kind == "string" else f"{name} = {{}}"
        if kind in ("bool", "char", "string"):
            yield Option(name, default, written, search=_values(name, default, limits if kind == "char" else ""))
        else:
            low, high = map(float, limits.split(","))
            yield Option(name, default, written, low=low, high=high, search=_values(name, default))


def _values(name: str, default: Any, letters: str = "") -> Any:
    """Parts that are off by default stay off. A rule with the highest priority takes the place of the usual one."""
    if _FREQUENCY.fullmatch(name):
        return default >= 0 and ((-1, 0, 1, 10) if name.startswith(("separating", "constraints")) else (-1,))
    if _ROUNDS.fullmatch(name):
        return default != 0 and (0,)
    if _PRIORITY.fullmatch(name):
        return (1_000_000,)
    return bool(_SEARCHED.fullmatch(name)) and (tuple(letters) or True)


def solve(model: Path, changes: dict[str, Any], run: Run) -> dict[str, Any]:
    solver = _scip()
    try:
        return _solve(solver, model, changes, run)
    finally:
        solver.free()  # Its event handler refers to it, so it would be freed during some later run.


def _solve(solver: pyscipopt.Model, model: Path, changes: dict[str, Any], run: Run) -> dict[str, Any]:
    solver.readProblem(str(model))
    if not solver.getNVars():
        raise ValueError(f"SCIP finds no variable in {model.name}")
    changes = dict(changes)
    for part, method in _EMPHASES.items():
        if emphasis := changes.pop(f"{part}/emphasis", None):
            getattr(solver, method)(getattr(pyscipopt.SCIP_PARAMSETTING, emphasis.upper()))
    ours = (run.seed % 2**31, run.left(), 2 if run.clock == "wall" else 1, run.threads)
    solver.setParams(dict(zip(_OURS, ours, strict=True)) | changes)
    maximize = solver.getObjectiveSense() == "maximize"
    solver.attachEventHandlerCallback(
        lambda *_: run.found(solver.getSolObjVal(solver.getBestSol()), maximize),
        [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND],
    )
    with run.stopping(solver.interruptSolve):
        solver.optimizeNogil()
    if (status := _STATUSES.get(solver.getStatus(), UNKNOWN)) in (INFEASIBLE, UNBOUNDED):
        return {"status": status}
    answer: dict[str, Any] = {"status": status, "maximize": maximize}
    if not solver.isInfinity(abs(bound := solver.getDualbound())):
        answer["bound"] = bound
    if found := solver.getSols():
        answer |= {"status": OPTIMAL if status == OPTIMAL else FEASIBLE, "objective": solver.getSolObjVal(found[0])}
        answer["solution"] = {each.name: solver.getSolVal(found[0], each) for each in solver.getVars()}
    return answer


def check(model: Path, answer: dict[str, Any]) -> bool:
    """A new solver checks it against the model as it is read."""
    solver = _scip()
    solver.readProblem(str(model))
    solver.setParam("numerics/feastol", TOLERANCE)
    solution, told = solver.createOrigSol(), answer["objective"]
    for variable in solver.getVars():
        solver.setSolVal(solution, variable, answer["solution"][variable.name])
    is_legal = solver.checkSol(solution, printreason=False, original=True)
    return is_legal and abs(solver.getSolObjVal(solution) - told) <= TOLERANCE * max(abs(told), 1)
