"""The per-setting table: a row for each trial and instance, from the runs of the search."""

from collections.abc import Sequence

import pandas as pd
import pyarrow.compute as pc

from sweep.comparison.groups import Group, validated
from sweep.comparison.measures import charge_failures, summarise
from sweep.comparison.sources import SEARCH, Source
from sweep.store.reader import read_trials

PARAM = "param_"
_TRIAL = ["problem", "arm", "trial"]
_PLACE = ["folder", "problem", "instance", "arm", "algorithm", "trial", "state"]


def setting_table(sources: Sequence[Source], groups: Sequence[Group]) -> pd.DataFrame:
    """Of the arms that are grids, and of those that have nothing else to show. A trial under way has no row.

    An arm has values in the `param_<name>` columns of the parameters that differ between its trials.
    """
    parts = []
    for source in sources:
        ranked = validated(source, groups)
        arms = [key for key, search in source.searches().items() if search["sampler"] == "grid" or key not in ranked]
        parts += _arm_tables(source, arms) if arms else []
    if not parts:
        return pd.DataFrame(columns=_PLACE)
    table = pd.concat(parts, ignore_index=True)
    leading = _PLACE + [column for column in table if str(column).startswith(PARAM)]
    return table[leading + [column for column in table if column not in leading]]


def _arm_tables(source: Source, arms: list[tuple[str, str]]) -> list[pd.DataFrame]:
    # A launch stores a trial after its runs, so reading in the other order finds every trial's runs complete.
    stored = read_trials(source.path)
    params = [name for name in stored.column_names if name.startswith(PARAM)]
    trials = stored.select([*_TRIAL, "state", *params]).to_pandas(integer_object_nulls=True)
    runs = charge_failures(source.runs(SEARCH & pc.field("arm").isin([arm for _, arm in arms])))
    keys = [*_TRIAL, "instance", "algorithm"]
    # Sums depend on the order of their terms, and the stored order on scheduling.
    figures = summarise(runs.sort_values("seed", kind="stable"), keys)
    capped = runs.assign(capped=~runs["ok"] & ~runs["failed"]).groupby(keys, observed=True)["capped"].sum()
    figures = figures.join(capped).reset_index()
    figures = figures.astype({key: str for key in keys if key != "trial"})
    tables = []
    for problem, arm in arms:
        own = trials[(trials["problem"] == problem) & (trials["arm"] == arm)]
        varied = [name for name in params if own[name].nunique() > 1]
        table = own[[*_TRIAL, "state", *varied]].astype(dict.fromkeys(varied, object)).merge(figures, on=_TRIAL)
        if len(table):
            tables.append(table.sort_values(["instance", "trial"]).assign(folder=source.name))
    return tables
