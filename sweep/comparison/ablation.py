"""What each step of a stored ablation gained."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import pyarrow.compute as pc

from solvers.values.parameters import Params
from studies import records
from sweep.comparison import statistics
from sweep.comparison.contrast import Contrast, adjust
from sweep.comparison.groups import Entry, Group
from sweep.comparison.intervals import Interval
from sweep.comparison.measures import charge_failures, losses
from sweep.comparison.sources import Source
from sweep.store.folder import ABLATION


class Step(NamedTuple):
    before: Params
    params: Params
    mean: float
    interval: Interval
    gain: Contrast | None
    """Over the step before. None for the baseline."""
    runs: pd.DataFrame

    @property
    def changed(self) -> list[str]:
        """Those that the step activated come last."""
        names = [name for name, value in self.params.items() if self.before.get(name) != value]
        return sorted(names, key=lambda name: name not in self.before)


@dataclass(frozen=True)
class Path:
    source: Source
    arm: str
    group: Group
    """Of this path's runs alone."""
    steps: list[Step]

    @property
    def from_baseline(self) -> bool:
        """Or else from a setting that the user named."""
        arms = self.source.manifest["study"].get("arms", ())
        own = [arm for arm in arms if (arm["name"], arm["problem"]) == (self.arm, self.group.problem)]
        if not own or own[0]["baseline"] is None:
            return not own
        baseline = own[0]["defaults"] | own[0]["baseline"]
        return all(baseline.get(name, value) == value for name, value in self.steps[0].params.items())

    @property
    def gain(self) -> float:
        return self.steps[0].mean - self.steps[-1].mean

    @property
    def gain_is_clear(self) -> bool:
        return self.group.contrast(self.steps[-1].runs, self.steps[0].runs).decided


def paths(sources: Sequence[Source], groups: Sequence[Group]) -> Iterator[Path]:
    """For each arm and start, the latest path to its present winner, as far as all steps have met the same runs."""
    for source in (source for source in sources if source.imported is None and (source.path / ABLATION).is_dir()):
        runs = source.runs(pc.field("phase") == records.ABLATION, ["params", "run_id"], ABLATION)
        winners = {(g.problem, e.arm): e.params for g in groups for e in g.entries + g.copies if e.source is source}
        found = {}
        for _, own in runs.groupby(runs["run_id"].astype(str).str.partition("-")[0], sort=False) if len(runs) else ():
            steps = own.sort_values("trial")
            problem, arm, params = steps[["problem", "arm", "params"]].iloc[-1]
            shared = (
                own.groupby(["instance_digest", "seed"], observed=True)["trial"].transform("size") > own["trial"].max()
            )
            if (winner := json.loads(params)) == winners.get((problem, arm), winner) and shared.any():
                found[problem, arm, steps["params"].iloc[0]] = own[shared]
        yield from (_path(source, problem, arm, own) for (problem, arm, _), own in sorted(found.items()))


def _path(source: Source, problem: str, arm: str, runs: pd.DataFrame) -> Path:
    runs = charge_failures(runs.astype({"instance_digest": str}).sort_values(["trial", "instance_digest", "seed"]))
    names = dict(zip(runs["instance_digest"], runs["instance"], strict=True))
    group = Group(problem, runs["minimize"].iloc[0], names)
    runs["loss"] = statistics.without_rounding_noise(losses(runs, group.goal).to_numpy())
    group.entries = [Entry(source, arm, own, own[:0]) for _, own in runs.groupby("trial")]
    steps: list[Step] = []
    for entry in group.entries:
        gain = group.contrast(entry.runs, steps[-1].runs) if steps else None
        before = steps[-1].params if steps else entry.params
        steps.append(Step(before, entry.params, *group.estimate(entry.runs), gain, entry.runs))
    adjust([[step.gain for step in steps if step.gain]])
    return Path(source, arm, group, steps)
