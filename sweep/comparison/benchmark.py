"""The figures of the field's usual table: each arm's results on each instance, or on each class of instances."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from solvers import InputError
from solvers.values.errors import at, match_name
from sweep.comparison.across import Reference, reference_of
from sweep.comparison.groups import Entry, Group
from sweep.comparison.ranking import Ranking

_MEANS = ["mean", "gap", "seconds"]


class Benchmark(NamedTuple):
    """All its frames have the same index: the instances' names, or the values of the features."""

    group: Group
    rows: pd.DataFrame
    """The number of `instances`, and their mean `reference` value."""
    arms: dict[str, pd.DataFrame]
    """By label: `best`, `mean`, `gap`, `solved`, `seconds` and `penalised`, each a mean over the row's instances."""
    overall: dict[str, pd.Series]
    """The same over all instances."""
    reference: Reference | None


def benchmark(ranking: Ranking, by: Sequence[str] = ()) -> Benchmark:
    """The arms are in the order of the ranking. Costs and scores are as they were measured."""
    group = ranking.group
    reference = None if group.goal.effort_unit else _reference(group)
    keys = _features(group, by) if by else [pd.Series(group.instances, name="instance")]
    sign = -1 if group.goal.measure == "score" else 1
    values = sign * pd.Series(reference.references if reference else np.nan, list(group.instances), float)
    rows = pd.DataFrame({"instances": values.groupby(keys).size(), "reference": _means(values, keys)})
    figures = {arm.entry.label: _by_instance(arm.entry, group, reference) for arm in ranking.ranked}
    arms = {label: _means(own, keys).reindex(rows.index) for label, own in figures.items()}
    overall = {label: own.mean(skipna=False) for label, own in figures.items()}
    for label, own in figures.items():
        arms[label]["gap"], overall[label]["gap"] = own["gap"].groupby(keys).mean(), own["gap"].mean()
        arms[label].loc[arms[label]["penalised"] == 1, _MEANS] = np.nan  # No run answered.
        if overall[label]["penalised"] == 1:
            overall[label][_MEANS] = np.nan
    if group.geometric:  # As in the ranking.
        for label, own in figures.items():
            logarithms: Any = np.log(own["mean"])
            arms[label]["mean"], overall[label]["mean"] = (
                np.exp(logarithms.groupby(keys).mean()),
                np.exp(logarithms.mean()),
            )
    return Benchmark(group, rows, arms, overall, reference)


def _means(values: Any, keys: list[pd.Series]) -> Any:
    """Missing where one of a group's values is. pandas 2 has no `skipna` for groups."""
    return values.groupby(keys).mean().where(values.notna().groupby(keys).all())


def _reference(group: Group) -> Reference | None:
    """The best known values, even where some instances lack one."""
    if not group.instances_with_gaps:
        return reference_of(group)
    known = group.entries[0].runs.groupby("instance_digest", observed=True)["best_known"].first()
    sign = -1 if group.goal.measure == "score" else 1
    return Reference({str(digest): sign * value for digest, value in known.items()}, True, group.goal.measure, True)


def _by_instance(entry: Entry, group: Group, reference: Reference | None) -> pd.DataFrame:
    goal, runs = group.goal, entry.runs
    values = runs["loss" if goal.effort_unit else goal.measure]
    if reference and not reference.known:
        runs = runs.assign(gap=reference.of_runs(runs))
    runs = runs.assign(
        value=values,
        measured=values.where(runs["solved" if goal.effort_unit else "answered"]),
        gap=runs["gap"] if reference and reference.relative else np.nan,
    )
    figures = runs.groupby(runs["instance_digest"].astype(str)).agg(
        best=("measured", "max" if goal.measure == "score" else "min"),
        mean=("value", "mean"),
        gap=("gap", "mean"),
        solved=("solved", "mean"),
        seconds=("seconds", "mean"),
        penalised=("penalised", "mean"),
    )
    return figures.astype(float).reindex(list(group.instances))


def _features(group: Group, by: Sequence[str]) -> list[pd.Series]:
    features: dict[str, dict[str, Any]] = {digest: {} for digest in group.instances}
    for entry in group.entries:
        known = entry.source.features(group.problem)
        for digest, name in entry.runs.drop_duplicates("instance_digest")[["instance_digest", "instance"]].to_numpy():
            features[digest] = known.get(name, {}) | features[digest]
    table, columns = pd.DataFrame(list(features.values()), list(features)), {}
    for wanted in by:
        with at(f"--by {wanted}"):
            if table.columns.empty:
                raise InputError(
                    "the instances have no features: give the study problem.features, or the table such a column"
                )
            column = table[match_name(wanted, table.columns, "feature")]
            if column.isna().any():
                raise InputError(f"the instance {group.instances[str(column.isna().idxmax())]} has no such feature")
        columns[column.name] = column
    return list(columns.values())
