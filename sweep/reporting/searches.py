"""One arm's search: its history, which parameters mattered, and how the result responds to each."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from textwrap import fill

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from solvers.values.goals import Goal
from solvers.values.parameters import Params, Value
from studies.arm import Arm
from studies.searching.model.responses import Response, responses
from studies.values.axes import Span
from sweep.comparison.groups import quantity_on
from sweep.comparison.sources import SEARCH
from sweep.reporting.canvas import FULL, HALF, INK, MUTED, Chart, Sheet, label, name_rows
from sweep.reporting.samples import Folder
from sweep.reporting.scales import fit, plain_ticks
from sweep.store.folder import RUNS
from sweep.store.outcomes import stored_runs
from sweep.wording import plain

MOST_DOTS = 500
MOST_MODELLED_RUNS = 4_000
MOST_PANELS = 12


@dataclass(frozen=True)
class Search:
    folder: Folder
    arm: Arm
    colour: str
    tuned: Params | None
    """The setting that it chose, unless that is ruled out."""

    @property
    def goal(self) -> Goal:
        return self.folder.study.problem(self.arm.problem).goal

    @property
    def quantity(self) -> str:
        instances = len(self.folder.study.problem(self.arm.problem).instances)
        average = "geometric mean of" if self.goal.geometric and instances > 1 else "mean"
        return f"{average} {quantity_on(self.goal, self.arm.budget.clock)}"

    @cached_property
    def trials(self) -> pd.DataFrame:
        """In their order. A dropped trial's value is an estimate, and a failed one has none."""
        return self.folder.of_arm(self.folder.trials, self.arm.problem, self.arm.name)

    @cached_property
    def valued(self) -> pd.DataFrame:
        valued = self.trials[np.isfinite(self.trials["value"].astype(float))]
        return valued.assign(loss=self.goal.sign * valued["value"])

    @cached_property
    def best(self) -> pd.DataFrame:
        """One row, or none."""
        chosen = self.valued[[json.loads(params) == self.tuned for params in self.valued["params"]]]
        return chosen.sort_values(["loss", "trial"])[:1]

    @cached_property
    def best_params(self) -> Params:
        return json.loads(self.best["params"].iloc[0]) if len(self.best) else {}

    @cached_property
    def responses(self) -> list[Response]:
        """A grid has met every value with the same other settings, and needs no model."""
        if self.arm.search.sampler == "grid":
            return self._grid_means()
        if not self.best_params:
            return []
        sampled = self.trials.sample(frac=1, random_state=0)
        numbers = [*self.best["trial"], *sampled["trial"][sampled["runs"].cumsum() <= MOST_MODELLED_RUNS]]
        which = SEARCH & (pc.field("arm") == self.arm.name) & (pc.field("problem") == self.arm.problem)
        runs = stored_runs(self.folder.source.path, RUNS, which & pc.field("trial").isin(numbers))
        study = self.folder.study
        return responses(self.arm, study.problem(self.arm.problem), study.seed, runs, self.best_params)

    def _grid_means(self) -> list[Response]:
        searched = list(dict.fromkeys([*self.arm.axes, *(name for point in self.arm.points for name in point)]))
        settings = pd.DataFrame(map(json.loads, self.valued["params"]), self.valued.index, searched, dtype=object)
        found = []
        for name in settings.columns[settings.nunique() > 1]:
            curve = self.valued["loss"].groupby(settings[name]).agg(["min", "mean", "max"])
            found.append(Response(name, curve.index.tolist(), curve.to_numpy().T, np.zeros(3), False))
        return found


def charts(search: Search) -> Iterator[Chart]:
    estimated = search.arm.search.sampler == "model"
    note = "The model's estimate of each trial" if estimated else "A dot for each trial, hollow if it was dropped early"
    yield Chart(
        "Search history", f"{note}. The line is the best so far, and the winner is ringed.", partial(_history, search)
    )
    found = search.responses[:MOST_PANELS]
    if len(search.responses) > 1 and any(each.clear for each in found):
        note = (
            "By how much the model expects the best setting to get worse when one parameter is drawn at random from "
            "its range, with a 95% interval."
        )
        yield Chart("Parameter importance", note, partial(_importance, search, found))
    if found:
        note = "The model's estimate with a 95% band, while the other parameters stay as in the best setting (ringed)."
        if search.arm.search.sampler == "grid":
            note = "The mean over the grid's other parameters, in a band from the best of them to the worst."
        note += f" These are {len(found)} of {len(search.responses)}." * (len(found) < len(search.responses))
        yield Chart("Response curves", note, partial(_responses, search, found), wide=len(found) > 1)


def _history(search: Search, sheet: Sheet) -> Figure:
    figure, axes = sheet.plot(HALF, 2.6)
    trials, best = search.valued, search.best
    complete = trials[trials["state"] == "complete"]
    leading = search.goal.sign * complete.set_index("trial")["loss"].cummin().drop_duplicates()
    limits = fit(axes.yaxis, [trials["value"].to_numpy(), best["value"].to_numpy()])
    dots = trials.sample(min(len(trials), MOST_DOTS), random_state=0)
    beyond = ~dots["value"].between(*limits)
    for which, style in (
        ((dots["state"] != "complete") & ~beyond, {"marker": "o", "fillstyle": "none", "alpha": 0.6}),
        ((dots["state"] == "complete") & ~beyond, {"marker": "o", "markeredgewidth": 0, "alpha": 0.8}),
        (beyond, {"marker": "^" if search.goal.sign > 0 else "v"}),
    ):
        values = dots["value"][which].clip(*limits)
        axes.plot(dots["trial"][which], values, linestyle="", color=search.colour, markersize=4, **style)
    if len(leading):
        steps = [*leading.index, search.trials["trial"].max()]
        axes.step(steps, [*leading, leading.iloc[-1]], where="post", color=INK, linewidth=1.2)
    axes.plot(best["trial"], best["value"], "o", color=INK, fillstyle="none", markersize=9)
    axes.set(xlabel="trial" + " (outliers at the edge)" * bool(beyond.any()), ylabel=fill(search.quantity, 32))
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    plain_ticks(axes.xaxis)
    return figure


def _importance(search: Search, found: Sequence[Response], sheet: Sheet) -> Figure:
    figure, axes = sheet.plot(HALF, max(1.6 if sheet.paper else 2.6, 0.7 + 0.22 * len(found)))
    for row, response in enumerate(found):
        low, middle, high = response.importance
        axes.plot([low, high], [row, row], color=search.colour, linewidth=7, alpha=0.35, solid_capstyle="butt")
        axes.plot(middle, row, "o", color=search.colour, markersize=5)
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.set_xlabel(fill(f"worsening of the {search.quantity}", 38))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    plain_ticks(axes.xaxis)
    name_rows(axes.yaxis, [response.name for response in found])
    return figure


def _responses(search: Search, found: Sequence[Response], sheet: Sheet) -> Figure:
    rows = math.ceil(len(found) / (2 if sheet.paper else 4))
    figure = sheet.figure(HALF, 2.6) if len(found) == 1 else sheet.figure(FULL, (1.55 if sheet.paper else 2.2) * rows)
    panels = figure.subplots(rows, math.ceil(len(found) / rows), sharey=True, squeeze=False)
    for axes, response in zip(panels.flat, found, strict=False):
        _response(axes, search, response)
    for axes in panels.flat[len(found) :]:
        axes.remove()
    figure.supylabel(search.quantity, color=MUTED, fontsize="medium")
    shown = search.goal.sign * np.concatenate([response.curve for response in found], axis=1)
    if shown.min() > 0 and shown.max() > 5 * shown.min():
        panels[0, 0].set_yscale("log")
    else:  # Far from any run the band can be so wide that it would flatten the curves.
        seen = np.concatenate([shown[1], search.goal.sign * search.valued["loss"].to_numpy()])
        (low, high), reach = panels[0, 0].get_ylim(), 2 * np.ptp(seen) or np.inf
        panels[0, 0].set_ylim(max(low, seen.min() - reach), min(high, seen.max() + reach))
    plain_ticks(panels[0, 0].yaxis)
    return figure


def _response(axes: Axes, search: Search, response: Response) -> None:
    low, middle, high = search.goal.sign * response.curve
    if any(isinstance(value, bool | str) for value in response.values):
        x = np.arange(len(middle))
        axes.vlines(x, low, high, color=search.colour, linewidth=7, alpha=0.3)
        axes.plot(x, middle, "o", color=search.colour, markersize=4)
        texts = [label(plain(word)) for word in response.values]
        crowded = len(texts) * max(map(len, texts)) > 22
        axes.set_xticks(x, texts, rotation=30 * crowded, ha="right" if crowded else "center")
        axes.set_xlim(-0.6, len(texts) - 0.4)
        axes.xaxis.grid(False)
    else:
        order = np.argsort(np.array(response.values))
        x = np.array(response.values, float)
        axes.fill_between(x[order], low[order], high[order], color=search.colour, alpha=0.2, linewidth=0)
        axes.plot(x[order], middle[order], color=search.colour, linewidth=1.4, marker="." if len(x) < 12 else "")
        if _is_logarithmic(search.arm, response.name, response.values):
            axes.set_xscale("log")
        else:
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=bool((x % 1 == 0).all()), steps=[1, 2, 5, 10]))
        plain_ticks(axes.xaxis)
        if axes.get_xscale() == "log" and x.max() > 30 * x.min():
            axes.xaxis.get_major_locator().set_params(subs=(1,), numticks=5)  # type: ignore[call-arg]
    if (best := search.best_params.get(response.name)) in response.values:
        place = response.values.index(best)
        axes.plot(x[place], middle[place], "o", color=INK, fillstyle="none", markersize=8)
    axes.set_xlabel(label(response.name), color=INK)


def _is_logarithmic(arm: Arm, name: str, values: Sequence[Value]) -> bool:
    """Whether the parameter was searched on a log scale, or its listed values grow like one."""
    if isinstance(axis := arm.axes.get(name), Span):
        return axis.log
    numbers = np.array(values, float)
    return bool(numbers.min() > 0 and np.median(numbers) < (numbers.max() + numbers.min()) / 4)
