"""Regions of the space in which an instance rules settings out.

The model sees such a run as one bad result among the instances, so good results on the others would draw the search
back there. But no setting there can win.
"""

from typing import NamedTuple

import numpy as np

from studies.searching.model.features import Features
from studies.searching.model.run_log import Runs

FEWEST_SETTINGS = 3
MOST_REGIONS = 4
PENALTY = 10.0
"""In deviations of all responses."""


class Region(NamedTuple):
    """A box in the space of features."""

    low: np.ndarray
    high: np.ndarray

    def holds(self, features: np.ndarray) -> np.ndarray:
        return np.asarray(((features >= self.low) & (features <= self.high)).all(axis=1))


def find_regions(runs: Runs, instances: int, features: Features, points: np.ndarray) -> list[Region]:
    """For an instance, the box around the settings that it has ruled out, if no setting within it has succeeded there.

    Each side reaches halfway to the nearest success beyond it, so further runs bisect the border.
    """
    instance_of, regions = runs.slots % instances, []
    counts = np.bincount(instance_of, runs.rejected, instances)
    for instance in np.argsort(-counts, kind="stable")[:MOST_REGIONS]:
        bad = np.unique(runs.settings[(instance_of == instance) & runs.rejected])
        good = np.setdiff1d(runs.settings[(instance_of == instance) & runs.succeeded], bad)
        if len(bad) < FEWEST_SETTINGS or not len(good):
            continue
        ruled_out, passed = features.of(points[bad]), features.of(points[good])
        box = Region(ruled_out.min(axis=0), ruled_out.max(axis=0))
        if not box.holds(passed).any():
            below = np.where(passed < box.low, passed, -np.inf).max(axis=0)
            above = np.where(passed > box.high, passed, np.inf).min(axis=0)
            regions.append(Region((box.low + below) / 2, (box.high + above) / 2))
    return regions


def penalties(regions: list[Region], features: np.ndarray) -> np.ndarray:
    return PENALTY * np.any([region.holds(features) for region in regions], axis=0)
