"""Undoing the changes to the defaults that don't pay."""

import numpy as np

from studies.searching.model.surrogate import UNTRIED, Surrogate
from studies.spaces.space import Space


def priced(surrogate: Surrogate, points: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """The effects of the points, with the price of their changes."""
    return effects + surrogate.price * surrogate.seen.features.changes.made(points).sum(axis=-1)


def undone(space: Space, surrogate: Surrogate, point: np.ndarray) -> np.ndarray:
    """The point without each change that gains less than its price, of which the most useless goes first.

    So of two changes that do the same, one stays. A parameter that becomes active has its default.
    """
    changes = surrogate.seen.features.changes
    point = space.screen(changes.filled(point)[None])[0][0]
    while len(changed := np.flatnonzero(changes.made(point))):
        points = np.tile(changes.filled(point), (1 + len(changed), 1))
        points[np.arange(1, len(points)), changed] = changes.defaults[changed]
        points, allowed = space.screen(points)
        losses = priced(surrogate, points, surrogate.effects(points, np.full(len(points), UNTRIED)))
        # Bounds that depend on other parameters can keep one from its default.
        allowed &= changes.made(points).sum(axis=1) < len(changed)
        best = int(np.argmin(np.where(allowed, losses, np.inf)))
        if not allowed[best] or losses[best] > losses[0]:
            break
        point = points[best]
    return changes.filled(point)
