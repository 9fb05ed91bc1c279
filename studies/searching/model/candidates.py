"""Thompson sampling among the best settings, changes to them, and some random ones."""

from collections.abc import Iterator

import numpy as np

from studies.searching.model import gaussian_process
from studies.searching.model.surrogate import UNTRIED, Surrogate
from studies.spaces.space import Space

CONTENDERS = 8
PEAKS = 4
CLIMBS = 3
CHANGES_PER_CLIMB = 96
CHANGES = 200
EXPLORATION = 1.8
"""Draws are so much wider than the model's belief, which is too sure of itself where it has looked little."""
EXPLORATION_UNDER_CAPS = 2.5
"""A bad guess then costs little."""
STEP = 0.2
JUMP_SHARE = 0.2
"""A changed number moves by about this much of its range, or by this chance to anywhere."""
SHAKEN_SHARE = 0.7
SHAKE = 0.1
"""In these settings every other number moves a little too, so that a run says something of each."""
BOUNCE_SHARE = 0.7
UNDONE_SHARE = 0.15
"""Of the changes: back to the default, where the defaults are good. Elsewhere that slows the search."""
RANDOM_POINTS = 24


class Candidates:
    def __init__(self, space: Space, surrogate: Surrogate, random: np.random.Generator, *, capped: bool) -> None:
        self._space, self._surrogate, self._random = space, surrogate, random
        self._features = surrogate.seen.features
        self._capped = capped
        contenders = surrogate.ranked(CONTENDERS)
        best = surrogate.seen.points[contenders]
        self._trials = None
        if screening := surrogate.screening:  # The process chooses among points that agree in all other parameters.
            self._trials = screening.trials(space.start_points)
            parents = space.screen(screening.best(self._features.changes.filled(best)))[0]
            points = np.vstack([best, parents, self._around(parents)])
        else:
            points = np.vstack([best, self._around(best)])
        distinct = np.sort(np.unique(self._features.of(points).round(4), axis=0, return_index=True)[1])
        self._settings = np.r_[contenders, np.full(len(points) - len(contenders), UNTRIED)][distinct]
        self.points = points[distinct]
        self.effects, covariance = surrogate.belief(self.points, self._settings)
        self._factor = gaussian_process.cholesky(covariance)
        self._offered = np.zeros(len(distinct), bool)

    def draw(self, *, new: bool, tried: bool) -> Iterator[int | np.ndarray]:
        """Settings that have been tried and points that haven't, best first by one draw from the model's belief."""
        width = EXPLORATION_UNDER_CAPS if self._capped else EXPLORATION
        effects = self.effects + self._factor @ self._random.normal(0, width, len(self.effects))
        for place in np.argsort(effects, kind="stable"):
            setting = int(self._settings[place])
            if setting != UNTRIED and tried and not (new and self._trials):
                yield setting
            elif setting == UNTRIED and new and not self._offered[place]:
                if self._trials:
                    yield self._trials.around(self.points[place], self._random)
                else:
                    self._offered[place] = True
                    yield self._features.changes.filled(self.points[place])

    def _around(self, best: np.ndarray) -> np.ndarray:
        """Points near these, and near the best that the model finds by climbing from them."""
        peaks = best[:PEAKS]
        for _ in range(CLIMBS):
            points = np.vstack([peaks, self._allowed(self._changed(peaks, CHANGES_PER_CLIMB, 0.0))])
            effects = self._surrogate.effects(points, np.full(len(points), UNTRIED))
            peaks = points[np.argsort(effects, kind="stable")[:PEAKS]]
        self.peaks = self._features.changes.filled(peaks)
        near = self._changed(np.vstack([peaks, best]), CHANGES, SHAKEN_SHARE)
        anywhere = self._random.random((RANDOM_POINTS, best.shape[1]))
        anywhere = np.where(self._surrogate.modelled, anywhere, self.peaks[0])
        return np.vstack([peaks, self._allowed(np.vstack([near, anywhere]))])

    def _changed(self, parents: np.ndarray, count: int, shaken_share: float) -> np.ndarray:
        """Each has from one to a third of its active parameters changed."""
        random, features, axes = self._random, self._features, self._surrogate.modelled
        parents = parents[random.integers(len(parents), size=count)]
        points, unordered, defaults = parents[:, axes], features.unordered[axes], features.changes.defaults[axes]
        inactive = np.isnan(points)
        changes = np.exp(random.uniform(0, np.log(max(2, points.shape[1] / 3)), (count, 1)))
        luck = np.where(inactive, 1, random.random(points.shape))
        changed = (luck * (~inactive).sum(axis=1, keepdims=True) < changes) | (luck == luck.min(axis=1, keepdims=True))
        spread = np.maximum(STEP * np.exp(random.normal(0, 0.7, (count, 1))), 1 / features.sizes[axes])
        shaken = ~changed & ~unordered & (random.random((count, 1)) < shaken_share)
        moved = points + np.where(shaken, SHAKE, spread) * random.standard_normal(points.shape)
        # Most steps past an end bounce back. The others stop there, since an end is often the best value.
        moved = np.where(random.random(points.shape) < BOUNCE_SHARE, 1 - np.abs(1 - np.abs(moved)), moved).clip(0, 1)
        anew = inactive | (changed & (unordered | (random.random(points.shape) < JUMP_SHARE)))
        points = np.where(anew, random.random(points.shape), np.where(changed | shaken, moved, points))
        undone = changed & ~np.isnan(defaults) & (random.random(points.shape) < UNDONE_SHARE)
        undone &= self._surrogate.seen.has_good_defaults
        children = features.changes.filled(parents)
        children[:, axes] = np.where(undone, defaults, points)
        return children

    def _allowed(self, points: np.ndarray) -> np.ndarray:
        points, allowed = self._space.screen(self._features.snapped(points))
        return points[allowed]
