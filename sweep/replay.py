"""Confirming a stored run from its folder alone."""

import json
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow.compute as pc

from solvers import InputError, registry
from solvers.runners.observation import SolverError
from solvers.runners.task import Task
from solvers.values.records import CAPPED
from studies.study import Study
from sweep.store.files import found_from
from sweep.store.folder import RUNS
from sweep.store.manifest import installed_versions, read_manifest
from sweep.store.reader import scan
from sweep.wording import plain

Run = dict[str, Any]


class Finding(NamedTuple):
    confirmed: bool
    message: str


def find_run(folder: Path, run_id: str, tables: Sequence[str] = (RUNS,)) -> Run:
    """The run with this id, or the only one whose id starts so."""

    def rows(columns: list[str] | None, which: pc.Expression) -> list[Run]:
        return [row for table in tables for part in scan(folder, table, columns, which) for row in part.to_pylist()]

    read_manifest(folder)
    ids = [row["run_id"] for row in rows(["run_id"], pc.starts_with(pc.field("run_id"), run_id.strip()))]
    if not ids:
        raise InputError(f"{folder} has no run {run_id!r}: ids are in the run_id column of runs/, and in the report")
    if len(ids) > 1 and run_id not in ids:
        raise InputError(f"{len(ids):,} runs of {folder} start with {run_id!r}, such as {ids[0]} and {ids[1]}")
    return rows(None, pc.field("run_id") == (run_id if run_id in ids else ids[0]))[0]


def describe(run: Run) -> str:
    trial = "" if run["phase"] == "baseline" else f" of trial {run['trial']}"
    return (
        f"Run {run['run_id']}: {run['arm']} ({run['algorithm']}) on {run['problem']} {run['instance']}, "
        f"{run['phase']}{trial}, seed {run['seed']}."
    )


def replay(folder: Path, run: Run) -> Finding:
    manifest = read_manifest(folder)
    study = Study.from_json(found_from(folder, manifest["study"]))
    task = study.plan_of(run).task
    if run["status"] != "failed" and run["cost"] is None and (run["status"] == CAPPED or task.budget.seconds):
        cause = "Capping ended the run before it answered" if run["status"] == CAPPED else "The run gave no cost"
        return Finding(False, f"Not confirmed. {cause}, so there is nothing to check.")
    if run["status"] != "failed" and task.budget.seconds is not None:
        return _verify(task, run)
    for file in task.file_refs:
        file.local()
    finding = _run_again(task, run)
    now = installed_versions()
    changed = [f"{name} {then}" for name, then in manifest.get("versions", {}).items() if then != now.get(name)]
    if changed and not finding.confirmed:
        return Finding(False, f"{finding.message} The study began under other versions: {', '.join(changed)}.")
    return finding


def _verify(task: Task, run: Run) -> Finding:
    reason = "A budget in seconds cannot be repeated exactly, so the run was not run again"
    problem = registry.problem(run["problem"])
    if not problem.has_verifier:
        return Finding(False, f"Not confirmed. {reason}, and a custom problem has no verifier.")
    problem.prepare(task.instance, None)
    try:
        score, cost = problem.verify(task.instance, _solution(run))
    except ValueError as error:
        return Finding(False, f"Not confirmed. The stored solution is not legal: {error}.")
    if not all(map(partial(math.isclose, rel_tol=1e-12), (score, cost), (run["score"], run["cost"]))):
        return Finding(False, f"Not confirmed. The verifier finds score {score}, cost {cost}; stored: {_figures(run)}.")
    return Finding(True, f"Verified. {reason}. The verifier confirms its stored solution: {_figures(run)}.")


def _run_again(task: Task, run: Run) -> Finding:
    stored = _figures(run) if run["status"] != "failed" else f"failed ({_first_line(run['error'] or '')})"
    try:
        result = task.run()
    except (Exception, SystemExit) as error:  # A user's solver may raise anything.
        failure = _first_line(str(error) if isinstance(error, SolverError) else f"{type(error).__name__}: {error}")
        return Finding(False, f"Not confirmed. The run fails now ({failure}); stored: {stored}.")
    again = _figures({**vars(result), "problem": run["problem"]})
    same_solution = json.loads(json.dumps(result.solution)) == _solution(run)
    if run["status"] != "failed" and run["cost"] is None:
        same_effort = (result.solved, result.evaluations) == (run["solved"], run["evaluations"])
        again = f"{'solved' if result.solved else 'unsolved'} after {plain(result.evaluations)} evaluations"
        return Finding(same_effort, f"{'Confirmed' if same_effort else 'Not confirmed'}. Run again, it ended {again}.")
    if same_solution and (result.score, result.cost) == (run["score"], run["cost"]):
        same = "cost" if result.solution is None else "solution"
        return Finding(True, f"Confirmed. Running it again gave the same {same}: {again}.")
    other = "" if same_solution or run["status"] == "failed" else "another solution, with "
    return Finding(False, f"Not confirmed. Running it again gave {other}{again}; stored: {stored}.")


def _solution(run: Run) -> Any:
    return json.loads(run["solution"] or "null")


def _figures(run: Run) -> str:
    score = f"score {plain(run['score'])}, " if registry.problem(run["problem"]).score_unit else ""
    return f"{score}cost {plain(run['cost'])}"


def _first_line(text: str) -> str:
    return text.strip().partition("\n")[0]
