"""Best-so-far curves, of one instance or across many."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from solvers.values.records import TracePoint
from sweep.comparison.groups import seconds_of
from sweep.reporting.canvas import HALF, Look, Sheet, add_legend
from sweep.reporting.scales import fit_from_zero, plain_ticks

HEIGHT = 3.4
CURVE_POINTS = 160

Unit = Literal["seconds", "evaluations"]


class Curves(NamedTuple):
    traces: list[list[TracePoint]]
    """An empty one for a failed run."""
    runs: pd.DataFrame
    look: Look
    in_shares: bool = False
    """Whether efforts are shares of the budget, as they are where that differs between instances."""


def draw(series: Sequence[Curves], quantity: str, sheet: Sheet, sign: int = 1) -> Figure:
    """Against the unit of the budget, if the traces have it. A run that has stopped keeps its last cost."""
    figure, axes = sheet.plot(HALF, HEIGHT)
    series = [each for each in series if any(each.traces)]
    timed = any(each.runs["budget_evaluations"].isna().any() for each in series)
    points = [point for each in series for trace in each.traces for point in trace]
    timed ^= any(point["seconds" if timed else "evaluations"] is None for point in points)
    unit: Unit = "seconds" if timed else "evaluations"
    name = seconds_of(each.runs for each in series) if timed else "evaluations"
    if any(each.in_shares for each in series):
        name = f"share of the run's budget in {name}"
    least = 1e-6 if timed or series[0].in_shares else 1
    ends = [max(least, *(point[unit] or 0 for trace in each.traces for point in trace[-1:])) for each in series]
    logarithmic = max(ends) > 20 * min(ends)
    if logarithmic:
        grid = np.geomspace(max(min(ends) / 100, least), max(ends), CURVE_POINTS)
    else:
        grid = np.linspace(0, max(ends), CURVE_POINTS + 1)[1:]
    medians = []
    for each in reversed(series):
        low, median, high = sign * quartile_curves(each.traces, unit, grid)
        if not each.look.is_baseline:
            axes.fill_between(grid, low, high, color=each.look.colour, alpha=0.16, linewidth=0)
        axes.plot(grid, median, **each.look.line(len(grid)))
        medians.append(median[np.isfinite(median)])
    # The end of a search, where arms are told apart, would be a flat line under the fall at its start.
    shown = np.concatenate(medians)
    if len(shown) and shown.min() > 0 and shown.max() > 3 * shown.min():
        axes.set_yscale("log")
        plain_ticks(axes.yaxis)
    elif len(shown) and shown.min() <= 0 < shown.max():
        fit_from_zero(axes.yaxis, shown)
    else:
        plain_ticks(axes.yaxis)
    axes.set(xlabel=name, ylabel=quantity)
    axes.set(xscale="log" if logarithmic else "linear", xlim=(grid[0] if logarithmic else 0, grid[-1]))
    if not logarithmic:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    plain_ticks(axes.xaxis)
    add_legend(axes, [each.look for each in series])
    return figure


def quartile_curves(traces: Sequence[Sequence[TracePoint]], unit: Unit, grid: np.ndarray) -> np.ndarray:
    """Three rows, with NaN where too few runs have a cost yet. A run without a trace never has one."""
    curves = []
    for trace in ([point for point in whole if point[unit] is not None] for whole in traces):
        costs = np.array([np.inf, *(point["cost"] for point in trace)])
        curves.append(costs[np.searchsorted([point[unit] for point in trace], grid, "right")])
    quartiles = np.quantile(curves, [0.25, 0.5, 0.75], axis=0, method="inverted_cdf")
    return np.where(np.isfinite(quartiles), quartiles, np.nan)
