"""Undoing the changes to the defaults that don't pay. Each change has a price, on the model's scale."""

import numpy as np

from studies.searching.model.surrogate import UNTRIED, Surrogate
from studies.spaces.space import Space

PRICE = 0.15
MOST_PRICED = 150
"""In deviations of the noise, times the root of the parameters for each run: chance finds gains among many."""
LEAST_SAVING = 0.025
"""Of the effort, where that is the goal."""
FEW = 7
"""Where the defaults are good, each change beyond so many costs one price more than the one before."""


def priced(surrogate: Surrogate, points: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """The effects of the points, with the price of their changes."""
    seen = surrogate.seen
    changes = seen.features.changes
    price = PRICE * surrogate.noise * (min(int(changes.known.sum()), MOST_PRICED) / len(seen.responses)) ** 0.5
    if seen.objective.unit:
        best = float(effects.min())
        rise = np.diff(np.log(np.maximum(surrogate.typical_losses(np.array([best, best + 0.1])), 1e-9)), axis=0).mean()
        price = max(price, 0.1 * LEAST_SAVING / rise if rise > 0 else 0.0)
    counts = changes.made(points).sum(axis=1)
    beyond = np.maximum(counts - FEW, 0) * seen.has_good_defaults
    return effects + price * (counts + beyond * (beyond + 1) / 2)


def undone(space: Space, surrogate: Surrogate, point: np.ndarray) -> np.ndarray:
    """The point without the changes to idle parameters, and without each that gains less than its price.

    The most useless goes first, so of two changes that do the same, one stays. A parameter that becomes active has its
    default.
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
        same_activity = (np.isnan(points) == np.isnan(point)).all(axis=1)
        idle = np.r_[False, [surrogate.is_idle(axis) for axis in changed.tolist()]] & same_activity
        allowed &= (losses <= losses[0]) | (idle & (losses <= losses[0] + surrogate.noise))
        if not allowed.any():
            break
        point = points[np.argmin(np.where(allowed, losses, np.inf))]
    return changes.filled(point)
