"""Which changes to the defaults matter, in a space with too many parameters for the Gaussian process.

The steps of `Changes` have effects that add up. Their prior says that a parameter is idle, or does harm when it is
moved, or may go either way, and the runs decide how common each kind is. Expectation propagation (Minka 2001) replaces
that prior by a normal one for each step, which the process can take as a further term.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtr, softmax

from studies.searching.model.features import Changes
from studies.searching.model.gaussian_process import beyond, cholesky
from studies.spaces.space import Space

SMALL_SPACE = 28
LARGE_SPACE = 64
"""Counted in parameters with a default. In between, a space is screened if its defaults prove good."""
FAR = 0.55
"""A setting is far from the defaults if it changes more than this share of its active parameters."""
TESTING_RUNS = 48
GOOD_DEFAULTS = 0.85
"""They do if a setting near them beats one far from them in this share of the pairs among the first runs."""
BAD_QUANTILE = 0.85
"""Effects don't add up among time-outs and crashes, so beyond this a run only says that it is at least so bad."""
_SHARES = np.array([0.35, 0.15, 0.1, 0.15, 0.15, 0.1])
_MEANS = np.array([0.0, 0.2, 0.7, 0.0, 0.0, 0.0])
_DEVIATIONS = np.array([0.01, 0.12, 0.45, 0.08, 0.2, 0.5])
"""Of each kind of parameter, on the model's scale: idle, two sizes of harm, and three sizes of either sign."""
_PRIOR_WEIGHT = 30
"""The shares count as so many parameters."""
_ROUNDS = 6
_DAMPING = 0.7
_WIDEST = 1.0
_DRAWS = 128
GAIN = 0.04
"""The least that is worth looking for."""
HARM = 2.0
"""Of all that one run tries: its mean effect where that is a loss, and its variance, which hides the other effects."""
LEAST_HARM = 0.005
"""Of a step, so that a run doesn't try all that is known to be idle."""
MOST_TRIED_SHARE = 0.5
UNDONE_SHARE = 0.2
"""Of the runs: those that try one change, and those that go without one which seems to pay."""
SUGGESTED = 10
"""A factor on the gain."""


def starts_near_defaults(space: Space, number: int) -> bool:
    """Whether the run of this number, before there is a model, has a few random changes or a random setting."""
    size = int(np.count_nonzero(~np.isnan(space.default_point)))
    return size > LARGE_SPACE or (size > SMALL_SPACE and number % 2 == 0)


def near_defaults(space: Space, random: np.random.Generator) -> Iterator[np.ndarray]:
    """Points without end, each with a few changes. A parameter that has no default is random."""
    changes = Changes(space)
    trials = Screening(changes, changes.known).trials(space.start_points)
    while True:
        point = np.where(changes.known, changes.defaults, random.random(len(changes.known)))
        yield trials.around(space.screen(point[None])[0][0], random)


def ceilings(changes: Changes, points: np.ndarray, responses: np.ndarray) -> np.ndarray | None:
    """For each run, the response beyond which it counts as a lower bound. None where there is to be no screening."""
    size = int(changes.known.sum())
    if size <= SMALL_SPACE:
        return None
    far = changes.made(points).sum(axis=1) > FAR * (~np.isnan(points - changes.defaults)).sum(axis=1)
    if size <= LARGE_SPACE:
        first, far_first = responses[:TESTING_RUNS], far[:TESTING_RUNS]
        ahead = np.less.outer(first[~far_first], first[far_first])
        if not ahead.size or ahead.mean() < GOOD_DEFAULTS:
            return None
    return np.where(far, np.median(responses), np.quantile(responses, BAD_QUANTILE))


def _above(means: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """The expected positive part of normal variables."""
    z = means / deviations
    return deviations * np.maximum(z * ndtr(z) + np.exp(-z * z / 2) / (2 * np.pi) ** 0.5, 0)


class Evidence(NamedTuple):
    """Rows of the model, with the covariance that they have apart from the changes and the noise."""

    points: np.ndarray
    responses: np.ndarray
    bounds: np.ndarray
    """The response that a capped run is known to exceed, and NaN for the others."""
    counts: np.ndarray
    covariance: np.ndarray


class Screening:
    def __init__(self, changes: Changes, axes: np.ndarray, evidence: Evidence | None = None) -> None:
        """Of the axes that the mask marks. Without evidence it is the prior."""
        self._changes, self._steps = changes, np.flatnonzero(axes[changes.axes])
        self._axes, self._owners = np.unique(changes.axes[self._steps], return_inverse=True)
        self._shares = _SHARES
        self.noise = 0.5
        """Its variance."""
        self._tilt(*np.zeros((2, len(self._steps))))
        self._site_means, self._site_variances = self._means, self._variances
        if evidence and len(self._steps):
            self._propagate(evidence)

    def only(self, axes: np.ndarray) -> "Screening":
        """With the same normal priors, for fewer axes."""
        part, kept = Screening(self._changes, axes), axes[self._changes.axes[self._steps]]
        part._site_means, part._site_variances = self._site_means[kept], self._site_variances[kept]
        return part

    def prior(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of the term that stands for the changes in the process."""
        shares = self._changes.of(points, self._steps)
        scaled = shares * self._site_variances**0.5
        return shares @ self._site_means, scaled @ scaled.T

    def effects(self, points: np.ndarray) -> np.ndarray:
        return self._changes.of(points, self._steps) @ self._means

    def uncertainty(self, points: np.ndarray) -> np.ndarray:
        scaled = self._changes.of(points, self._steps) * self._variances**0.5
        return scaled @ scaled.T

    def chances(self) -> np.ndarray:
        """For each axis of the space, the chance that some change to it gains."""
        gaining, chances = self._drawn_totals(np.random.default_rng(0)) < -GAIN, np.zeros(len(self._changes.known))
        firsts = np.flatnonzero(np.diff(self._owners, prepend=-1))
        chances[self._axes] = np.logical_or.reduceat(gaining, firsts, axis=1).mean(axis=0)
        return chances

    def best(self, points: np.ndarray) -> np.ndarray:
        """The points with each screened parameter at its best value, which is its default unless a change gains."""
        changes, points, totals = self._changes, points.copy(), self._totals(self._means)
        points[:, self._axes] = changes.defaults[self._axes]
        for step in self._steps[np.argsort(-totals, kind="stable")[np.count_nonzero(totals >= -GAIN) :]]:
            points[:, changes.axes[step]] = changes.ends[step]
        return points

    def trials(self, suggested: np.ndarray) -> "Trials":
        """The changes in the suggested points, which are the user's, are tried more readily."""
        means, deviations = self._totals(self._kind_means.T), self._totals(self._kind_variances.T) ** 0.5
        kinds = self._kinds[self._owners].T
        gains = (kinds * _above(-means - GAIN, deviations)).sum(axis=0) + 1e-9
        gains[self._changes.of(suggested, self._steps).any(axis=0)] *= SUGGESTED
        mean = (kinds * means).sum(axis=0)
        variance = (kinds * (deviations**2 + (means - mean) ** 2)).sum(axis=0)
        return Trials(self._changes, self._steps, gains, np.maximum(mean, 0) + variance + LEAST_HARM)

    def _totals(self, effects: np.ndarray) -> np.ndarray:
        """The effect of going from the default to each step's end."""
        return effects + self._changes.far[self._steps] * np.roll(effects, 1, axis=-1)

    def _drawn_totals(self, random: np.random.Generator) -> np.ndarray:
        kinds = (random.random((_DRAWS, len(self._axes), 1)) > self._kinds.cumsum(axis=1)[:, :-1]).sum(axis=2)
        which = np.arange(len(self._steps)), kinds[:, self._owners]
        return self._totals(random.normal(self._kind_means[which], self._kind_variances[which] ** 0.5))

    def _tilt(self, precisions: np.ndarray, pulls: np.ndarray) -> None:
        """The true prior times each step's likelihood, which is exp(pull * effect - precision * effect^2 / 2)."""
        s, h, m, v = precisions[:, None], pulls[:, None], _MEANS, _DEVIATIONS**2
        by_step = ((h * h * v + 2 * h * m - s * m * m) / (1 + s * v) - np.log1p(s * v)) / 2
        fits = np.zeros((len(self._axes), len(m)))
        np.add.at(fits, self._owners, by_step)
        self._kinds = softmax(fits + np.log(self._shares), axis=1) if len(fits) else fits
        self._shares = (self._kinds.sum(axis=0) + _PRIOR_WEIGHT * _SHARES) / (len(fits) + _PRIOR_WEIGHT)
        self._kind_means, self._kind_variances = (m + v * h) / (1 + s * v), v / (1 + s * v)
        kinds = self._kinds[self._owners]
        self._means = (kinds * self._kind_means).sum(axis=1)
        self._variances = (kinds * (self._kind_variances + (self._kind_means - self._means[:, None]) ** 2)).sum(axis=1)

    def _propagate(self, evidence: Evidence) -> None:
        points, responses, bounds, counts, given = evidence
        shares, noise, capped = self._changes.of(points, self._steps), self.noise, ~np.isnan(bounds)
        for _ in range(_ROUNDS):
            means, variances = self._site_means, self._site_variances
            scaled = (shares * variances**0.5).astype(np.float32)
            covariance = given + scaled @ scaled.T
            covariance[np.diag_indices(len(counts))] += noise / counts
            whitening = lapack.dtrtri(cholesky(covariance), lower=1)[0]
            row_precisions = np.square(whitening).sum(axis=0)
            coefficients = whitening @ (responses - shares @ means) @ whitening
            for _ in range(3 * capped.any()):
                expected = beyond(bounds, responses - coefficients / row_precisions, row_precisions)
                responses = np.where(capped, (responses + expected) / 2, responses)
                coefficients = whitening @ (responses - shares @ means) @ whitening
            # A capped run's response is only its expectation, so its variance comes on top.
            above = np.where(capped, responses - bounds, 0)
            unseen = capped * (1 - coefficients * above).clip(0, 1) * row_precisions
            noise *= (((coefficients**2 + unseen) / counts).sum() + 1) / ((row_precisions / counts).sum() + 1)
            self.noise = noise = min(max(noise, 0.003), 2.0)
            # Each step's likelihood, with the normal priors of all others.
            explained = np.square(whitening.astype(np.float32) @ scaled).sum(axis=0, dtype=float).clip(0, 0.9999)
            precisions = explained / variances / (1 - explained)
            pulls = precisions * means + coefficients @ shares / (1 - explained)
            self._tilt(precisions, pulls)
            # The normal prior that gives the same mean and variance.
            wanted = np.maximum(1 / self._variances - precisions, 1 / _WIDEST)
            centres = (self._means * (wanted + precisions) - pulls) / wanted
            self._site_variances = variances + _DAMPING * (1 / wanted - variances)
            self._site_means = means + _DAMPING * (centres - means)


class Trials(NamedTuple):
    """Steps to try, each with the gain and the harm that are to be expected of it."""

    changes: Changes
    steps: np.ndarray
    gains: np.ndarray
    harms: np.ndarray

    def around(self, point: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """The point with a few of its changes undone and others to try. NaN marks an inactive parameter.

        It tries as many as do little harm together, so a run tests more parameters as the harmful ones become known.
        """
        changes, axes = self.changes, self.changes.axes[self.steps]
        unchanged = ~changes.made(point) & ~np.isnan(point)
        point, free = changes.filled(point), unchanged & (random.random(len(point)) < MOST_TRIED_SHARE)
        undone = axes[(random.random(len(point)) < UNDONE_SHARE)[axes]]
        point[undone] = changes.defaults[undone]
        # Sorting exponential times draws by their rates, without replacement.
        order = np.argsort(random.exponential(size=len(axes)) * (self.harms / self.gains) ** 2, kind="stable")
        order = order[free[axes[order]]]
        order = order[np.sort(np.unique(axes[order], return_index=True)[1])]
        count = 1 + np.searchsorted(self.harms[order].cumsum(), HARM * random.uniform(0.3, 1.5))
        tried = self.steps[order[:count]]
        starts, ends = changes.starts[tried], changes.ends[tried]
        along = np.where(changes.unordered[tried], 1, random.uniform(0.5, 1.2, len(tried)))
        point[changes.axes[tried]] = (starts + along * (ends - starts)).clip(0, 1)
        return point
