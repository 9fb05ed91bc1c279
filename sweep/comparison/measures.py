"""What a run counts as. No run is ever dropped: a failed or unsolved one is charged instead."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from solvers import registry
from studies import loss

_EFFORT_COLUMNS = {"seconds": ("cpu_seconds", "budget_seconds"), "evaluations": ("evaluations", "budget_evaluations")}
_SPREAD = ("max", "min", "mean", "std", "median")


def charge_failures(runs: pd.DataFrame) -> pd.DataFrame:
    """Give each failed run a cost, a score and an effort that are worse than those of finishing.

    On a puzzle it has no score. A custom problem's score is left out where it only mirrors the cost.
    """
    puzzle, ok = runs["problem"].isin(list(registry.PUZZLES)), runs["ok"]
    if (runs["score"] == -runs["cost"])[ok & ~puzzle].all():
        runs = runs.assign(score=runs["score"].where(puzzle))
    if ok.all():
        return runs
    finished = runs[["score", "cost", "cpu_seconds", "evaluations"]].where(ok)
    by_instance = finished.groupby([runs["problem"], runs["instance_digest"]], observed=True)
    worst, best = by_instance.transform("max"), by_instance["cost"].transform("min")
    charge, extremes = np.zeros(len(runs)), np.array([best, worst["cost"], runs["instance_size"]], float)
    for problem, rows in runs.groupby("problem", observed=True).indices.items():
        lowest, highest, sizes = extremes[:, rows]
        charge[rows] = loss.failure_costs(lowest, highest, sizes, problem in registry.PUZZLES)
    least = by_instance["score"].transform("min").where(~puzzle, 0)
    charged = {"cost": runs["cost"].where(ok, charge), "score": runs["score"].where(ok, least)}
    for spent, budget in _EFFORT_COLUMNS.values():
        charged[spent] = runs[spent].where(ok, np.fmax(runs[spent], runs[budget].fillna(worst[spent])))
    return runs.assign(**charged)


def weighted_cost(runs: pd.DataFrame) -> pd.Series:
    """Costs rescaled to the instances' mean size, so that each instance weighs the same."""
    instances, _ = pd.factorize(runs["instance_digest"])
    return runs["cost"] * loss.instance_weights(runs["instance_size"].groupby(instances).first().to_numpy())[instances]


def losses(runs: pd.DataFrame, minimize: str) -> pd.Series:
    """The quantity that the study minimises, for the runs of all arms that are compared with each other.

    An unsolved run is charged by the largest budget among them. By its own, an arm would gain from giving up early.
    """
    if (unit := loss.effort_unit(minimize)) is None:
        return weighted_cost(runs)
    spent, budget = (runs[column] for column in _EFFORT_COLUMNS[unit])
    return pd.Series(loss.effort_loss(spent.fillna(budget), runs["solved"], budget.max()), runs.index)


def summarise(runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The figures that papers print, for each group of charged runs, indexed by the keys."""
    groups = runs.groupby(list(keys), observed=True, sort=False)
    count, success = groups.size(), groups["solved"].mean()
    seconds, evaluations = groups["cpu_seconds"].mean(), groups["evaluations"].mean()
    return pd.DataFrame(
        {
            "n": count,
            "failed": groups["failed"].sum(),
            **{f"{column}_{how}": groups[column].agg(how) for column in ("score", "cost") for how in _SPREAD},
            "success_rate": success,
            "mean_seconds": seconds,
            "mean_evaluations": evaluations,
            "expected_seconds": (seconds / success).where(success > 0),
            "expected_evaluations": (evaluations / success).where(success > 0),
            **{budget: groups[budget].first() for _, budget in _EFFORT_COLUMNS.values()},
        }
    )
