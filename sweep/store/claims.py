"""Checking what a ready solver says it has proved, against all other runs on that instance.

A solution has been checked against its model, so a bound above it is wrong, and so is "infeasible". Nothing tells
whether "unbounded" is right or a solution's finite bound, such as an optimum, so where they meet, both count as wrong.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow.compute as pc

from solvers.runners.adapted import Adapted
from solvers.values.goals import REMAINING_GAP
from solvers.values.records import WRONG
from studies.study import Study
from sweep.store.folder import ABLATION, RUNS, TRIALS
from sweep.store.reader import scan
from sweep.store.replacing import change_rows, drop_rows

Row = dict[str, Any]

_COLUMNS = ["run_id", "arm", "problem", "phase", "instance", "instance_digest", "stop_reason", "metrics"]
_LEAST_TOLERANCE = 1e-9


class Claim(NamedTuple):
    """In terms of a cost: a maximised objective has the other sign."""

    run_id: str
    cost: float | None
    """Of its solution. 0 where the model has no objective."""
    bound: float
    """No solution costs less. Infinite where there is none."""
    sign: int
    bounded: bool
    """Whether it has a solution, and says that there is a best one."""
    unbounded: bool


@dataclass
class _Known:
    """Of one instance."""

    best: Claim | None = None
    bounded: Claim | None = None
    unbounded: Claim | None = None


class Claims:
    """Those of a folder's runs, past and new."""

    def __init__(self, study: Study, folder: Path) -> None:
        self._folder = folder
        solvers = {arm.name: arm.own.solver for arm in study.arms if arm.own}
        tolerances = {name: each.tolerance for name, each in solvers.items() if isinstance(each, Adapted)}
        self._arms, self._tolerance = set(tolerances), max([*tolerances.values(), _LEAST_TOLERANCE])
        self._known: dict[str, _Known] = defaultdict(_Known)
        self._standing: dict[str, dict[str, Claim]] = defaultdict(dict)
        """On each instance, those that would be refuted first: the highest bound, and one of each other kind."""
        self.refutes_stored = False
        """Whether a run that is stored as right has since turned out wrong."""
        for _, row in self._stored():
            self._learn(row, _claim(row), stands=row["stop_reason"] != WRONG)

    def judge(self, row: Row) -> Row:
        """What has to change in a new run's row."""
        if row["arm"] not in self._arms or not row.get("metrics"):
            return {}
        changes = self._verdict(row, claim := _claim(row))
        self._learn(row, claim, stands=not changes)
        return changes

    def mark_stored(self) -> list[str]:
        """Store the refuted runs as wrong, and say why they are. The trials of their arms follow from the runs anew."""
        refuted = [
            (table, row, changes)
            for table, row in (self._stored() if self.refutes_stored else ())
            if row["stop_reason"] != WRONG and (changes := self._verdict(row, _claim(row)))
        ]
        for arm, problem in {(row["arm"], row["problem"]) for _, row, _ in refuted if row["phase"] == "search"}:
            drop_rows(self._folder / TRIALS, (pc.field("arm") == arm) & (pc.field("problem") == problem))
        for table in (RUNS, ABLATION):
            change_rows(self._folder / table, {row["run_id"]: new for own, row, new in refuted if own == table})
        return [f"{row['arm']}: run {row['run_id']} on {row['instance']}: {new['error']}" for _, row, new in refuted]

    def _stored(self) -> Iterator[tuple[str, Row]]:
        for table in (RUNS, ABLATION) if self._arms else ():
            which = pc.field("arm").isin(sorted(self._arms)) & pc.field("metrics").is_valid()
            yield from ((table, row) for part in scan(self._folder, table, _COLUMNS, which) for row in part.to_pylist())

    def _learn(self, row: Row, claim: Claim, *, stands: bool) -> None:
        known, standing = self._known[row["instance_digest"]], self._standing[row["instance_digest"]]
        if claim.cost is not None and (known.best is None or claim.cost < (known.best.cost or 0)):
            known.best = claim
        known.bounded = claim if claim.bounded else known.bounded
        known.unbounded = claim if claim.unbounded else known.unbounded
        if stands:
            highest = claim.bound > standing.get("bound", claim._replace(bound=-math.inf)).bound
            kinds = {"bound": highest, "bounded": claim.bounded, "unbounded": claim.unbounded}
            standing |= {kind: claim for kind, applies in kinds.items() if applies}
        self.refutes_stored |= any(self._fault(each, known) for each in standing.values())

    def _verdict(self, row: Row, claim: Claim) -> Row:
        """A wrong run keeps its further numbers, which are the evidence."""
        if not (fault := self._fault(claim, self._known[row["instance_digest"]])):
            return {}
        failure = {"status": "failed", "solved": False, "stop_reason": WRONG, "error": f"wrong answer: {fault}"}
        return failure | dict.fromkeys(("cost", "score", "solution", "trace"))

    def _fault(self, claim: Claim, known: _Known) -> str | None:
        if (best := known.best) and best.cost is not None:
            if claim.bound == math.inf:
                return f"it says that there is no solution, but run {best.run_id} found one"
            if claim.bound > best.cost + self._tolerance * max(abs(best.cost), 1):
                told, found = claim.sign * claim.bound, best.sign * best.cost
                return f"it says that no solution beats {told:.10g}, but run {best.run_id} found {found:.10g}"
        if other := (claim.unbounded and known.bounded) or (claim.bounded and known.unbounded):
            return f"of this run and {other.run_id}, one bounds the optimum and the other says that there is none"
        return None


def _claim(row: Row) -> Claim:
    said = json.loads(row["metrics"])
    sign, feasible = -1 if said.get("maximize") else 1, said.get("feasible")
    cost = sign * said.get("objective", 0) if feasible else None
    bound = math.inf if feasible == 0 else sign * said.get("bound", -sign * math.inf)
    # Not from `solved`, which a run loses when it is stored as wrong. Without an objective, a solution has no gap.
    bounded = bool(feasible) and ("bound" in said or said.get(REMAINING_GAP) == 0)
    return Claim(row["run_id"], cost, bound, sign, bounded, "unbounded" in said)
