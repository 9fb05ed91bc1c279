"""What a run counts as. No run is ever dropped: a failed or unsolved one is charged instead."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from solvers import registry
from solvers.records import Budget
from studies.loss import Effort, penalty

_EFFORT_COLUMNS = {
    "time-to-solution": ("cpu_seconds", "budget_seconds"),
    "evaluations-to-solution": ("evaluations", "budget_evaluations"),
}
_SPREAD = ("max", "min", "mean", "std", "median")


def charge_failures(runs: pd.DataFrame) -> pd.DataFrame:
    """Give each failed run a cost, a score and an effort that are worse than those of finishing.

    On a puzzle it has achieved nothing: no score, and the instance's size as its cost. In any case its cost lies beyond
    the worst on its instance by the range of the costs there. A custom problem's score is left out where it only
    mirrors the cost.
    """
    puzzle, ok = runs["problem"].isin(list(registry.PUZZLES)), runs["ok"]
    if (runs["score"] == -runs["cost"])[ok & ~puzzle].all():
        runs = runs.assign(score=runs["score"].where(puzzle))
    if ok.all():
        return runs
    finished = runs[["score", "cost", "cpu_seconds", "evaluations"]].where(ok)
    by_instance = finished.groupby([runs["problem"], runs["instance_digest"]], observed=True)
    worst, best = by_instance.transform("max"), by_instance["cost"].transform("min")
    beyond = worst["cost"] + (worst["cost"] - best).clip(lower=1)
    charge = np.fmax(beyond, runs["instance_size"].where(puzzle | beyond.isna()))
    least = by_instance["score"].transform("min").where(~puzzle, 0)
    charged = {"cost": runs["cost"].where(ok, charge), "score": runs["score"].where(ok, least)}
    for spent, budget in _EFFORT_COLUMNS.values():
        charged[spent] = runs[spent].where(ok, np.fmax(runs[spent], runs[budget].fillna(worst[spent])))
    return runs.assign(**charged)


def weighted_cost(runs: pd.DataFrame) -> pd.Series:
    """Costs rescaled to the instances' mean size, so that each instance weighs the same."""
    sizes = runs["instance_size"].clip(lower=1)
    return runs["cost"] * (sizes.groupby(runs["instance_digest"], observed=True).first().mean() / sizes)


def losses(runs: pd.DataFrame, minimize: str) -> pd.Series:
    """The quantity that the study minimises, for the runs of all arms that are compared with each other.

    An unsolved run is charged by the largest budget among them. By its own, an arm would gain from giving up early.
    """
    if minimize == "cost":
        return weighted_cost(runs)
    spent, budget = (runs[column] for column in _EFFORT_COLUMNS[minimize])
    unsolved = penalty(minimize, Budget(**{str(budget.name).removeprefix("budget_"): budget.max()}))
    return spent.fillna(budget).clip(lower=Effort.floor).where(runs["solved"], unsolved)


def summarise(runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The figures that papers print, for each group of charged runs, indexed by the keys."""
    groups = runs.groupby(list(keys), observed=True, sort=False)
    count, success = groups.size(), groups["solved"].mean()
    seconds, evaluations = groups["cpu_seconds"].mean(), groups["evaluations"].mean()
    return pd.DataFrame(
        {
            "n": count,
            "failed": count - groups["ok"].sum(),
            **{f"{column}_{how}": groups[column].agg(how) for column in ("score", "cost") for how in _SPREAD},
            "success_rate": success,
            "mean_seconds": seconds,
            "mean_evaluations": evaluations,
            "expected_seconds": (seconds / success).where(success > 0),
            "expected_evaluations": (evaluations / success).where(success > 0),
            **{budget: groups[budget].first() for _, budget in _EFFORT_COLUMNS.values()},
        }
    )
