"""Charts across a group's instances, as the field's papers print them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sweep.comparison import statistics
from sweep.comparison.across import Reference, reference_of
from sweep.comparison.contrast import strata
from sweep.comparison.groups import Entry, Group, seconds_of
from sweep.comparison.ranking import Ranking
from sweep.reporting import progress
from sweep.reporting.canvas import HALF, MOST_LINES, MUTED, Chart, Look, Sheet, add_legend
from sweep.reporting.scales import fit, fit_from_zero, plain_ticks

HEIGHT = 3.4
MOST_WITH_DEFAULTS = 3
"""With more arms, their defaults would crowd the curves."""
MOST_TRACES = 400
MOST_STEPS = 300


class Series(NamedTuple):
    entry: Entry
    runs: pd.DataFrame
    look: Look


def across_instances(ranking: Ranking, colours: Mapping[str, str]) -> Iterator[Chart]:
    group, entries = ranking.group, [arm.entry for arm in ranking.ranked[:MOST_LINES]]
    series = [Series(entry, entry.runs, Look(entry.label, colours[entry.label])) for entry in entries]
    tuned = [each for each in series if len(each.entry.baseline)]
    if len(entries) <= MOST_WITH_DEFAULTS:
        series += [Series(each.entry, each.entry.baseline, each.look.untuned()) for each in tuned]
    measure = reference_of(group)
    if group.goal.effort_unit or (measure is None and any(each.runs["solved"].any() for each in series)):
        yield solved_chart([(each.runs, each.look) for each in series], group.goal.effort_unit or "seconds")
    elif measure:
        note = "The share of all runs that ended at least so close. Higher and further left is better."
        yield Chart("Distribution of results", note, partial(_shortfalls, series, measure))
    has_ratios = group.goal.effort_unit or measure is None or measure.relative
    if len(series) > 1 and has_ratios and (ratios := profile_ratios(group, [each.runs for each in series])) is not None:
        what = f"{group.quantity} are" if group.goal.effort_unit else f"{group.goal.measure} is"
        note = f"The share of the instances on which the mean {what} within a factor of the best shown."
        yield Chart("Performance profile", note, partial(_profile, series, ratios))
    if tuned:
        side = "above" if group.goal.sign < 0 and not measure else "below"
        note = f"A mark for each instance. Tuning helped {side} the diagonal."
        yield Chart("Tuned against default", note, partial(_scatter, tuned, group, measure))
    if measure:
        budget = entries[0].budget
        in_shares = group.equal_budgets and len(set(budget.evaluations or budget.seconds)) > 1
        curves = [_curves(each, measure, in_shares) for each in series]
        if any(len(trace) > 1 for each in curves for trace in each.traces):
            note = "The median over instances and seeds, in a band between the quartiles."
            yield Chart("Best so far, across instances", note, partial(progress.draw, curves, measure.name))


def solved_chart(series: Sequence[tuple[pd.DataFrame, Look]], unit: str) -> Chart:
    note = "The share of all runs that were solved with at most this effort: a cactus plot on its side."
    return Chart(f"Solved against {'time' if unit == 'seconds' else unit}", note, partial(_solved, series, unit))


def _solved(series: Sequence[tuple[pd.DataFrame, Look]], unit: str, sheet: Sheet) -> Figure:
    figure, axes = sheet.plot(HALF, HEIGHT)
    column, least = ("seconds", 1e-6) if unit == "seconds" else ("evaluations", 1)
    efforts = [runs[column].fillna(runs[f"budget_{unit}"]).clip(lower=least) for runs, _ in series]
    solved = [own.where(runs["solved"], np.inf).to_numpy() for own, (runs, _) in zip(efforts, series, strict=True)]
    end = np.nanmax([least, *(own.max() for own in efforts)])
    start = min(end, *(own.min() for own in solved)) / 1.5
    axes.set(
        xscale="log", xlabel=seconds_of(runs for runs, _ in series) if unit == "seconds" else unit, ylabel="runs solved"
    )
    _steps(axes, solved, [look for _, look in series], start, 1.2 * end)
    plain_ticks(axes.xaxis)
    return figure


def _shortfalls(series: Sequence[Series], measure: Reference, sheet: Sheet) -> Figure:
    figure, axes = sheet.plot(HALF, HEIGHT)
    values = [np.where(each.runs["answered"], measure.of_runs(each.runs), np.inf) for each in series]
    finite = np.extract(np.isfinite(pooled := np.concatenate(values)), pooled)
    fit_from_zero(axes.xaxis, finite)
    axes.set(xlabel=measure.name, ylabel="runs")
    start = finite.min(initial=0)
    _steps(axes, values, [each.look for each in series], start, start + 1.03 * (finite.max(initial=0) - start or 1))
    return figure


def profile_ratios(group: Group, series: Sequence[pd.DataFrame]) -> np.ndarray | None:
    """Dolan and Moré's: a row for each series, infinite where no run succeeded. None unless all have one sign."""
    if group.goal.relative:  # A ratio of gaps would say little.
        series = [
            runs.assign(loss=-runs["score"] if group.goal.measure == "score" else runs["cost"]) for runs in series
        ]
    means = np.array([statistics.instance_means(strata(runs)) for runs in series])
    if not ((means > 0).all() or (means < 0).all()):
        return None
    success = "solved" if group.goal.effort_unit else "answered"
    succeeded = np.array([runs.groupby("instance_digest", observed=True, sort=False)[success].any() for runs in series])
    best = means.min(axis=0)
    return np.where(succeeded, np.where(means > 0, means / best, best / means), np.inf)


def _profile(series: Sequence[Series], ratios: np.ndarray, sheet: Sheet) -> Figure:
    figure, axes = sheet.plot(HALF, HEIGHT)
    end = max(np.extract(np.isfinite(ratios), ratios).max(initial=1), 1.001) ** 1.04
    axes.set(xscale="log" if end > 3 else "linear", xlabel="factor behind the best", ylabel="instances")
    _steps(axes, list(ratios), [each.look for each in series], 1, end)
    plain_ticks(axes.xaxis)
    return figure


def _steps(axes: Axes, samples: Sequence[np.ndarray], looks: Sequence[Look], start: float, end: float) -> None:
    """Each sample's empirical distribution."""
    for sample, look in reversed(list(zip(samples, looks, strict=True))):
        ordered = np.sort(sample)
        finite = ordered[np.isfinite(ordered)]
        steps = np.unique([start, *finite[:: max(1, len(finite) // MOST_STEPS)], *finite[-1:], end])
        shares = np.searchsorted(ordered, steps, "right") / len(ordered)
        axes.plot(steps, shares, drawstyle="steps-post", **look.line(len(steps)))
    axes.set(xlim=(start, end), ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    add_legend(axes, looks)


def _scatter(series: Sequence[Series], group: Group, measure: Reference | None, sheet: Sheet) -> Figure:
    figure, axes = sheet.plot(HALF, HEIGHT + 0.5)
    measure = None if group.goal.effort_unit else measure

    def means(runs: pd.DataFrame) -> np.ndarray:
        values = measure.of_runs(runs) if measure else group.shown(runs["loss"])
        return statistics.instance_means(strata(runs.assign(loss=values)))

    points = [(means(each.entry.baseline), means(each.runs)) for each in series]
    samples = [values for pair in points for values in pair]
    limits: Any = (-np.inf, np.inf)
    for axis in (axes.xaxis, axes.yaxis):
        if np.min(samples) > 0:
            limits = fit(axis, samples)
        else:
            fit_from_zero(axis, np.ravel(samples))
    for each, (before, after) in zip(series, points, strict=True):
        style: dict[str, Any] = each.look.marks() | ({"markersize": 2.5, "alpha": 0.5} if len(before) > 200 else {})
        axes.plot(before.clip(*limits), after.clip(*limits), **style)
    ends = np.clip([np.min(samples), np.max(samples)], *limits)
    axes.plot(ends, ends, color=MUTED, linewidth=0.8, zorder=1)
    if (ends != [np.min(samples), np.max(samples)]).any():
        axes.set_title("marks beyond the axes lie on their edge", color=MUTED, fontsize="small", loc="right")
    name = measure.name if measure else f"mean {group.quantity}"
    axes.set(xlabel=f"{group.baseline}: {name}", ylabel="tuned")
    add_legend(axes, [each.look for each in series], lines=False)
    return figure


def _curves(series: Series, measure: Reference, in_shares: bool) -> progress.Curves:
    runs = series.runs.iloc[np.unique(np.linspace(0, len(series.runs) - 1, MOST_TRACES).astype(int))]
    wanted = set(zip(runs["instance_digest"], runs["seed"], strict=True))
    rows = series.entry.source.details(
        runs, ["instance_digest", "seed", "trace", "budget_seconds", "budget_evaluations"]
    )
    traces = []
    for row in (row for row in rows if (row["instance_digest"], row["seed"]) in wanted):
        points, reference = row["trace"] or [], measure.references[row["instance_digest"]]
        for point in points:
            point["cost"] = measure.shortfall(point["cost"], reference)
            if measure.relative:  # A solver's rounding errors would stretch a logarithmic axis.
                point["cost"] = round(point["cost"], 9)
            for unit in ("seconds", "evaluations") if in_shares else ():
                point[unit] = (
                    None if None in (point[unit], row[f"budget_{unit}"]) else point[unit] / row[f"budget_{unit}"]
                )
        traces.append(points)
    return progress.Curves(traces, runs, series.look, in_shares)
