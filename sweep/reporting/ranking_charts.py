"""Charts of the ranking: means with their intervals, and the critical-difference diagram."""

import math
from collections.abc import Mapping

from matplotlib.figure import Figure

from sweep.comparison.ranking import MeanRanks, Ranking
from sweep.comparison.statistics import ALPHA
from sweep.reporting.canvas import FULL, INK, MUTED, chart, label, name_rows, plain_ticks


@chart
def means(ranking: Ranking, colours: Mapping[str, str]) -> Figure:
    figure = Figure((FULL, 0.75 + 0.33 * len(ranking.standings)))
    axes = figure.subplots()
    group, shown = ranking.group, []
    for row, standing in enumerate(ranking.standings):
        colour, mean = colours[standing.entry.label], group.shown(standing.mean)
        shown.append(mean)
        if standing.gain:
            default = group.shown(standing.mean + standing.gain.lead)
            axes.plot([mean, default], [row, row], ":", color=colour, linewidth=1)
            axes.plot(default, row, "o", color=colour, markerfacecolor="white", markersize=6)
            shown.append(default)
        if standing.interval[0] is not None:
            interval = group.shown_interval(standing.interval)
            axes.plot(interval, [row, row], color=colour, linewidth=9, alpha=0.3, solid_capstyle="butt")
        axes.plot(mean, row, "o", color=colour, markersize=6)
    logarithmic = group.goal.effort_unit and max(shown) > 10 * min(shown)
    axes.set(
        xlabel=f"mean {group.quantity} ({group.goal.direction} is better)", xscale="log" if logarithmic else "linear"
    )
    name_rows(axes.yaxis, [standing.entry.label for standing in ranking.standings])
    plain_ticks(axes.xaxis)
    return figure


@chart
def critical_difference(result: MeanRanks, colours: Mapping[str, str]) -> Figure:
    """Demšar's diagram: the arms hang from an axis of ranks, and a bar joins those that cannot be told apart."""
    ranks, count = list(result.ranks.values()), len(result.ranks)
    bars = undivided_spans(result)
    left, top = math.ceil(count / 2), 0.7 + 0.4 * len(bars)
    figure = Figure((FULL, 0.9 + 0.27 * (top + left)))
    axes = figure.subplots()
    margin = 0.5 * (count - 1)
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
    axes.set_xlabel(f"mean rank (critical difference {result.critical_difference:.2f})", color=MUTED)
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
