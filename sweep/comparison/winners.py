"""Which setting each arm offers. The launch, `best`, `Results.best` and the report all ask here."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import pyarrow.compute as pc

from solvers.values.goals import GOALS
from solvers.values.parameters import Params
from solvers.values.records import RULING_OUT
from sweep.comparison.analysis import Analysis
from sweep.comparison.measures import has_success
from sweep.comparison.ranking import Ranked
from sweep.comparison.sources import Source
from sweep.store.folder import RUNS, TRIALS
from sweep.store.reader import scan


class Reason(StrEnum):
    """Why an arm offers its setting, or none."""

    TUNED = "tuned"
    UNTUNED = "untuned"
    UNVALIDATED = "unvalidated"
    DEFAULTS_WON = "defaults-won"
    DEFAULTS_BETTER = "defaults-better"
    RULED_OUT = "ruled-out"
    NOTHING_SOLVED = "nothing-solved"
    NO_RESULT = "no-result"


@dataclass(frozen=True)
class Winner:
    arm: str
    problem: str
    reason: Reason
    setting: Params | None = None
    """The best that isn't ruled out, even where no run gives a ground to prefer it."""
    tuned: Params | None = None
    """What the search chose, also where the defaults did better."""
    ranked: Ranked | None = None

    @property
    def params(self) -> Params | None:
        """What to recommend."""
        return None if self.reason in (Reason.NOTHING_SOLVED, Reason.NO_RESULT) else self.setting


def winners(analysis: Analysis, source: Source | None = None) -> dict[tuple[str, str], Winner]:
    """Of one folder, by default the first: by problem and arm, in the study's order."""
    source = source or analysis.sources[0]
    ranked = {
        (ranking.group.problem, each.entry.arm): each
        for ranking in analysis.rankings
        for each in ranking.ranked
        if each.entry.source is source
    }
    return {key: validated_winner(ranked[key]) if key in ranked else _searched(source, *key) for key in source.arms}


def validated_winner(ranked: Ranked) -> Winner:
    entry, declared = ranked.entry, ranked.entry.declared
    tuned = None if entry.ruled_out else entry.params
    defaults = None if entry.baseline_ruled_out else entry.baseline_params
    runs = entry.baseline if ranked.defaults_better else entry.runs
    setting = defaults if ranked.defaults_better else tuned
    if setting is None or (entry.ruled_out and not entry.solved_nothing and runs["ok"].any()):
        reason = Reason.RULED_OUT
    elif not runs["ok"].any():
        reason = Reason.NO_RESULT
    elif entry.solved_nothing:
        reason, setting = Reason.NOTHING_SOLVED, setting if defaults is None else defaults
    elif ranked.defaults_better or entry.defaults_won:
        reason = Reason.DEFAULTS_WON if entry.defaults_won else Reason.DEFAULTS_BETTER
    else:
        reason = Reason.TUNED if declared.get("axes") or declared.get("points") else Reason.UNTUNED
    return Winner(entry.arm, entry.runs["problem"].iloc[0], reason, setting, tuned, ranked)


def _searched(source: Source, problem: str, arm: str) -> Winner:
    """Without a validation on every instance, it is the best complete trial so far."""
    goal = next(GOALS[each["minimize"]] for each in source.manifest["study"]["problems"] if each["kind"] == problem)
    own = (pc.field("problem") == problem) & (pc.field("arm") == arm)

    def rows(table: str, columns: list[str], which: pc.Expression) -> Iterator[dict[str, Any]]:
        return (row for part in scan(source.path, table, columns, own & which) for row in part.to_pylist())

    trials = rows(TRIALS, ["value", "trial", "params"], pc.field("state") == "complete")
    valid = (row for row in trials if not source.ruling_out(problem, arm, row["params"]))
    best = min(valid, key=lambda row: (goal.sign * row["value"], row["trial"]), default=None)
    if best is None:  # An arm without a search has no trials.
        finished = rows(RUNS, ["params"], (pc.field("phase") == "validation") & (pc.field("status") == "ok"))
        best = next((row for row in finished if not source.ruling_out(problem, arm, row["params"])), None)
    if best is None:
        ruled_out = any(rows(RUNS, ["run_id"], pc.field("stop_reason").isin(RULING_OUT)))
        return Winner(arm, problem, Reason.RULED_OUT if ruled_out else Reason.NO_RESULT)
    unsolved = goal.effort_unit and not has_success(source.runs(own), goal)
    setting = json.loads(best["params"])
    return Winner(arm, problem, Reason.NOTHING_SOLVED if unsolved else Reason.UNVALIDATED, setting, setting)
