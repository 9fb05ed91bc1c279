"""Which runs the report shows on each instance, and the best solutions among all runs there."""

import json
from base64 import b64encode
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from markupsafe import Markup

from solvers import registry
from solvers.values.goals import GOALS, Goal
from solvers.values.records import TracePoint
from studies.study import Study
from sweep.comparison.measures import charge_failures
from sweep.comparison.ranking import Ranking
from sweep.comparison.sources import Source
from sweep.store import schema
from sweep.store.folder import PICTURES
from sweep.store.reader import read_trials

MOST_RUNS_DRAWN = 200
MOST_INSTANCES = 4
"""With more, the charts across instances take the place of those of each."""


@dataclass(frozen=True, eq=False)
class Folder:
    """A source with all that the report reads from it."""

    source: Source
    study: Study
    trials: pd.DataFrame
    runs: pd.DataFrame

    @staticmethod
    def read(source: Source) -> "Folder":
        """A table of results from elsewhere has a study without problems or arms, and no trials."""
        if source.imported is None:
            study, trials = Study.from_json(source.manifest["study"]), read_trials(source.path)
        else:
            study, trials = Study(source.name, 0, (), ()), schema.TRIALS.empty_table()
        trials = trials.select(["problem", "arm", "trial", "state", "value", "runs", "params"])
        return Folder(source, study, trials.to_pandas().sort_values("trial"), source.runs(also=["used_seconds"]))

    def of_arm(self, table: pd.DataFrame, problem: str, arm: str) -> pd.DataFrame:
        return table[(table["problem"] == problem) & (table["arm"] == arm)]


@dataclass(frozen=True)
class Solution:
    label: str
    run: dict[str, Any]
    picture: Markup | None
    link: str | None
    perfect_score: int | None
    measure: str
    """`cost` or `score`."""

    @property
    def loss(self) -> float:
        return -self.run["score"] if self.measure == "score" else self.run["cost"]


@dataclass(frozen=True)
class Sample:
    """The charged runs of one setting of an arm on one instance, ordered by seed."""

    label: str
    folder: Folder
    runs: pd.DataFrame

    @property
    def goal(self) -> Goal:
        return GOALS[self.runs["minimize"].iloc[0]]

    @cached_property
    def traces(self) -> list[list[TracePoint]]:
        """An empty one for a failed run, or for a solver that reports none."""
        return [row["trace"] or [] for row in self.folder.source.details(self.runs[:MOST_RUNS_DRAWN], ["trace"])]

    def best_solution(self) -> Solution | None:
        """The arm's best on this instance, in any phase."""
        problem, arm, name = self.runs[["problem", "arm", "instance"]].iloc[0]
        runs = self.folder.of_arm(self.folder.runs, problem, arm)
        runs = runs[runs["answered"] & (runs["instance"] == name)]
        if runs.empty or self.folder.source.imported is not None:
            return None
        measure = answer_measure(self.goal)
        (run,) = self.folder.source.details(best_run(runs, measure), ["run_id", "phase", "score", "cost", "solution"])
        kind = registry.problem(problem)
        if not kind.has_verifier or kind.runs_own_code or run["solution"] is None:
            return Solution(self.label, run, self._stored_picture(run["run_id"]), None, None, measure)
        instance, solution = self.folder.study.instance(problem, name), json.loads(run["solution"])
        kind.verify(instance, solution)  # Only a legal solution is sure to bring no markup into the drawing.
        picture = Markup(kind.draw_svg(instance, solution) or "")
        return Solution(self.label, run, picture, kind.link(instance, solution), kind.perfect_score(instance), measure)

    def _stored_picture(self, run_id: str) -> Markup | None:
        """As an image, in which a browser runs nothing."""
        path = self.folder.source.path / PICTURES / f"{run_id}.svg"
        if not run_id.replace("-", "").isalnum() or not path.is_file():
            return None
        return Markup('<img alt="" src="data:image/svg+xml;base64,{}">').format(b64encode(path.read_bytes()).decode())

    @cached_property
    def front(self) -> list[dict[str, float]]:
        """The costs on the front of its first run, if it has one."""
        (row,) = self.folder.source.details(self.runs[:1], ["front"])
        return [member["costs"] for member in json.loads(row["front"] or "[]")]


def answer_measure(goal: Goal) -> str:
    return "score" if goal.measure == "score" else "cost"


def best_run(runs: pd.DataFrame, measure: str) -> pd.DataFrame:
    """The one row of these that a report shows."""
    return runs.sort_values([measure, "evaluations", "trial", "seed"], ascending=[measure == "cost", *[True] * 3])[:1]


def validation_samples(ranking: Ranking, folders: Mapping[Source, Folder]) -> Iterator[tuple[str, list[Sample]]]:
    entries = [arm.entry for arm in ranking.ranked]
    for digest, name in sorted(ranking.group.instances.items(), key=lambda item: item[1]):
        yield name, [Sample(e.label, folders[e.source], e.runs[e.runs["instance_digest"] == digest]) for e in entries]


def search_samples(folder: Folder, problem: str) -> Iterator[tuple[str, list[Sample]]]:
    """For a problem with no ranking: the runs of each arm's best trial so far."""
    trials = folder.trials[(folder.trials["problem"] == problem) & (folder.trials["state"] == "complete")]
    lower_is_better = folder.study.problem(problem).goal.sign > 0
    best = trials.sort_values(["value", "trial"], ascending=[lower_is_better, True]).drop_duplicates("arm")
    search = folder.runs[(folder.runs["problem"] == problem) & (folder.runs["phase"] == "search")]
    runs = charge_failures(search.merge(best[["arm", "trial"]])).sort_values("seed")
    runs = runs[runs["cut_short"] == 0]
    for instance in folder.study.problem(problem).instances:
        by_arm = dict(list(runs[runs["instance"] == instance.name].groupby("arm", observed=True)))
        if by_arm:
            yield instance.name, [Sample(arm, folder, by_arm[arm]) for arm in best["arm"] if arm in by_arm]
