"""The field's usual table: a row for each instance or class of instances, and a few columns for each arm."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from solvers import registry
from sweep.comparison.benchmark import Benchmark
from sweep.comparison.contrast import strata
from sweep.comparison.groups import Group
from sweep.comparison.statistics import without_rounding_noise
from sweep.reporting.layout import Column, Table
from sweep.reporting.tables import budget_note, definition, gap_note
from sweep.reporting.verdict import faults
from sweep.wording import MISSING, counted, number, plain, printable, share


def paper_table(figures: Benchmark, *, alone: bool = True) -> Table:
    """`alone` if no other group needs telling apart from it."""
    group, rows = figures.group, figures.rows.iloc[_order(figures)]
    grouped = rows.index.names != ["instance"]
    last = ["all"] * (len(rows) > 1)
    blank = [""] * len(last)
    if grouped:
        values = [rows.index.get_level_values(level) for level in range(rows.index.nlevels)]
        columns = [
            Column(printable(str(own.name)), [*map(printable, map(plain, own)), *(blank if place else last)], False)
            for place, own in enumerate(values)
        ]
        columns.append(
            Column("instances", [*map(plain, rows["instances"].tolist()), *[plain(len(group.instances))] * len(last)])
        )
    else:
        columns = [Column("instance", [*map(printable, short_names(list(rows.index))), *last], False)]
    if figures.reference and figures.reference.known:
        spell = _spelling(rows["reference"], grouped)
        known = [MISSING if pd.isna(value) else spell(value) for value in rows["reference"]]
        columns.append(Column("best known", [*known, *blank]))
    by_kind = {kind: _columns(figures, rows.index, kind, head) for kind, head in _heads(figures).items()}
    columns += [own[place] for place in range(len(figures.arms)) for own in by_kind.values()]
    return Table(_title(figures.group, alone), columns, _note(figures, grouped), footer=len(last), long=True)


def paper_frame(figures: Benchmark) -> pd.DataFrame:
    """The same with all digits and whole names. An arm's columns are `ARM best`, `ARM mean` and so on."""
    known = figures.reference is not None and figures.reference.known
    rows = figures.rows.rename(columns={"reference": "best_known" if known else "best_found"})
    arms = [own.drop(columns="penalised").add_prefix(f"{label} ") for label, own in figures.arms.items()]
    return pd.concat([rows, *arms], axis=1).iloc[_order(figures)].reset_index(allow_duplicates=True)


def short_names(names: Sequence[str]) -> list[str]:
    """Without the folders and the endings that all have, as far as that keeps them apart."""
    short = list(names)
    while all("/" in name for name in short) and len({name.partition("/")[0] for name in short}) == 1:
        short = [name.partition("/")[2] for name in short]
    while len(endings := {(re.findall(r"(?<=[^/])\.[A-Za-z]\w{0,4}$", name) or [""])[0] for name in short}) == 1:
        if not (ending := endings.pop()):
            break
        short = [name.removesuffix(ending) for name in short]
    return short if all(short) else list(names)


def _title(group: Group, alone: bool) -> str:
    kind = f"{group.problem.rpartition(':')[2]} " * registry.problem(group.problem).has_verifier
    return f"Results on {counted(len(group.instances), f'{kind}instance')}" if alone else f"Results: {group.title}"


def _order(figures: Benchmark) -> list[int]:
    """tai20 comes before tai100."""

    def natural(value: Any) -> Any:
        if isinstance(value, str):
            return [
                (len(part.lstrip("0")), part.lstrip("0")) if place % 2 else (0, part)
                for place, part in enumerate(re.split(r"([0-9]+)", value))
            ]
        return tuple(map(natural, value)) if isinstance(value, tuple) else value

    return sorted(range(len(figures.rows)), key=lambda row: natural(figures.rows.index[row]))


def _heads(figures: Benchmark) -> dict[str, str]:
    group = figures.group
    repeated = any(len(entry.runs) > len(group.instances) for entry in group.entries)
    heads: dict[str, str] = {"best": "best", "mean": "mean"} if repeated else {"mean": group.goal.measure}
    if group.goal.effort_unit:
        heads["mean"] = group.goal.abbreviation if group.goal.abbreviation and group.penalises else heads["mean"]
        return {"solved": "solved", **heads} | ({} if group.goal.measure == "seconds" else {"seconds": "time"})
    return heads | {"gap": "gap", "seconds": "time"}


def _columns(figures: Benchmark, index: pd.Index, kind: str, head: str) -> list[Column]:
    """One figure of each arm. The last row has no mean of costs, which would be that of unlike instances."""
    group, has_last = figures.group, len(index) > 1
    table = pd.DataFrame({label: own[kind].reindex(index).to_numpy() for label, own in figures.arms.items()})
    marked = pd.DataFrame(
        {label: own["penalised"].reindex(index).to_numpy() > 0 for label, own in figures.arms.items()}
    )
    spell = (
        share
        if kind == "solved"
        else "{:z.2f}".format
        if kind == "gap"
        else _spelling(table.to_numpy().ravel(), index.names != ["instance"])
    )
    if kind == "seconds" or (kind != "solved" and group.goal.measure == "seconds"):
        spell = _seconds(table.to_numpy().ravel())
    if has_last:
        has_gaps = any(pd.notna(own["gap"]) for own in figures.overall.values())
        blank = kind == "best" or (kind == "mean" and has_gaps)
        table.loc[len(index)] = [np.nan if blank else own[kind] for own in figures.overall.values()]
        marked.loc[len(index)] = marked.any()
    higher = kind == "solved" or (kind != "gap" and group.goal.measure == "score")
    ruled_out = [entry.label for entry in group.entries if entry.ruled_out]
    losses = table.drop(columns=ruled_out) * (-1 if higher else 1)
    losses[:] = without_rounding_noise(losses.fillna(np.inf).clip(upper=1e300).to_numpy())
    best = losses.eq(losses.min(axis=1), axis=0) & table[losses.columns].notna()
    if group.goal.effort_unit:  # Where nothing was solved, no arm is best.
        solved = pd.DataFrame({label: own["solved"].reindex(index).to_numpy() for label, own in figures.arms.items()})
        if has_last:
            solved.loc[len(index)] = solved.max()
        best.loc[~solved.drop(columns=ruled_out).gt(0).any(axis=1)] = False
    columns = []
    for label, values in table.items():
        stars = marked[label] & (kind in ("mean", "gap"))
        cells = [
            MISSING if pd.isna(value) else spell(value) + "*" * star for value, star in zip(values, stars, strict=True)
        ]
        if has_last and blank:
            cells[-1] = ""
        contest = label in best and len(figures.arms) > 1 and kind != "seconds"
        bold = frozenset(np.flatnonzero(best[label]).tolist() if contest else ())
        columns.append(Column(head, cells, over=printable(str(label)), bold=bold))
    return columns


def _spelling(values: Any, grouped: bool) -> Callable[[float], str]:
    """With equally many decimals throughout a column, and no commas, which would widen the table."""
    sizes = np.abs(np.extract(np.isfinite(values), values))
    if (sizes % 1 == 0).all() and sizes.max(initial=0) < 1e12:
        return "{:.0f}".format
    usual = np.median(sizes[sizes > 0])
    if not 0.01 <= usual < 1e12:
        return number
    decimals = 3 if usual < 10 else 2 if usual < 100 else 0 if grouped and usual >= 1000 else 1
    return f"{{:.{decimals}f}}".format


def _seconds(values: np.ndarray) -> Callable[[float], str]:
    least = np.extract(values > 0, values).min(initial=np.inf)
    return f"{{:.{1 if least >= 10 else 2 if least >= 0.1 else 3 if least >= 0.001 else 6}f}}".format


def _note(figures: Benchmark, grouped: bool) -> str:
    group, reference, heads = figures.group, figures.reference, _heads(figures)
    runs = sorted({len(own) for entry in group.entries for own in strata(entry.runs)})
    each = counted(runs[0], "run") if len(runs) == 1 else f"{runs[0]} to {runs[-1]} runs"
    what = group.seconds if group.goal.measure == "seconds" else group.goal.measure
    notes = [f"The {'best and mean ' * ('best' in heads)}{what} of {each} on each instance"]
    mean = "averaged" if not group.geometric else "averaged (the mean geometrically)"
    notes[0] += f", {mean} over the instances of a row." if grouped else "."
    notes.append(definition(group, across=False))
    if reference and reference.relative:
        best = "known" if reference.known else "that any run found"
        notes.append(f"Gap: the mean's distance from the best {best}, in percent.")
        notes.append(gap_note(group))
    if "seconds" in heads and any(own["seconds"].notna().any() for own in figures.arms.values()):
        notes.append(f"Time: mean {group.seconds} of a run.")
    notes.append(budget_note(group))
    if len(figures.arms) > 1:
        notes.append("The best of a row is bold.")
    if any(own["penalised"] for own in figures.overall.values()):
        notes.append("* With penalties in the place of failed runs. Where no run answered, there is no figure.")
    notes += [f"{e.label} is ruled out: its setting {faults(e.ruled_out)}." for e in group.entries if e.ruled_out]
    return " ".join(filter(None, notes))
