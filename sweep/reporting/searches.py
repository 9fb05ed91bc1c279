"""One arm's search: its history, which parameters mattered, and how the value responds to each."""

import json
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from solvers.goals import Goal
from studies.arm import Arm
from studies.showing.importance import importances
from studies.spaces.axes import Span
from sweep.comparison.wording import plain
from sweep.reporting.canvas import FULL, HALF, INK, MUTED, chart, label, name_rows, plain_ticks

MOST_DOTS = 500
MOST_WEIGHED = 5_000
MOST_LEVELS = 25
PANELS_IN_A_ROW = 4


@dataclass(frozen=True)
class Search:
    arm: Arm
    goal: Goal
    colour: str
    trials: pd.DataFrame
    """In their order. A dropped trial's value is an estimate, and a failed one has none."""

    @cached_property
    def valued(self) -> pd.DataFrame:
        """The trials that have a value: of very many, a sample and the best."""
        valued = self.trials[np.isfinite(self.trials["value"].astype(float))]
        return _thinned(valued.assign(loss=self.goal.sign * valued["value"]), MOST_WEIGHED)

    @cached_property
    def varied(self) -> pd.DataFrame:
        """For those trials, a column for each searched parameter that took several values."""
        searched = list(dict.fromkeys([*self.arm.axes, *(name for point in self.arm.points for name in point)]))
        settings = [json.loads(text) for text in self.valued["params"]]
        table = pd.DataFrame(settings, self.valued.index, searched, dtype=object)
        return table.loc[:, table.nunique() > 1]

    @cached_property
    def importances(self) -> dict[str, float]:
        """Dropped trials count too: without them, the bad regions of the space would be missing."""
        settings = [{str(k): v for k, v in row.items() if pd.notna(v)} for row in self.varied.to_dict("records")]
        return importances(
            settings, (self.goal.sign * self.valued["value"]).tolist(), list(filter(self.log, self.varied.columns))
        )

    def log(self, name: str) -> bool:
        """Whether the parameter was searched on a log scale, or its listed values grow like one."""
        axis, values = self.arm.axes.get(name), self.varied[name].dropna().unique()
        if isinstance(axis, Span) or any(isinstance(value, bool | str) for value in values):
            return isinstance(axis, Span) and axis.log
        return min(values) > 0 and np.median(values) < (max(values) + min(values)) / 4


@chart
def history(search: Search) -> Figure:
    figure = Figure((HALF, 2.6))
    axes = figure.subplots()
    _dots(axes, search, search.valued["trial"])
    complete = search.trials[search.trials["state"] == "complete"]
    best = search.goal.sign * (search.goal.sign * complete.set_index("trial")["value"]).cummin().drop_duplicates()
    if len(best):
        last = search.trials["trial"].max()
        axes.step([*best.index, last], [*best, best.iloc[-1]], where="post", color=INK, linewidth=1.2)
    axes.set(xlabel="trial", ylabel=f"mean {search.goal.quantity}")
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    plain_ticks(axes.xaxis)
    _scale_values(axes, search)
    return figure


@chart
def importance(search: Search) -> Figure:
    shares = search.importances
    figure = Figure((HALF, max(2.6, 0.6 + 0.22 * len(shares))))
    axes = figure.subplots()
    bars = axes.barh(range(len(shares)), list(shares.values()), min(0.65, 0.15 * len(shares)), color=search.colour)
    axes.bar_label(bars, [f"{share:.0%}" for share in shares.values()], padding=4, color=MUTED)
    axes.set(xlabel="share of importance", xlim=(0, 1.15 * max(shares.values())))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    name_rows(axes.yaxis, list(shares))
    return figure


@chart
def responses(search: Search) -> Figure:
    names = list(search.importances or search.varied.columns)
    rows = math.ceil(len(names) / PANELS_IN_A_ROW)
    columns = math.ceil(len(names) / rows)
    figure = Figure((HALF, 2.6) if len(names) == 1 else (FULL, 2.2 * rows))
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False)
    for axes, name in zip(panels.flat, names, strict=False):
        _response(axes, search, name)
    for axes in panels.flat[len(names) :]:
        axes.remove()
    for axes in panels[:, 0]:
        axes.set_ylabel(f"mean {search.goal.quantity}")
    _scale_values(panels[0, 0], search)
    return figure


def _response(axes: Axes, search: Search, name: str) -> None:
    """A grid meets each value with the same other settings, so it has means. A search has medians of a few bins."""
    taken = search.varied[name].dropna()
    words = sorted(taken.unique(), key=str) if any(isinstance(value, bool | str) for value in taken) else []
    x = (taken.map({word: place for place, word in enumerate(words)}) if words else taken).astype(float)
    grid = search.arm.search.sampler == "grid"
    bins = min(max(len(x) // 4, 1), 12)
    levels = x if words or x.nunique() <= (MOST_LEVELS if grid else bins) else pd.qcut(x, bins, duplicates="drop")
    points = pd.DataFrame({"x": x, "y": search.valued["value"][x.index]}).groupby(levels.to_numpy())
    line = points.mean() if grid else points.median()
    _dots(axes, search, x)
    if words:
        axes.hlines(line["y"], line["x"] - 0.25, line["x"] + 0.25, color=INK, linewidth=1.4)
        texts = [label(plain(word)) for word in words]
        crowded = len(words) * max(map(len, texts)) > 30
        axes.set_xticks(range(len(words)), texts, rotation=30 * crowded, ha="right" if crowded else "center")
        axes.set_xlim(-0.6, len(words) - 0.4)
        axes.xaxis.grid(False)
    else:
        axes.plot(line["x"], line["y"], color=INK, linewidth=1.2)
        if search.log(name):
            axes.set_xscale("log")
        else:
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=bool((x % 1 == 0).all()), steps=[1, 2, 5, 10]))
        plain_ticks(axes.xaxis)
    axes.set_xlabel(label(name), color=INK)


def _dots(axes: Axes, search: Search, x: pd.Series) -> None:
    """Complete trials are filled, dropped ones hollow, and the best is ringed."""
    trials = _thinned(search.valued.loc[x.index].assign(x=x), MOST_DOTS)
    complete, dropped = trials[trials["state"] == "complete"], trials[trials["state"] != "complete"]
    axes.plot(dropped["x"], dropped["value"], "o", color=search.colour, fillstyle="none", markersize=4, alpha=0.6)
    axes.plot(complete["x"], complete["value"], "o", color=search.colour, markersize=4.5, markeredgewidth=0)
    best = complete[complete.index.isin(_best(search.valued).index)]
    axes.plot(best["x"], best["value"], "o", color=INK, fillstyle="none", markersize=9)


def _scale_values(axes: Axes, search: Search) -> None:
    values = search.valued["value"]
    if values.min() > 0 and values.max() > 5 * values.min():
        axes.set_yscale("log")
    plain_ticks(axes.yaxis)


def _best(trials: pd.DataFrame) -> pd.DataFrame:
    return trials[trials["state"] == "complete"].sort_values(["loss", "trial"])[:1]


def _thinned(trials: pd.DataFrame, most: int) -> pd.DataFrame:
    if len(trials) <= most:
        return trials
    return trials.loc[trials.sample(most, random_state=0).index.union(_best(trials).index)]
