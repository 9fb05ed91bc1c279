"""Charts of the runs on one instance: where they ended, how they got there, and when they were solved."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from solvers.records import TracePoint
from sweep.reporting.canvas import HALF, PALETTE, chart, name_rows, plain_ticks
from sweep.reporting.samples import MOST_RUNS_DRAWN, Sample

HEIGHT = 3.1
CURVE_POINTS = 160
MOST_CURVES = len(PALETTE)

Unit = Literal["seconds", "evaluations"]


@chart
def distributions(samples: Sequence[Sample], colours: Mapping[str, str], score_unit: str | None) -> Figure:
    figure = Figure((HALF, max(HEIGHT, 0.7 + 0.27 * len(samples))))
    axes = figure.subplots()
    jitter = np.random.default_rng(0)
    column, title = _measure(samples, score_unit)
    for row, sample in enumerate(samples):
        colour, values = colours[sample.label], sample.runs[column].to_numpy()
        low, median, high = sample.runs[column].quantile([0.25, 0.5, 0.75])
        axes.barh(row, high - low, 0.56, low, color=colour, alpha=0.18, linewidth=0)
        axes.plot([median, median], [row - 0.28, row + 0.28], color=colour, linewidth=2, solid_capstyle="butt")
        dots, ok = values[:MOST_RUNS_DRAWN], sample.runs["ok"].to_numpy()[:MOST_RUNS_DRAWN]
        heights = row + jitter.uniform(-0.2, 0.2, len(dots))
        axes.plot(dots[ok], heights[ok], "o", color=colour, markersize=3.6, markeredgewidth=0, alpha=0.7)
        axes.plot(dots[~ok], heights[~ok], "x", color=colour, markersize=5)
    axes.use_sticky_edges = False
    axes.set_xlabel(f"{title} ({'higher' if column == 'score' else 'lower'} is better)")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=title == score_unit, steps=[1, 2, 5, 10], min_n_ticks=1))
    name_rows(axes.yaxis, [sample.label for sample in samples])
    plain_ticks(axes.xaxis)
    return figure


def _measure(samples: Sequence[Sample], score_unit: str | None) -> tuple[str, str]:
    """The column that says most of a run, and its name."""
    goal = samples[0].goal
    if goal.relative:
        return "gap", goal.quantity
    if goal.effort_unit and not score_unit:
        return ("cpu_seconds", "CPU seconds") if goal.measure == "seconds" else ("evaluations", "evaluations")
    return ("score", score_unit or "score") if score_unit or goal.measure == "score" else ("cost", "cost")


@chart
def best_so_far(samples: Sequence[Sample], colours: Mapping[str, str]) -> Figure:
    """Against the unit of the budget. A run that has stopped keeps its last cost."""
    figure = Figure((HALF, HEIGHT))
    axes = figure.subplots()
    samples = [sample for sample in samples if any(sample.traces)]
    timed = any(sample.runs["budget_evaluations"].isna().any() for sample in samples)
    points = [point for sample in samples for trace in sample.traces for point in trace]
    if any(point["seconds" if timed else "evaluations"] is None for point in points):
        timed = not timed
    goal, best_known = samples[0].goal, samples[0].runs["best_known"].iloc[0]
    unit: Unit = "seconds" if timed else "evaluations"
    spent = "cpu_seconds" if timed else "evaluations"
    least = 1e-6 if timed else 1
    ends = [max(sample.runs[spent].fillna(0).max(), _last(sample.traces, unit), least) for sample in samples]
    logarithmic = max(ends) > 20 * min(ends)
    if logarithmic:
        grid = np.geomspace(max(min(ends) / 100, least), max(ends), CURVE_POINTS)
    else:
        grid = np.linspace(0, max(ends), CURVE_POINTS + 1)[1:]
    shown = []
    for sample in reversed(samples):
        low, median, high = goal.sign * goal.answer_loss(
            costs := quartile_curves(sample.traces, unit, grid), -costs, best_known
        )
        axes.fill_between(grid, low, high, color=colours[sample.label], alpha=0.2, linewidth=0)
        axes.plot(grid, median, color=colours[sample.label], linewidth=1.7)
        axes.plot(grid[-1], median[-1], "o", color=colours[sample.label], markersize=4, clip_on=False)
        shown.extend(median[np.isfinite(median)])
    _scale_costs(axes, np.array(shown))
    axes.set(
        xlabel="CPU seconds" if timed else "evaluations",
        ylabel=f"best {'cost' if goal.effort_unit else goal.quantity} so far",
    )
    axes.set(xscale="log" if logarithmic else "linear", xlim=(grid[0] if logarithmic else 0, grid[-1]))
    if not logarithmic:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    plain_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)
    return figure


def quartile_curves(traces: Sequence[Sequence[TracePoint]], unit: Unit, grid: np.ndarray) -> np.ndarray:
    """Three rows, with NaN where too few runs have a cost yet. A run without a trace never has one."""
    curves = []
    for trace in ([point for point in whole if point[unit] is not None] for whole in traces):
        costs = np.array([np.inf, *(point["cost"] for point in trace)])
        curves.append(costs[np.searchsorted([point[unit] for point in trace], grid, "right")])
    quartiles = np.quantile(curves, [0.25, 0.5, 0.75], axis=0, method="inverted_cdf")
    return np.where(np.isfinite(quartiles), quartiles, np.nan)


@chart
def solved_against_time(samples: Sequence[Sample], colours: Mapping[str, str]) -> Figure:
    figure = Figure((HALF, HEIGHT))
    axes = figure.subplots()
    times = [np.sort(sample.runs["cpu_seconds"][sample.runs["solved"]].clip(lower=1e-6)) for sample in samples]
    start = min(own[0] for own in times if len(own)) / 2
    end = 1.1 * max(start * 2, *(sample.runs["cpu_seconds"].max() for sample in samples))
    for sample, own in reversed(list(zip(samples, times, strict=True))):
        steps = np.unique([start, *own[:: max(1, len(own) // CURVE_POINTS)], end])
        shares = np.searchsorted(own, steps, "right") / len(sample.runs)
        axes.step(steps, shares, where="post", color=colours[sample.label], linewidth=1.7)
    axes.set(xscale="log", xlim=(start, end), ylim=(-0.03, 1.03), xlabel="CPU seconds", ylabel="runs solved")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    plain_ticks(axes.xaxis)
    return figure


def _last(traces: Sequence[Sequence[TracePoint]], unit: Unit) -> float:
    return max(trace[-1][unit] or 0 for trace in traces if trace)


def _scale_costs(axes: Axes, costs: np.ndarray) -> None:
    """The end of a search, where arms are told apart, would be a flat line under the fall at its start."""
    if len(costs) and costs.min() > 0 and costs.max() > 3 * costs.min():
        axes.set_yscale("log")
    elif len(costs) and costs.min() == 0 and costs.max() > 30:
        axes.set_yscale("symlog", linthresh=1, linscale=0.3)
        axes.set_ylim(bottom=-0.2)
