"""What `search.reuse` keeps of an earlier study. It is evidence for a search, and never a result of this study."""

import gzip
import json
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.values.files import File
from solvers.values.parameters import Params, Value

MOST_RUNS = 3000
"""From one origin: those of its best settings, and of a seeded sample of the others."""
MOST_BEST = 20


class OldRuns(NamedTuple):
    """In the old study's own terms, so that a later study can take them on into a third space."""

    settings: list[Params]
    best: list[int]
    """The best settings, in order."""
    efforts: bool
    """Whether losses are the times or evaluations to a solution."""
    setting_of: np.ndarray
    instances: np.ndarray
    slots: np.ndarray
    """Equal for runs on one instance and seed."""
    losses: np.ndarray
    """With failures charged."""
    capped: np.ndarray
    succeeded: np.ndarray

    def as_file(self) -> File:
        columns = {
            name: each.tolist() if isinstance(each, np.ndarray) else each for name, each in self._asdict().items()
        }
        return File.holding(gzip.compress(json.dumps(columns).encode(), mtime=0))

    @staticmethod
    def of(file: File) -> "OldRuns":
        columns = json.loads(gzip.decompress(file.raw(None)))
        return OldRuns(**columns | {name: np.array(columns[name]) for name in OldRuns._fields[3:]})

    def ranked(self) -> "OldRuns":
        """With the best settings by their ranks on each instance. A few more runs in the middle temper luck."""
        shares = np.zeros(len(self.losses))
        for instance in np.unique(self.instances).tolist():
            own = np.where(self.capped, np.inf, self.losses)[self.instances == instance]
            ranks = np.sort(own).searchsorted(own) + np.sort(own).searchsorted(own, "right")
            shares[self.instances == instance] = ranks / (2 * len(own)) - 0.5
        means = np.bincount(self.setting_of, shares) / (np.bincount(self.setting_of) + 1)
        order = np.argsort(means, kind="stable")
        return self._replace(best=order[np.isin(order, self.setting_of[self.succeeded])][:MOST_BEST].tolist())

    def thinned(self) -> "OldRuns":
        if len(self.losses) <= MOST_RUNS:
            return self
        turn = np.random.default_rng(0).permutation(len(self.settings)) + len(self.best)
        turn[self.best] = np.arange(len(self.best))
        order = np.argsort(self.setting_of, kind="stable")
        nth = np.empty(len(order), int)
        nth[order] = np.arange(len(order)) - self.setting_of[order].searchsorted(self.setting_of[order])
        # No setting takes more than its share, until every setting has had that.
        rows = np.sort(np.lexsort((turn[self.setting_of], nth // (MOST_RUNS // (4 * MOST_BEST))))[:MOST_RUNS])
        kept, setting_of = np.unique(self.setting_of[rows], return_inverse=True)
        settings, best = [self.settings[each] for each in kept], kept.searchsorted(self.best).tolist()
        return OldRuns(settings, best, self.efforts, setting_of, *(column[rows] for column in self[4:]))


@dataclass(frozen=True)
class Reused:
    """One origin of an arm's evidence, as the manifest records it."""

    origin: str
    """The name of the folder or file."""
    key: str
    """Equal for one search, also after it has grown."""
    runs: int
    settings: int
    data: File | None
    """Its `OldRuns`. Of an origin that lies many studies back, only the instances are kept."""
    study: str | None = None
    arm: str | None = None
    seed: int | None = None
    minimize: str | None = None
    """These four are those of a folder."""
    digests: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    """The instances that it was tuned on: by their content, or by name where that is all there is."""
    differences: tuple[str, ...] = ()
    """What else has changed since, such as `budget`."""
    starts: tuple[dict[str, Value], ...] = ()
    """Its best settings, moved into this arm's space."""
