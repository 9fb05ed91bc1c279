"""Sorting validation runs into groups of like things: one problem, one set of instances and one goal each."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from solvers import registry
from solvers.values.goals import GOALS, Goal
from solvers.values.parameters import Params
from studies.loss import is_geometric, is_size_weighted
from studies.values.budgets import CLOCK_NAMES
from sweep.comparison import statistics
from sweep.comparison.contrast import Contrast, contrast, strata
from sweep.comparison.design import FEWEST_EQUAL_RUNS, FEWEST_INSTANCES, counts_instances
from sweep.comparison.intervals import Interval, known, mean_interval
from sweep.comparison.measures import charge_failures, failures, has_success, losses
from sweep.comparison.sources import SEARCH, UNKNOWN_CLOCK, Source, latest_trial
from sweep.wording import listed

# Problem, goal, the digests of the instances, and the clock of a goal in time.
_Key = tuple[str, str, frozenset[str], str | None]


def seconds_on(*clocks: str) -> str:
    """The name of the seconds that were read on these clocks."""
    return f"{CLOCK_NAMES[clocks[0]]} seconds" if len(set(clocks)) == 1 and clocks[0] in CLOCK_NAMES else "seconds"


def seconds_of(series: Iterable[pd.DataFrame]) -> str:
    return seconds_on(*(runs["clock"].iloc[0] for runs in series))


def quantity_on(goal: Goal, clock: str) -> str:
    return goal.quantity.replace("seconds", seconds_on(clock)) if clock == "wall" else goal.quantity


class Limits(NamedTuple):
    """What the runs of a series were allowed."""

    evaluations: tuple[float, ...]
    seconds: tuple[float, ...]
    """On each instance. Empty where there is no such limit."""
    clock: str | None
    """Of the limit in seconds."""
    memory: float | None

    @staticmethod
    def of(runs: pd.DataFrame) -> "Limits":
        """The largest on each instance, since capping lowers some."""
        columns = ["budget_evaluations", "budget_seconds", "budget_memory"]
        largest = runs.groupby("instance_digest", observed=True, sort=False)[columns].max()
        evaluations, seconds, memory = (tuple(largest[column].dropna()) for column in columns)
        return Limits(evaluations, seconds, runs["clock"].iloc[0] if seconds else None, max(memory, default=None))


@dataclass(eq=False)
class Entry:
    """One arm of one folder. Runs of different folders are never pooled."""

    source: Source
    arm: str
    runs: pd.DataFrame
    """The winner's validation runs, ordered by instance and seed."""
    baseline: pd.DataFrame
    """The runs of the arm's defaults. Empty unless every instance has some."""
    label: str = ""
    defaults_won: bool = False
    """Then there is no other baseline, and no gain."""

    @property
    def params(self) -> Params:
        return json.loads(self.runs["params"].iloc[0])

    @property
    def algorithm(self) -> str:
        return self.runs["algorithm"].iloc[0]

    @cached_property
    def budget(self) -> Limits:
        return Limits.of(self.runs)

    @property
    def clock(self) -> str:
        return self.runs["clock"].iloc[0]

    @property
    def baseline_params(self) -> Params | None:
        return json.loads(self.baseline["params"].iloc[0]) if len(self.baseline) else None

    @cached_property
    def ruled_out(self) -> Counter[str]:
        """The wrong and the rejected runs of the validated setting, in any phase. With any, it can't win."""
        return self._ruling_out(self.runs)

    @cached_property
    def baseline_ruled_out(self) -> Counter[str]:
        return self._ruling_out(self.baseline) if len(self.baseline) else Counter()

    def _ruling_out(self, runs: pd.DataFrame) -> Counter[str]:
        return self.source.ruling_out(runs["problem"].iloc[0], self.arm, runs["params"].iloc[0])

    @property
    def solved_nothing(self) -> bool:
        """Whether all its runs are mere penalties under a goal in effort."""
        goal = GOALS[self.runs["minimize"].iloc[0]]
        return bool(goal.effort_unit and not has_success(self.runs, goal) and not has_success(self.baseline, goal))

    @property
    def declared(self) -> dict[str, Any]:
        """The arm in the manifest."""
        return self.source.arms.get((self.runs["problem"].iloc[0], self.arm), {})

    def repeats(self, other: "Entry") -> bool:
        """Whether it is the same arm, with the same parameters and budget, on the same seeds."""
        return (
            (self.arm, self.algorithm, self.budget) == (other.arm, other.algorithm, other.budget)
            and np.array_equal(self.runs["seed"], other.runs["seed"])
            and self.params == other.params
        )


@dataclass(eq=False)
class Group:
    """Arms that can be compared. Their runs are charged and have a `loss`."""

    problem: str
    minimize: str
    instances: dict[str, str]
    """Each digest's name, in the order of the runs."""
    entries: list[Entry] = field(default_factory=list)
    copies: list[Entry] = field(default_factory=list)
    """Identical reruns of entries, which count for nothing."""
    title: str = ""

    @property
    def goal(self) -> Goal:
        return GOALS[self.minimize]

    @property
    def geometric(self) -> bool:
        return is_geometric(self.goal, len(self.instances))

    @property
    def same_size(self) -> bool:
        return self.entries[0].runs["instance_size"].nunique() == 1

    @property
    def equal_budgets(self) -> bool:
        return len({entry.budget for entry in self.entries}) == 1

    @property
    def instances_with_gaps(self) -> int:
        """Those with a best known value other than 0."""
        runs = self.entries[0].runs
        return runs["instance_digest"][runs["best_known"].fillna(0) != 0].nunique()

    @property
    def seconds(self) -> str:
        return seconds_on(*(entry.clock for entry in self.entries))

    @property
    def penalises(self) -> bool:
        """Whether an unsolved run would get a penalty. Times from a table may have had no cutoff."""
        return bool(self.goal.effort_unit) and any(e.budget.seconds or e.budget.evaluations for e in self.entries)

    @property
    def quantity(self) -> str:
        """What is shown of a loss, in words."""
        if self.goal.effort_unit and not self.penalises:
            return self.seconds
        name = quantity_on(self.goal, self.entries[0].clock)
        return "size-weighted " * (is_size_weighted(self.goal) and not self.same_size) + name

    @property
    def average(self) -> str:
        """The name of the figure by which arms are ranked."""
        if self.goal.abbreviation and self.penalises:
            return f"{self.goal.abbreviation} in {self.seconds}"
        return f"geometric mean of {self.quantity}" if self.geometric else f"mean {self.quantity}"

    @property
    def baseline(self) -> str:
        """What the studies call their baselines."""
        names = {entry.source.manifest["study"].get("baseline") for entry in self.entries}
        return (names.pop() if len(names) == 1 else None) or "the defaults"

    @cached_property
    def certain(self) -> bool:
        """Whether the runs are all that there is to know of these few instances, since seeds make no difference."""
        if len(self.instances) >= FEWEST_INSTANCES:
            return False
        series = [runs for entry in self.entries for runs in (entry.runs, entry.baseline) if len(runs)]
        samples = [own for runs in series for own in strata(runs)]
        declared = all(entry.declared.get("search", {}).get("deterministic") for entry in self.entries)
        believed = (declared and self.goal.measure != "seconds") or min(map(len, samples)) >= FEWEST_EQUAL_RUNS
        penalties = any(runs["failed"].any() for runs in series) or all(each.solved_nothing for each in self.entries)
        return believed and not penalties and not any(map(np.ptp, samples))

    @property
    def by_instance(self) -> bool:
        return not self.certain and counts_instances(
            len(self.instances), min(len(entry.runs) for entry in self.entries)
        )

    @property
    def scope(self) -> str:
        """What its tests speak of, where that isn't instances in general."""
        return "" if self.by_instance else "on this instance" if len(self.instances) == 1 else "on these instances"

    def estimate(self, runs: pd.DataFrame) -> tuple[float, Interval]:
        """The mean loss of a series of runs, and its interval. That holds only what a loss can be."""
        sample = strata(runs)
        mean = float(statistics.mean(sample, geometric=self.geometric))
        if self.certain:
            return mean, (mean, mean)
        low, high = mean_interval(sample, geometric=self.geometric, by_instance=self.by_instance)
        if unit := self.goal.effort_unit:
            budgets = [limit for entry in self.entries for limit in getattr(entry.budget, unit)]
            high = np.minimum(high, max(self.goal.penalty * max(budgets, default=np.inf), runs["loss"].max()))
        elif self.minimize in ("cost", "anytime"):
            low = np.maximum(low, registry.problem(self.problem).least_cost)
        return mean, known((low, high))

    def contrast(self, first: pd.DataFrame, second: pd.DataFrame) -> Contrast:
        found = contrast(first, second, geometric=self.geometric, by_instance=self.by_instance, certain=self.certain)
        # An unsolved run's penalty is part of the goal, and a puzzle's score can't be below 0. Other charges are ours.
        if not self.goal.effort_unit and registry.problem(self.problem).score_unit is None:
            own, other = (statistics.mean(strata(failures(runs))) for runs in (first, second))
            found.leader_fails_more = bool(found.lead * statistics.differences(own, other) > 0)
        return found

    def shown(self, losses: Any) -> Any:
        return self.goal.sign * losses + 0.0

    def shown_interval(self, interval: tuple[Any, Any]) -> tuple[Any, Any]:
        return interval if interval[0] is None else tuple(sorted(map(self.shown, interval)))


def form_groups(sources: Sequence[Source], warnings: list[str]) -> list[Group]:
    found: dict[_Key, list[Entry]] = {}
    for source in sources:
        for key, entry in _entries(source, f" in {source.name}" if len(sources) > 1 else "", warnings):
            found.setdefault(key, []).append(entry)
    groups = [_group(problem, minimize, entries, warnings) for (problem, minimize, *_), entries in found.items()]
    for problem in dict.fromkeys(group.problem for group in groups):
        _name([group for group in groups if group.problem == problem], warnings)
    return groups


def validated(source: Source, groups: Sequence[Group]) -> set[tuple[str, str]]:
    """Each (problem, arm) of the folder that a ranking covers."""
    return {(g.problem, entry.arm) for g in groups for entry in g.entries + g.copies if entry.source is source}


def _entries(source: Source, where: str, warnings: list[str]) -> Iterator[tuple[_Key, Entry]]:
    finals = source.runs(~SEARCH, also=["params", "is_baseline"])
    if retired := source.retired_instances():
        finals = finals[~pd.MultiIndex.from_frame(finals[["problem", "instance"]]).isin(retired)]
    finals = finals.assign(instance_digest=_alphabetical(finals["instance_digest"]))
    finals = finals.sort_values(["instance_digest", "seed"], kind="stable")
    digests = {
        problem: frozenset(runs.unique())
        for problem, runs in finals.groupby("problem", observed=True)["instance_digest"]
    }
    by_arm: dict[Any, Any] = finals.groupby(["problem", "arm"], observed=True).indices
    searches = source.searches()
    waiting: dict[str, list[str]] = {}
    for problem, arm in dict.fromkeys([*searches, *sorted(by_arm)]):
        own = finals.iloc[by_arm.get((problem, arm), [])]
        runs, baseline = (_latest(own[own["phase"] == phase], source) for phase in ("validation", "baseline"))
        planned = searches.get((problem, arm), {}).get("validation", 0)
        if runs.empty or runs["instance_digest"].nunique() < len(digests[problem]):
            if planned or problem in digests:
                waiting.setdefault(problem, []).append(arm)
            continue
        if len(runs) < planned * len(digests[problem]) and not source.live and not runs["failed"].all():
            warnings.append(f"The validation of {arm} on {problem}{where} is unfinished: launch again to complete it.")
        same = len(baseline) and json.loads(baseline["params"].iloc[0]) == json.loads(runs["params"].iloc[0])
        declared = source.arms.get((problem, arm), {})
        searched = bool(declared.get("axes", True) or declared.get("points"))
        defaults_won = bool(same or runs["is_baseline"].eq(True).any())
        if defaults_won or baseline["instance_digest"].nunique() < len(digests[problem]):
            baseline = baseline[:0]
        entry, minimize = Entry(source, arm, runs, baseline, arm, defaults_won and searched), runs["minimize"].iloc[0]
        yield (
            (problem, minimize, digests[problem], entry.clock if GOALS[minimize].measure == "seconds" else None),
            entry,
        )
    warnings += (
        f"Not ranked on {problem}{where}, for want of validation runs: {listed(arms)}."
        for problem, arms in waiting.items()
    )


def _alphabetical(column: pd.Series) -> pd.Series:
    """Categories come in the order of the stored rows, on which nothing may depend."""
    return column.cat.reorder_categories(sorted(column.cat.categories))


def _latest(runs: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Those of the validated trial that counts. Two names for one instance meet the same seeds, and count once."""
    trials = runs.drop_duplicates("trial")[["trial", "problem", "arm", "params"]].to_numpy()
    sound = [trial for trial, *setting in trials if len(trials) == 1 or not source.ruling_out(*setting)]
    chosen = latest_trial(runs["trial"].value_counts().to_dict(), sound)
    return runs[runs["trial"] == chosen].drop_duplicates(["instance_digest", "seed"])


def _group(problem: str, minimize: str, entries: list[Entry], warnings: list[str]) -> Group:
    names = entries[0].runs.drop_duplicates("instance_digest")
    group = Group(problem, minimize, dict(zip(names["instance_digest"], names["instance"], strict=True)))
    pooled = charge_failures(concat_runs([part for entry in entries for part in (entry.runs, entry.baseline)]))
    pooled["loss"] = statistics.without_rounding_noise(losses(pooled, group.goal).to_numpy())
    start = 0
    for entry in entries:
        middle, end = start + len(entry.runs), start + len(entry.runs) + len(entry.baseline)
        entry.runs, entry.baseline, start = pooled[start:middle], pooled[middle:end], end
        first = next((other for other in group.entries if entry.repeats(other)), None)
        copy = first is not None and np.array_equal(first.runs["loss"], entry.runs["loss"])
        if first:
            warnings.append(
                f"{entry.arm} on {problem} has the same parameters and seeds in {first.source.name} and "
                f"{entry.source.name}, so the two are not independent{': it counts once' if copy else ''}."
            )
        (group.copies if copy else group.entries).append(entry)
    return group


def concat_runs(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Folders have different categories, for which pandas would spell out every run's texts."""
    shared = {
        name: pd.CategoricalDtype(sorted({text for part in parts for text in part[name].cat.categories}))
        for name in parts[0].select_dtypes("category")
    }
    return pd.concat([part.astype(shared) for part in parts], ignore_index=True)


def _name(groups: list[Group], warnings: list[str]) -> None:
    """Give the groups of one problem, and their entries, names that tell them apart."""
    arms = Counter(entry.arm for group in groups for entry in group.entries)
    clocks = dict.fromkeys(group.entries[0].clock for group in groups if group.goal.measure == "seconds")
    for group in groups:
        names = sorted(group.instances.values())
        group.title = listed(names) if len(names) < 3 else f"{len(names)} instances"
        if any(entry.source.imported is None for entry in group.entries):
            group.title = f"{group.problem}, {group.title}"
        if len(clocks) > 1 and group.goal.measure == "seconds":
            group.title += f", {group.seconds}"
        if len(groups) > 1:
            group.title += f" ({', '.join(dict.fromkeys(entry.source.name for entry in group.entries))})"
        for entry in group.entries:
            entry.label = entry.arm if arms[entry.arm] == 1 else f"{entry.arm} ({entry.source.name})"
        for entry in group.copies:
            entry.label = f"{entry.arm} ({entry.source.name})"

    problem = groups[0].problem
    if len({frozenset(group.instances) for group in groups}) > 1:
        warnings.append(f"The arms ran {problem} on different instances, so they are ranked apart.")
    contents = Counter(name for _, name in {item for group in groups for item in group.instances.items()})
    warnings += (
        f"The instance {name} has different content in different folders."
        for name, count in sorted(contents.items())
        if count > 1
    )
    if len(clocks) > 1:
        each = listed(CLOCK_NAMES.get(clock, UNKNOWN_CLOCK) for clock in clocks)
        warnings.append(f"The times on {problem} were read on different clocks ({each}), so they are ranked apart.")
    if len(goals := dict.fromkeys(group.minimize for group in groups)) > 1:
        warnings.append(
            f"The folders minimise different things on {problem} ({listed(goals)}), so they are ranked apart."
        )
