"""The figures of a comparison, as rankings and as DataFrames."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from solvers.values.records import REJECTED, WRONG
from sweep.comparison import across
from sweep.comparison.ablation import Path, paths
from sweep.comparison.contrast import Contrast
from sweep.comparison.groups import form_groups
from sweep.comparison.imported import Meaning
from sweep.comparison.measures import size_weighted, summarise
from sweep.comparison.opening import Given, open_sources
from sweep.comparison.ranking import Pair, Ranked, Ranking, mean_ranks, rank
from sweep.comparison.settings import setting_table

_NO_GAIN = {"gain": 0.0, "gain_ci_low": 0.0, "gain_ci_high": 0.0, "gain_p_adjusted": 1.0}


class Analysis:
    def __init__(self, folders: Sequence[Given], meaning: Meaning | None = None) -> None:
        self.remarks: list[str] = []
        """What was left out or kept apart while the runs were sorted into groups."""
        self.sources = open_sources(folders, self.remarks, meaning)
        self.groups = form_groups(self.sources, self.remarks)
        self.rankings = rank(self.groups)
        self.mean_ranks = mean_ranks(self.groups)

    @cached_property
    def arms(self) -> pd.DataFrame:
        """A row for each arm of each group, the best first."""
        rows = []
        for index, ranking in enumerate(self.rankings):
            ranks, gaps = across.instance_ranks(ranking.group), across.mean_gaps(ranking.group)
            for arm in ranking.ranked:
                alike = {"mean_rank": ranks.get(arm.entry.label), "gap_to_best": gaps.get(arm.entry.label)}
                rows.append({"group": index, **_arm_row(arm, ranking), **alike})
        return pd.DataFrame(rows, columns=None if rows else ["group", "arm", "n", "mean", "ci_low", "ci_high"])

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """A row for each two arms of one group."""
        rows = [
            {"group": index, "problem": ranking.group.problem, **_pair_row(pair)}
            for index, ranking in enumerate(self.rankings)
            for pair in ranking.pairs
        ]
        return pd.DataFrame(rows, columns=None if rows else ["group", "a", "b", "p_adjusted", "effect", "winner"])

    @cached_property
    def instances(self) -> pd.DataFrame:
        """A row for each arm on each instance, with scores and costs as they were measured."""
        rows = [
            {"group": index, "problem": ranking.group.problem, "instance": name, "arm": arm.entry.label, **row}
            for index, ranking in enumerate(self.rankings)
            for arm in ranking.ranked
            for name, row in zip(
                ranking.group.instances.values(),
                records(summarise(arm.entry.runs, ["instance_digest"])),
                strict=True,
            )
        ]
        table = pd.DataFrame(rows, columns=None if rows else ["group", "problem", "instance", "arm"])
        return table.sort_values(["group", "instance"], kind="stable", ignore_index=True)

    @cached_property
    def settings(self) -> pd.DataFrame:
        """A row for each trial and instance of a grid, or of an arm that has no validation runs."""
        return setting_table(self.sources, self.groups)

    @cached_property
    def paths(self) -> list[Path]:
        return list(paths(self.sources, self.groups))

    @cached_property
    def ablation(self) -> pd.DataFrame:
        """A row for each step from an arm's baseline to its winner, after `ablate`."""
        rows = [_step_row(path, number) for path in self.paths for number in range(len(path.steps))]
        return pd.DataFrame(rows, columns=None if rows else ["folder", "problem", "arm", "step", "changed"])


def _arm_row(arm: Ranked, ranking: Ranking) -> dict[str, Any]:
    entry, group, gain = arm.entry, ranking.group, arm.gain
    runs = entry.runs
    runs = runs.assign(cost=size_weighted(runs, "cost"), score=runs["score"] if group.same_size else math.nan)
    low, high = group.shown_interval(arm.interval)
    (figures,) = records(summarise(runs, ["trial"]))
    if figures["gap_mean"] is not None:  # Instances weigh alike, however many runs each has.
        figures["gap_mean"] = runs.groupby("instance_digest", observed=True)["gap"].mean().mean()
    return {
        "problem": group.problem,
        "rank": ranking.place(arm),
        "arm": entry.label,
        "n": len(runs),
        "quantity": group.quantity,
        "average": "geometric mean" if group.geometric else "mean",
        "mean": group.shown(arm.mean),
        "ci_low": low,
        "ci_high": high,
        **{how: group.shown(runs["loss"]).agg(how) for how in ("std", "median", "min", "max")},
        **figures,
        "default_mean": group.shown(arm.mean + (gain.lead if gain else 0)) if gain or entry.defaults_won else None,
        **(_NO_GAIN if entry.defaults_won else _gain_cells(gain)),
        "defaults_won": entry.defaults_won,
        "defaults_better": arm.defaults_better,
        "wrong": entry.ruled_out[WRONG],
        "rejected": entry.ruled_out[REJECTED],
        "folder": entry.source.name,
        "algorithm": entry.algorithm,
        "trial": runs["trial"].iloc[0],
        "params": entry.params,
    }


def _gain_cells(gain: Contrast | None) -> dict[str, Any]:
    figures = (gain.lead, *gain.interval, gain.p_adjusted) if gain else (None,) * 4
    return dict(zip(_NO_GAIN, figures, strict=True))


def _step_row(path: Path, number: int) -> dict[str, Any]:
    step, group = path.steps[number], path.group
    return {
        "folder": path.source.name,
        "problem": group.problem,
        "arm": path.arm,
        "step": number,
        "changed": ", ".join(step.changed),
        "n": len(step.runs),
        "mean": group.shown(step.mean),
        **dict(zip(("ci_low", "ci_high"), group.shown_interval(step.interval), strict=True)),
        **_gain_cells(step.gain),
        "share": step.gain.lead / path.gain if step.gain and path.gain else None,
        "params": step.params,
    }


def _pair_row(pair: Pair) -> dict[str, Any]:
    contrast = pair.contrast
    return {
        "a": pair.a.entry.label,
        "b": pair.b.entry.label,
        "winner": pair.a.entry.label if contrast.decided else None,
        "lead": contrast.lead,
        "ci_low": contrast.interval[0],
        "ci_high": contrast.interval[1],
        "ratio": contrast.ratio,
        "ratio_ci_low": contrast.ratio_interval[0],
        "ratio_ci_high": contrast.ratio_interval[1],
        "instances_won": int((contrast.leads > 0).sum()),
        "instances_lost": int((contrast.leads < 0).sum()),
        "effect": contrast.effect,
        "test": contrast.test,
        "p": contrast.p,
        "p_adjusted": contrast.p_adjusted,
        "p_ranks": contrast.ranks.p,
    }


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows of plain Python values, with None for anything missing or infinite."""
    known = table.notna() & ~table.isin([math.inf, -math.inf])
    names, rows = list(table.columns), table.astype(object).where(known, None).to_numpy().tolist()
    return [dict(zip(names, row, strict=True)) for row in rows]
