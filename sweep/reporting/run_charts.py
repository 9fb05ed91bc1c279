"""Charts of the runs on one instance: where they ended, how they got there, and when they were solved."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from solvers.values.records import TracePoint
from sweep.comparison.groups import seconds_of
from sweep.reporting import progress
from sweep.reporting.across_charts import solved_chart
from sweep.reporting.canvas import HALF, MOST_LINES, Chart, Look, Sheet, add_legend, name_rows
from sweep.reporting.samples import MOST_RUNS_DRAWN, Sample
from sweep.reporting.scales import fit, plain_ticks


def on_instance(samples: Sequence[Sample], colours: Mapping[str, str], score_unit: str | None) -> Iterator[Chart]:
    goal, lines = samples[0].goal, [(each, Look(each.label, colours[each.label])) for each in samples[:MOST_LINES]]
    if goal.relative:
        title, column, name = "Gaps", "gap", goal.quantity
    elif score_unit or goal.measure == "score":
        title, column, name = "Scores", "score", score_unit or "score"
    elif goal.effort_unit:
        title, column, name = (
            "Efforts",
            goal.measure,
            goal.measure.replace("seconds", seconds_of(each.runs for each in samples)),
        )
    else:
        title, column, name = "Costs", "cost", "cost"
    name = f"anytime {name}" if goal.anytime and not goal.relative else name
    note = "A dot for each run, with the median and quartiles."
    note += " A cross is a run that failed, at its penalty." * any(each.runs["failed"].any() for each in samples)
    yield Chart(title, note, partial(_distributions, samples, colours, column, name))
    if any(len(trace) > 1 for sample, _ in lines for trace in sample.traces):
        curves = [progress.Curves(_losses(sample), sample.runs, look) for sample, look in lines]
        quantity = f"best {'cost' if goal.effort_unit else goal.quantity.removeprefix('anytime ')} so far"
        note = "The median run, in a band between the quartiles."
        yield Chart("Best so far", note, partial(progress.draw, curves, quantity, sign=goal.sign))
    if any(sample.runs["solved"].any() for sample, _ in lines):
        yield solved_chart([(sample.runs, look) for sample, look in lines], goal.effort_unit or "seconds")


def fronts(samples: Sequence[Sample], colours: Mapping[str, str]) -> Iterator[Chart]:
    if found := [each for each in samples[:MOST_LINES] if each.front and len(each.front[0]) > 1]:
        note = "The solutions that no other dominates, in an arm's first run, by their first two costs."
        yield Chart("Pareto front", note, partial(_fronts, found, colours))


def _fronts(samples: Sequence[Sample], colours: Mapping[str, str], sheet: Sheet) -> Figure:
    figure, axes = sheet.plot(HALF, 3.4)
    first, second, *_ = samples[0].front[0]
    looks = [Look(sample.label, colours[sample.label]) for sample in samples]
    for sample, look in zip(samples, looks, strict=True):
        axes.plot(*([member[name] for member in sample.front] for name in (first, second)), **look.marks())
    axes.set(xlabel=first, ylabel=second)
    plain_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)
    add_legend(axes, looks, lines=False)
    return figure


def _losses(sample: Sample) -> list[list[TracePoint]]:
    goal, best_known = sample.goal, sample.runs["best_known"].iloc[0]
    return [
        [point | {"cost": goal.answer_loss(point["cost"], -point["cost"], best_known)} for point in trace]
        for trace in sample.traces
    ]


def _distributions(
    samples: Sequence[Sample], colours: Mapping[str, str], column: str, name: str, sheet: Sheet
) -> Figure:
    figure, axes = sheet.plot(HALF, max(2.2 if sheet.paper else 3.4, 0.7 + 0.27 * len(samples)))
    columns = [sample.runs[column].to_numpy() for sample in samples]
    limits = fit(axes.xaxis, columns, integer=all((values % 1 == 0).all() for values in columns))
    jitter, clipped = np.random.default_rng(0), False
    for row, (sample, values) in enumerate(zip(samples, columns, strict=True)):
        colour = colours[sample.label]
        low, median, high = sample.runs[column].quantile([0.25, 0.5, 0.75]).clip(*limits)
        axes.barh(row, high - low, 0.56, low, color=colour, alpha=0.18, linewidth=0)
        axes.plot([median, median], [row - 0.28, row + 0.28], color=colour, linewidth=2, solid_capstyle="butt")
        dots, failed = values[:MOST_RUNS_DRAWN], sample.runs["failed"].to_numpy()[:MOST_RUNS_DRAWN]
        heights, left, right = row + jitter.uniform(-0.2, 0.2, len(dots)), dots < limits[0], dots > limits[1]
        for which, mark in (
            (~(failed | left | right), "o"),
            (failed, "x"),
            (left & ~failed, "<"),
            (right & ~failed, ">"),
        ):
            style = {"markersize": 3.6, "markeredgewidth": 0, "alpha": 0.7} if mark == "o" else {"markersize": 5}
            axes.plot(dots[which].clip(*limits), heights[which], mark, color=colour, **style)
        clipped |= bool((left | right).any())
    axes.use_sticky_edges = False
    direction = "higher" if column == "score" else "lower"
    axes.set_xlabel(f"{name} ({direction} is better{'; outliers at the edge' * clipped})")
    name_rows(axes.yaxis, [sample.label for sample in samples])
    return figure
