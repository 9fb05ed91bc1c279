"""What a run counts as. No run is ever dropped: a failed or unsolved one is charged instead."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from solvers import registry
from solvers.problems.base import ProblemType
from solvers.values.goals import GOALS, REMAINING_GAP, Goal
from solvers.values.records import MEMORY
from studies import loss
from sweep.comparison.sources import ANYTIME, METRIC

_EFFORT_COLUMNS = {"seconds": ("seconds", "budget_seconds"), "evaluations": ("evaluations", "budget_evaluations")}
_SPREAD = ("max", "min", "mean", "std", "median")


def charge_failures(runs: pd.DataFrame) -> pd.DataFrame:
    """Add each run's `gap`, and give one that failed figures that are worse than those of finishing.

    It has spent its budget. Where the goal isn't effort it is also `penalised` with a cost, a score and a gap, and a
    capped run is `cut_short`, has none, and keeps its effort. Under `anytime` all three are means over the budget.
    """
    columns: dict[str, np.ndarray] = defaultdict(lambda: np.full(len(runs), np.nan))
    columns |= {name: columns[name] for name in ("score", "cost", "gap", "penalised", "cut_short")}
    by_goal: dict[Any, Any] = runs.groupby(["problem", "minimize"], observed=True).indices
    for (problem, minimize), rows in by_goal.items():
        own = runs if len(rows) == len(runs) else runs.iloc[rows]
        for name, values in _answers(own, registry.problem(problem), GOALS[minimize]).items():
            columns[name][rows] = values
    measured = runs["ok"] | (columns["cut_short"] > 0)
    efforts = {
        spent: runs[spent].where(measured, np.fmax(runs[spent], runs[budget]))
        for spent, budget in _EFFORT_COLUMNS.values()
    }
    return runs.assign(**columns, **efforts)


def _answers(runs: pd.DataFrame, problem: ProblemType, goal: Goal) -> dict[str, np.ndarray]:
    """Of score and cost, one that only mirrors the other is left out."""
    answered = runs["answered"].to_numpy()
    cost, score = (runs[name].where(answered).to_numpy() for name in ("cost", "score"))
    sizes, best_known = runs["instance_size"].to_numpy(float), runs["best_known"].replace(0, np.nan).to_numpy()
    cut_short = ~(runs["ok"] | runs["failed"]).to_numpy() & (goal.effort_unit is None)
    last, waiting = {}, np.zeros(len(runs))
    first = cost, score
    if goal.anytime:
        last = {f"{METRIC}last_{goal.measure}": score if goal.measure == "score" else cost}
        cost, earliest, waiting = (runs[name].where(answered).to_numpy() for name in ANYTIME)
        score, first, answered = -cost, (earliest, -earliest), ~np.isnan(cost)
    penalised = ~answered & ~cut_short & (goal.effort_unit is None)

    def charged(measure: Goal) -> np.ndarray:
        values = measure.answer_loss(cost, score, best_known)
        if not penalised.any() and not goal.anytime:
            return values
        firsts, instances = measure.answer_loss(*first, best_known), pd.factorize(runs["instance_digest"])[0]
        best = pd.Series(values).groupby(instances).transform("min").to_numpy()
        worst = pd.Series(values).groupby(instances).transform("max").to_numpy()
        charges = loss.failure_losses(best, worst, loss.loss_of_nothing(problem, measure, sizes, best_known))
        return np.where(penalised | answered, loss.charged(values, firsts, waiting, charges), np.nan)

    answers = {
        **last,
        "penalised": penalised,
        "cut_short": cut_short,
        "cost": charged(GOALS["cost"]),
        "score": 0.0 - charged(GOALS["-score"]),
    }
    answers["gap"] = np.where(np.isnan(best_known), np.nan, charged(replace(goal, relative=True)))
    if problem.score_unit and goal.measure != "score":
        answers["score"] = np.where(penalised, 0, score)
    if goal.anytime or (problem.score_unit is None and (score == -cost)[answered].all()):
        del answers["cost" if goal.measure == "score" else "score"]
    return answers


def failures(runs: pd.DataFrame) -> pd.DataFrame:
    """The charged runs with a `loss` of 1 for each that failed or lacks the answer that the goal needs, and else 0."""
    return runs.assign(loss=(runs["failed"] | (runs["penalised"] > 0)).astype(float))


def size_weighted(runs: pd.DataFrame, column: str) -> pd.Series:
    """Rescaled to the instances' mean size, so that each instance weighs the same."""
    instances, _ = pd.factorize(runs["instance_digest"])
    return runs[column] * loss.instance_weights(runs["instance_size"].groupby(instances).first().to_numpy())[instances]


def losses(runs: pd.DataFrame, goal: Goal) -> pd.Series:
    """What the study minimises, for the charged runs of all arms that are compared with each other.

    An unsolved run is charged by the largest budget on its instance. By its own, an arm would gain from giving up.
    """
    if (unit := goal.effort_unit) is None:
        return runs["gap"] if goal.relative else goal.sign * size_weighted(runs, goal.measure)
    spent, budget = (runs[column] for column in _EFFORT_COLUMNS[unit])
    largest: Any = budget.groupby(pd.factorize(runs["instance_digest"])[0]).transform("max").to_numpy()
    return pd.Series(loss.effort_loss(spent.fillna(budget), runs["solved"], largest, goal, _gaps(runs)), runs.index)


def losses_by_other_charges(runs: pd.DataFrame, goal: Goal) -> dict[str, pd.Series]:
    """Under `anytime`, for runs with a `loss`: by what else the time before a first answer might count as."""
    mean, first, waiting = (runs[name].where(runs["answered"]) for name in ANYTIME)
    own, first = (goal.answer_loss(cost, -cost, runs["best_known"]) for cost in (mean, first))
    worst = first.groupby(pd.factorize(runs["instance_digest"])[0]).transform("max")
    least, most = (
        each if goal.relative else size_weighted(runs.assign(loss=each), "loss")
        for each in (own, own + waiting * (worst - first))
    )
    return {
        "the run's own first answer": least.fillna(runs["loss"]),
        "the worst first answer of any run": most.where(most > runs["loss"], runs["loss"]),
    }


def has_success(runs: pd.DataFrame, goal: Goal) -> bool:
    """Whether any run counts as less than the full penalty of a goal in effort."""
    return bool(runs["solved"].any() or (goal.least_penalty and (_gaps(runs) < 1).any()))


def _gaps(runs: pd.DataFrame) -> np.ndarray:
    return np.where(runs["ok"], runs.get(METRIC + REMAINING_GAP, np.nan), np.nan)


def summarise(runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The figures that papers print, for each group of charged runs, indexed by the keys.

    A group in which no run answered has no score, cost or gap. Runs that were cut short count in none of these.
    One in which all failed has no effort.
    """
    groups = runs.assign(out_of_memory=runs["stop_reason"] == MEMORY).groupby(list(keys), observed=True, sort=False)
    count, failed, success = groups.size(), groups["failed"].sum(), groups["solved"].mean()
    seconds, evaluations = (groups[spent].mean().where(failed < count) for spent in ("seconds", "evaluations"))
    answered = groups["answered"].any()
    return pd.DataFrame(
        {
            "n": count,
            "failed": failed,
            "penalised": groups["penalised"].sum().astype(int),
            **{f"{name}_{how}": groups[name].agg(how).where(answered) for name in ("score", "cost") for how in _SPREAD},
            "gap_mean": groups["gap"].mean().where(answered),
            "success_rate": success,
            "mean_seconds": seconds,
            "mean_evaluations": evaluations,
            "expected_seconds": (seconds / success).where(success > 0),
            "expected_evaluations": (evaluations / success).where(success > 0),
            **{budget: groups[budget].max() for budget in ("budget_seconds", "budget_evaluations", "budget_memory")},
            "clock": groups["clock"].first().astype(str),
            "out_of_memory": groups["out_of_memory"].sum(),
            **{name: groups[name].mean() for name in runs.columns if name.startswith(METRIC)},
        }
    )
