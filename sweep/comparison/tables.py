"""A comparison laid out for reading: tables of text, which the terminal, Markdown, LaTeX and the report each draw."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import pandas as pd

from solvers import registry
from sweep.comparison.ranking import MeanRanks
from sweep.comparison.result import Comparison
from sweep.comparison.settings import PARAM
from sweep.comparison.sources import METRIC
from sweep.comparison.verdict import short_titles
from sweep.comparison.wording import MISSING, extreme, number, p_phrase, p_value, plain, printable, share, span

LONGEST_VALUE = 40
MOST_SUMMARY_TABLES = 12


@dataclass(frozen=True)
class Column:
    head: str
    cells: list[str]
    numeric: bool = True


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[Column]
    note: str = ""

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


def ranking_table(comparison: Comparison, index: int) -> Table:
    group, arms = comparison.groups[index], _of_group(comparison.arms, index)
    columns = [
        _column("rank", arms["rank"], plain),
        _names("arm", arms["arm"]),
        *_counts(arms),
        _marked(_column(f"mean {group.quantity}", arms["mean"]), arms),
        _spans(arms["ci_low"], arms["ci_high"]),
    ]
    answers = _known("mean gap in percent", arms["gap_mean"]) if not group.goal.relative else []
    answers += _known("mean score", arms["score_mean"]) if group.goal.sign > 0 else []
    columns += [_marked(column, arms) for column in answers]
    columns += [*_known("best score", arms["score_max"], extreme), _column("solved", arms["success_rate"], share)]
    verb = "are" if group.goal.effort_unit else "is"
    notes = [f"Validation runs. {group.goal.direction.title()} {group.quantity} {verb} better.", *_penalty_note(arms)]
    if arms["score_mean"].notna().any() and (unit := registry.problem(group.problem).score_unit):
        notes.append(f"The score counts {unit}.")
    if group.equal_budgets:
        notes.append(f"Each run had {group.entries[0].budget}.")
    return Table(f"Ranking: {group.title}", columns, " ".join(notes))


def gain_tables(comparison: Comparison, index: int) -> Iterator[Table]:
    """What tuning gained, for the arms that have a baseline."""
    group, arms = comparison.groups[index], _of_group(comparison.arms, index).dropna(subset="gain")
    if len(arms):
        names = {entry.source.manifest["study"].get("baseline") for entry in group.entries}
        baseline = (names.pop() if len(names) == 1 else None) or "the defaults"
        columns = [
            _names("arm", arms["arm"]),
            _column("before", arms["default_mean"]),
            _column("tuned", arms["mean"]),
            _column("gain", arms["gain"]),
            _spans(arms["gain_ci_low"], arms["gain_ci_high"]),
        ]
        title = f"Gain over {baseline}" + (f": {group.title}" if len(comparison.groups) > 1 else "")
        yield Table(title, columns, f"Mean {group.quantity}, on the same seeds and budget.")


def metric_tables(comparison: Comparison, index: int) -> Iterator[Table]:
    arms = _of_group(comparison.arms, index)
    if columns := _metrics(arms):
        title = "Further numbers" + (f": {comparison.groups[index].title}" if len(comparison.groups) > 1 else "")
        yield Table(title, [_names("arm", arms["arm"]), *columns], "Means of the validation runs that reported them.")


def overview_table(comparison: Comparison) -> Table:
    """Each arm's place in each of several groups."""
    labels = list(dict.fromkeys(comparison.arms["arm"]))
    columns = [_names("arm", labels)]
    for ranking, place in zip(comparison.rankings, short_titles(comparison.rankings), strict=True):
        cells = {
            standing.entry.label: "1, wins" if standing is ranking.winner else str(ranking.place(standing))
            for standing in ranking.standings
        }
        columns.append(_column(place, [cells.get(label) for label in labels], plain))
    return Table("Overview", columns, "Each arm's place by its mean. It wins where it clearly beats every other arm.")


def detail_table(comparison: Comparison, index: int) -> Table:
    group, arms = comparison.groups[index], _of_group(comparison.arms, index)
    spread = [_column("min", arms["min"], extreme), _column("median", arms["median"])]
    spread += [_column("max", arms["max"], extreme), _column("sd", arms["std"])]
    columns = [
        _names("arm", arms["arm"]),
        *(_marked(column, arms) for column in spread),
        _column("mean seconds", arms["mean_seconds"]),
        *_known("seconds to solve", arms["expected_seconds"]),
    ]
    notes = (
        ["Seconds to solve: the expected CPU time, with restarts."] if arms["expected_seconds"].notna().any() else []
    )
    if arms["gain"].notna().any():
        columns += [
            _column("with defaults", arms["default_mean"]),
            _column("gain", arms["gain"]),
            _spans(arms["gain_ci_low"], arms["gain_ci_high"]),
        ]
        notes.append("Gain: how much better the mean is with the tuned parameters than with the defaults.")
    return Table(f"Spread of {group.quantity}: {group.title}", columns, " ".join([*notes, *_penalty_note(arms)]))


def pair_tables(comparison: Comparison, index: int) -> Iterator[Table]:
    pairs = _of_group(comparison.pairs, index)
    if len(pairs):
        columns = [
            _names("a", pairs["a"]),
            _names("b", pairs["b"]),
            _column("lead of a", pairs["lead"]),
            _spans(pairs["ci_low"], pairs["ci_high"]),
            _column("effect", pairs["effect"], "{:.2f}".format),
            _column("p", pairs["p_adjusted"], p_value),
            _names("result", ["a wins" if decided else "unclear" for decided in pairs["winner"].notna()]),
        ]
        tests = " or ".join(test.title().replace("Van-", "van ") for test in pairs["test"].unique())
        note = f"Effect: the chance that a run of a beats a run of b. p: {tests} test with Holm's correction."
        yield Table(f"Pairs: {comparison.groups[index].title}", columns, note)


def instance_tables(comparison: Comparison, index: int) -> Iterator[Table]:
    if len(comparison.groups[index].instances) > 1:
        rows = _of_group(comparison.instances, index)
        columns = [_names("instance", rows["instance"]), _names("arm", rows["arm"]), *_figures(rows)]
        yield Table(f"By instance: {comparison.groups[index].title}", columns, "".join(_penalty_note(rows)))


def mean_rank_table(ranks: MeanRanks) -> Table:
    return Table(
        f"Mean ranks: {ranks.title}",
        [_names("arm", list(ranks.ranks)), _column("mean rank", list(ranks.ranks.values()))],
        f"Friedman's test over {ranks.instances} instances: {p_phrase(ranks.p)}. Ranks must lie "
        f"{number(ranks.critical_difference)} apart to differ (Nemenyi). An instance counts as one observation here.",
    )


def setting_tables(comparison: Comparison, most_rows: int | None = None) -> Iterator[Table]:
    """For each instance: one table of the arms that have a single setting, and one for each other arm."""
    several = len(comparison.sources) > 1
    for (folder, problem, instance), rows in comparison.settings.groupby(["folder", "problem", "instance"], sort=False):
        place = f"{problem}, {instance}" + (f" ({folder})" if several else "")
        single = ~rows["arm"].duplicated(keep=False)
        if single.any():
            yield _setting_table(f"Settings: {place}", rows[single], "arm", most_rows)
        for arm, own in rows[~single].groupby("arm", sort=False):
            yield _setting_table(f"Settings of {arm}: {place}", own, "trial", most_rows)


def _setting_table(title: str, rows: pd.DataFrame, key: str, most_rows: int | None) -> Table:
    note = "Search runs, so the best of many rows is partly luck. Seconds are CPU time."
    note = " ".join([note, *_penalty_note(rows)])
    if most_rows and len(rows) > most_rows:
        note += f" These are the best {most_rows} of {len(rows):,}; compare --format csv --table settings gives all."
        rows = rows.sort_values(
            ["n", "cost_mean", "score_mean", "expected_seconds"], ascending=[False, True, False, True]
        )[:most_rows]
    if len(rows[["budget_evaluations", "budget_seconds"]].drop_duplicates()) > 1:
        note += " The budgets differ."
    columns = [_names(key, rows[key]) if key == "arm" else _column(key, rows[key], plain)]
    for name in rows.columns:
        if name.startswith(PARAM):
            columns += _known(name.removeprefix(PARAM), rows[name], lambda value: _short(plain(value)))
    return Table(title, columns + _figures(rows), note)


def _figures(rows: pd.DataFrame) -> list[Column]:
    columns, restarts_matter = [], rows["success_rate"].between(0, 1, inclusive="neither").any()
    for kind in ("score", "cost"):
        if rows[f"{kind}_mean"].notna().any():
            columns += [_column(f"{kind} {how}", rows[f"{kind}_{how}"], extreme) for how in ("max", "min")]
            columns += [_column(f"{kind} mean", rows[f"{kind}_mean"]), _column(f"{kind} sd", rows[f"{kind}_std"])]
    return [
        *_counts(rows),
        *(_marked(column, rows) for column in columns + _known("gap in percent", rows["gap_mean"])),
        _column("solved", rows["success_rate"], share),
        _column("mean seconds", rows["mean_seconds"]),
        *([_column("seconds to solve", rows["expected_seconds"])] if restarts_matter else []),
        *_known("mean evaluations", rows["mean_evaluations"].astype(float).round(), plain),
        *_metrics(rows),
    ]


def _metrics(rows: pd.DataFrame) -> list[Column]:
    names = [name for name in rows.columns if name.startswith(METRIC)]
    return [column for name in names for column in _known(name.removeprefix(METRIC), rows[name])]


def _marked(column: Column, rows: pd.DataFrame) -> Column:
    marks = [
        "*" if count and cell != MISSING else "" for cell, count in zip(column.cells, rows["penalised"], strict=True)
    ]
    return Column(column.head, [cell + mark for cell, mark in zip(column.cells, marks, strict=True)])


def _penalty_note(rows: pd.DataFrame) -> list[str]:
    shown = rows["penalised"] > 0 if "mean" in rows else rows["penalised"].between(1, rows["n"] - 1)
    return ["* With penalties in the place of failed runs."] if shown.any() else []


def _counts(rows: pd.DataFrame) -> list[Column]:
    failed = [_column("failed", rows["failed"], plain)] if rows["failed"].any() else []
    return [_column("runs", rows["n"], plain), *failed]


def _of_group(rows: pd.DataFrame, index: int) -> pd.DataFrame:
    return rows[rows["group"] == index]


def _column(head: str, values: pd.Series | Sequence[Any], spell: Callable[[Any], str] = number) -> Column:
    return Column(printable(head), [printable(spell(value)) for value in values])


def _known(head: str, values: pd.Series, spell: Callable[[Any], str] = number) -> list[Column]:
    """The column, unless it would be empty."""
    return [_column(head, values, spell)] if values.notna().any() else []


def _names(head: str, values: pd.Series | Sequence[str]) -> Column:
    return Column(head, [printable(value) for value in values], numeric=False)


def _spans(lows: pd.Series, highs: pd.Series) -> Column:
    return Column("95% interval", [span(low, high) for low, high in zip(lows, highs, strict=True)])


def _short(text: str) -> str:
    """A parameter can hold a whole board."""
    return text if len(text) <= LONGEST_VALUE else text[: LONGEST_VALUE - 3] + "..."


def summary_tables(comparison: Comparison, most_rows: int) -> Iterator[Table]:
    """The short form, for the end of a launch."""
    for index in range(len(comparison.groups)):
        yield ranking_table(comparison, index)
        yield from gain_tables(comparison, index)
    if len(comparison.groups) > 1:
        yield overview_table(comparison)
    if not comparison.groups:
        yield from islice(setting_tables(comparison, most_rows), MOST_SUMMARY_TABLES)


def tables_of(comparison: Comparison, part: str | None = None, most_rows: int | None = None) -> Iterator[Table]:
    """Every table in reading order, or those of one part: arms, pairs, instances or settings."""
    for index in range(len(comparison.groups)):
        if part in (None, "arms"):
            yield ranking_table(comparison, index)
            yield detail_table(comparison, index)
            yield from metric_tables(comparison, index)
        if part in (None, "pairs"):
            yield from pair_tables(comparison, index)
        if part in (None, "instances"):
            yield from instance_tables(comparison, index)
    if part in (None, "arms") and len(comparison.groups) > 1:
        yield overview_table(comparison)
    if part in (None, "instances"):
        yield from map(mean_rank_table, comparison.mean_ranks)
    if part in (None, "settings"):
        yield from setting_tables(comparison, most_rows)
