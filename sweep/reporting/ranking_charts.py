"""Charts of the ranking: means with their intervals, the critical-difference diagram, and ablations."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.comparison.ablation import Path
from sweep.comparison.groups import Group
from sweep.comparison.intervals import Interval
from sweep.comparison.ranking import MeanRanks, Ranking
from sweep.comparison.statistics import ALPHA
from sweep.reporting.canvas import FULL, INK, Chart, Sheet, label, name_rows
from sweep.reporting.scales import LOG_FROM_RATIO, plain_ticks
from sweep.reporting.tables import mean_rank_table
from sweep.wording import listed

MOST_PAIRS_NAMED = 6


def means(ranking: Ranking, colours: Mapping[str, str]) -> Chart:
    note = "With their 95% intervals. Two may overlap though one arm clearly beats the other."
    if any(arm.gain for arm in ranking.ranked):
        note += f" A hollow dot is the same arm with {ranking.group.baseline}."
    return Chart("Means", note, partial(_means, ranking, colours), wide=True)


def _means(ranking: Ranking, colours: Mapping[str, str], sheet: Sheet) -> Figure:
    figure, axes = sheet.plot(FULL, 0.85 + 0.33 * len(ranking.ranked))
    group = ranking.group
    for row, arm in enumerate(ranking.ranked):
        colour, mean = colours[arm.entry.label], group.shown(arm.mean)
        if arm.gain:
            default = group.shown(arm.mean + arm.gain.lead)
            axes.plot([mean, default], [row, row], ":", color=colour, linewidth=1)
            axes.plot(default, row, "o", color=colour, markerfacecolor="white", markersize=6)
        _estimate(axes, group, row, arm.mean, arm.interval, colour)
    _finish_rows(axes, group, [arm.entry.label for arm in ranking.ranked])
    return figure


def ablation(path: Path, colour: str) -> Chart:
    note = "From the top, each row adds its change to those above it. Bars are 95% intervals of that change's gain."
    return Chart("Ablation path", note, partial(_ablation, path, colour), wide=True)


def _ablation(path: Path, colour: str, sheet: Sheet) -> Figure:
    figure, axes = sheet.plot(FULL, 0.85 + 0.28 * len(path.steps))
    axes.plot([path.group.shown(step.mean) for step in path.steps], range(len(path.steps)), color=colour, linewidth=1)
    names = [path.group.baseline if path.from_baseline else "the named start"]
    axes.plot(path.group.shown(path.steps[0].mean), 0, "o", color=colour, markerfacecolor="white", markersize=6)
    for row, (before, step) in enumerate(zip(path.steps, path.steps[1:], strict=False), 1):
        low, high = step.gain.interval if step.gain else (None, None)
        interval: Interval = (None, None) if low is None or high is None else (before.mean - high, before.mean - low)
        _estimate(axes, path.group, row, step.mean, interval, colour)
        names.append(", ".join(step.changed[:1]) + f" and {len(step.changed) - 1} more" * (len(step.changed) > 1))
    _finish_rows(axes, path.group, names)
    return figure


def _estimate(axes: Axes, group: Group, row: int, mean: float, interval: Interval, colour: str) -> None:
    if interval[0] is not None:
        ends = group.shown_interval(interval)
        axes.plot(ends, [row, row], color=colour, linewidth=8, alpha=0.3, solid_capstyle="butt")
    axes.plot(group.shown(mean), row, "o", color=colour, markersize=6)


def _finish_rows(axes: Axes, group: Group, names: list[str]) -> None:
    dots = np.concatenate([line.get_xdata() for line in axes.lines if line.get_marker() == "o"])
    if dots.min() > 0 and dots.max() > LOG_FROM_RATIO * dots.min():
        axes.set_xscale("log")
        axes.set_xlim(max(axes.dataLim.x0, dots.min() / 3) / 1.2, 1.2 * axes.dataLim.x1)
    axes.set_xlabel(f"{group.average} ({group.goal.direction} is better)", wrap=True)
    name_rows(axes.yaxis, names)
    plain_ticks(axes.xaxis)


def critical_difference(result: MeanRanks, ranking: Ranking | None, colours: Mapping[str, str]) -> Chart:
    """`ranking` is that of the same instances, if there is one."""
    table = mean_rank_table(result)
    note = f"{table.note} A black bar joins arms whose ranks don't clearly differ."
    places, bars = {name: place for place, name in enumerate(result.ranks)}, undivided_spans(result)
    differing: dict[bool, list[str]] = {False: [], True: []}
    for pair in ranking.pairs if ranking else ():
        a, b = pair.a.entry.label, pair.b.entry.label
        apart = not any(
            first <= min(places[a], places[b]) and max(places[a], places[b]) <= last for first, last in bars
        )
        if pair.contrast.decided and not (apart and places[a] < places[b]):
            differing[True].append(f"{a} beats {b}")
        elif apart and not pair.contrast.clear:
            differing[False].append(f"between {a} and {b}")
    if any(differing.values()):
        parts = [listed(differing[True][:MOST_PAIRS_NAMED])] if differing[True] else []
        parts += (
            [f"there is no clear difference {listed(differing[False][:MOST_PAIRS_NAMED])}"] if differing[False] else []
        )
        note += f" The verdict rests on the means, by which {', and '.join(parts)}."
    return Chart(table.title, note, partial(_critical_difference, result, colours), wide=True)


def _critical_difference(result: MeanRanks, colours: Mapping[str, str], sheet: Sheet) -> Figure:
    """Demšar's diagram: the arms hang from an axis of ranks, and a bar joins those that cannot be told apart."""
    ranks, count = list(result.ranks.values()), len(result.ranks)
    bars = undivided_spans(result)
    left, top = math.ceil(count / 2), 0.7 + 0.4 * len(bars)
    figure, axes = sheet.plot(FULL, 0.9 + 0.27 * (top + left))
    margin = (0.9 if sheet.paper else 0.5) * (count - 1)
    for index, (name, rank) in enumerate(result.ranks.items()):
        depth = top + (index if index < left else count - 1 - index)
        end, side = (1 - 0.06 * margin, -1) if index < left else (count + 0.06 * margin, 1)
        axes.plot([rank, rank, end], [0, depth, depth], color=colours[name], linewidth=1.4)
        text = f"{label(name)}  {rank:.2f}" if side < 0 else f"{rank:.2f}  {label(name)}"
        axes.text(end + 0.03 * side * margin, depth, text, ha="right" if side < 0 else "left", va="center")
    for index, (first, last) in enumerate(bars):
        ends = [ranks[first] - 0.02 * margin, ranks[last] + 0.02 * margin]
        axes.plot(ends, [0.45 + 0.4 * index] * 2, color=INK, linewidth=3.5, solid_capstyle="round")
    axes.set(xlim=(1 - margin, count + margin), ylim=(top + left - 0.4, 0), yticks=[])
    axes.set_xticks(range(1, count + 1, math.ceil(count / 20)))
    axes.set_xlabel(f"mean rank (critical difference {result.critical_difference:.2f})")
    axes.xaxis.set(ticks_position="top", label_position="top")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, bounds=(1, count))
    axes.grid(False)
    return figure


def undivided_spans(result: MeanRanks) -> list[tuple[int, int]]:
    """The first and last place of each longest stretch of arms without a clear difference."""
    ranks = list(result.ranks.values())
    reach = result.critical_difference if result.p < ALPHA else math.inf
    spans: list[tuple[int, int]] = []
    for first, rank in enumerate(ranks):
        last = sum(other - rank <= reach for other in ranks) - 1
        if last > first and (not spans or last > spans[-1][1]):
            spans.append((first, last))
    return spans
