"""A Gaussian process over runs. A run's response is the sum of:

- a smooth function of its setting, with a length scale for each parameter, and a part of it that is additive;
- an offset of its setting alone, so that enough runs of a setting overrule its neighbours;
- an offset of its instance, and a smooth function of the setting that is the instance's own;
- a smooth function of the setting that grows with the instance's hardness;
- an offset of its seed, and noise;
- in a large space, the effects of the parameters that it has no features for, which `screening.py` gives it.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.linalg import cho_solve, lapack, solve_triangular
from scipy.special import erfcx

_JITTER = 1e-4
_FITTING_STEPS = 25
_TOTAL_WEIGHT = 5.0
"""The prior's length scales grow with the number of parameters, so that far corners stay as alike in any space."""
_SPREAD = 1.5
"""Of the priors' logarithms."""
_WAVES = range(3, 9)


class Rows(NamedTuple):
    """What is observed. A row is one run, or the mean of several runs of one setting."""

    features: np.ndarray
    settings: np.ndarray
    """The number of each row's setting."""
    instances: np.ndarray
    """Those that the rows have met."""
    shares: np.ndarray
    """For each row and each of those, the share of the row's runs that were on it."""
    hardness: np.ndarray
    slots: np.ndarray
    """Negative and distinct for rows of several runs."""
    counts: np.ndarray
    further: np.ndarray | float = 0.0
    """The covariance of a further term."""


class Variances(NamedTuple):
    smooth: float
    additive: float
    by_instance: float
    by_hardness: float
    instance: float
    setting: float
    seed: float
    noise: float


class Kernel(NamedTuple):
    weights: np.ndarray
    """For each feature, the inverse of its squared length scale."""
    variances: Variances


_PRIOR = Variances(
    smooth=0.6, additive=0.3, by_instance=0.05, by_hardness=0.02, instance=4.0, setting=0.01, seed=0.02, noise=0.2
)
# The scale has already centred each instance on its own few runs. Fitted, the offsets would seem small, and the process
# would take that centring for the truth.
_PRIOR_SPREAD = Variances(*[_SPREAD] * 8)._replace(instance=0.02)
FLAT = Kernel(np.empty(0), _PRIOR._replace(by_hardness=0.0))
"""Of a process without features."""


def _matern(first: np.ndarray, second: np.ndarray, weights: np.ndarray, slope: np.ndarray | None = None) -> np.ndarray:
    """Matern 5/2 correlations. `slope` receives their derivatives by the squared distance, times -6/5."""
    scale = np.sqrt(5 * weights)
    first, second = (first - 0.5) * scale, (second - 0.5) * scale
    # One product gives the squared distances. The rest needs no double precision, and is thrice as fast without.
    left = np.column_stack([-2 * first, np.square(first).sum(axis=1), np.ones(len(first))])
    right = np.column_stack([second, np.ones(len(second)), np.square(second).sum(axis=1)])
    squared = np.abs(left @ right.T, dtype=np.float32)
    distance = np.sqrt(squared)
    decay = np.negative(distance)
    np.exp(decay, out=decay)
    distance += 1
    if slope is not None:
        np.multiply(distance, decay, out=slope)
    squared /= 3
    squared += distance
    squared *= decay
    return squared


def _basis(features: np.ndarray, numeric: np.ndarray) -> np.ndarray:
    """Functions of one feature each: a line, and for a number a parabola and waves that can form a narrow valley."""
    centred = (features - 0.5).astype(np.float32)
    numbers = centred[:, numeric]
    waves = [np.cos((numbers + 0.5) * (k * np.pi)) * (1.5 / k) for k in _WAVES]
    return np.hstack([2 * centred, 6 * (numbers * numbers - 1 / 12), *waves])


def _owners(numeric: np.ndarray) -> np.ndarray:
    """The feature of each function of the basis."""
    return np.r_[np.arange(len(numeric)), np.tile(np.flatnonzero(numeric), 1 + len(_WAVES))]


class _Likelihood:
    """Of a kernel's logarithms, with log-normal priors."""

    def __init__(self, rows: Rows, responses: np.ndarray, groups: np.ndarray, numeric: np.ndarray) -> None:
        self._rows, self._responses, self._groups = rows, responses, groups
        self._same = _sameness(rows)
        self._basis, self._owners = _basis(rows.features, numeric), _owners(numeric)
        count = groups.max() + 1
        self.centre = np.log(np.r_[np.full(count, _TOTAL_WEIGHT / count), _PRIOR])
        self._spread = np.r_[np.full(count, _SPREAD), _PRIOR_SPREAD]

    def unpack(self, logs: np.ndarray) -> Kernel:
        return Kernel(np.exp(logs[self._groups]), Variances(*np.exp(logs[-len(_PRIOR) :]).tolist()))

    def __call__(self, logs: np.ndarray) -> tuple[float, np.ndarray]:
        (weights, v), x, same = self.unpack(logs), self._rows.features, self._same
        slope = np.empty((len(x), len(x)), np.float32)
        smooth = _matern(x, x, weights, slope)
        additive = (self._basis * weights[self._owners].astype(np.float32)) @ self._basis.T
        amplitude = _amplitude(v, same)
        factor = cholesky(_covariance(v, smooth, additive, amplitude, same, self._rows))
        alpha = cho_solve((factor, True), self._responses, check_finite=False)
        inverse = lapack.dpotri(factor, lower=1)[0]
        inverse += np.tril(inverse, -1).T
        inverse -= np.outer(alpha, alpha)  # Now twice the gradient by the covariance.
        inverse = inverse.T.astype(np.float32)
        on_smooth = inverse * smooth
        by_variance = [
            on_smooth.sum(),
            np.vdot(inverse, additive),
            np.vdot(on_smooth, same.instance),
            np.vdot(on_smooth, same.hardness),
            np.vdot(inverse, same.instance),
            np.vdot(inverse, same.setting),
            np.vdot(inverse, same.seed),
            inverse.diagonal() @ (1 / self._rows.counts),
        ]
        slope *= amplitude
        slope *= inverse
        by_weight = -5 / 3 * (slope.sum(axis=1) @ (x * x) - (x * (slope @ x)).sum(axis=0))
        by_weight += v.additive * np.bincount(self._owners, (self._basis * (inverse @ self._basis)).sum(axis=0))
        gradient = np.r_[np.bincount(self._groups, by_weight * weights), np.multiply(by_variance, v)] / 2
        offset = (logs - self.centre) / self._spread
        value = self._responses @ alpha / 2 + np.log(factor.diagonal()).sum() + offset @ offset / 2
        return float(value), gradient + offset / self._spread


class _Sameness(NamedTuple):
    instance: np.ndarray
    hardness: np.ndarray
    setting: np.ndarray
    seed: np.ndarray


def _sameness(rows: Rows) -> _Sameness:
    shares, hardness = rows.shares.astype(np.float32), rows.hardness.astype(np.float32)
    return _Sameness(
        shares @ shares.T.copy(),
        np.outer(hardness, hardness),
        np.equal.outer(rows.settings, rows.settings).astype(np.float32),
        np.equal.outer(rows.slots, rows.slots) / rows.counts.astype(np.float32),
    )


def _amplitude(v: Variances, same: _Sameness) -> np.ndarray:
    return v.smooth + v.by_instance * same.instance + v.by_hardness * same.hardness


def _covariance(
    v: Variances, smooth: np.ndarray, additive: np.ndarray, amplitude: np.ndarray, same: _Sameness, rows: Rows
) -> np.ndarray:
    covariance = smooth * amplitude
    covariance += v.instance * same.instance
    covariance += v.setting * same.setting
    covariance += v.seed * same.seed
    covariance += v.additive * additive
    covariance = covariance.astype(float)
    covariance += rows.further
    covariance[np.diag_indices(len(covariance))] += v.noise / rows.counts + _JITTER
    return covariance


def covariance_of(rows: Rows, kernel: Kernel, numeric: np.ndarray) -> np.ndarray:
    (weights, v), x, same = kernel, rows.features, _sameness(rows)
    basis = _basis(x, numeric)
    additive = (basis * weights[_owners(numeric)].astype(np.float32)) @ basis.T
    return _covariance(v, _matern(x, x, weights), additive, _amplitude(v, same), same, rows)


def usual_covariance(features: np.ndarray, groups: np.ndarray, numeric: np.ndarray) -> np.ndarray:
    """Of the effects of settings, under the prior's kernel."""
    weights, basis = np.full(len(groups), _TOTAL_WEIGHT / (groups.max() + 1)), _basis(features, numeric)
    additive = (basis * np.float32(weights[0])) @ basis.T
    return (_PRIOR.smooth * _matern(features, features, weights) + _PRIOR.additive * additive).astype(float)


def beyond(bounds: np.ndarray, predicted: np.ndarray, precisions: np.ndarray) -> np.ndarray:
    """The expected values of normal variables that are known to exceed the bounds."""
    margins = ((bounds - predicted) * precisions**0.5).clip(-20, 20)
    return np.maximum(predicted + (2 / np.pi / precisions) ** 0.5 / erfcx(margins / 2**0.5), bounds)


def cholesky(symmetric: np.ndarray) -> np.ndarray:
    factor, fault = lapack.dpotrf(symmetric.T, lower=1)
    jitter = _JITTER
    while fault:  # Rounding has made it indefinite.
        jitter *= 10
        factor, fault = lapack.dpotrf(np.nan_to_num(symmetric.T) + jitter * np.eye(len(symmetric)), lower=1)
    return factor


def fit(rows: Rows, responses: np.ndarray, groups: np.ndarray, numeric: np.ndarray) -> Kernel:
    """The most probable kernel. Features of one group share a length scale."""
    likelihood = _Likelihood(rows, responses, np.unique(groups, return_inverse=True)[1], numeric)
    bounds = [(centre - 9, centre + 5) for centre in likelihood.centre]
    options = {"maxfun": _FITTING_STEPS, "maxiter": _FITTING_STEPS, "ftol": 1e-4}
    found = optimize.minimize(
        likelihood, likelihood.centre, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return likelihood.unpack(found.x)


class Target(NamedTuple):
    """The mixture of instances on which a setting is judged."""

    shares: np.ndarray
    hardness: float


class Process:
    """The process conditioned on where the rows are. Responses come in as `coefficients(responses)`."""

    def __init__(self, rows: Rows, kernel: Kernel, numeric: np.ndarray) -> None:
        self.rows, self.kernel, self._numeric = rows, kernel, numeric
        self._basis = _basis(rows.features, numeric)
        self._basis_weights = kernel.weights[_owners(numeric)].astype(np.float32)
        self._factor = cholesky(covariance_of(rows, kernel, numeric))

    def coefficients(self, responses: np.ndarray) -> np.ndarray:
        return cho_solve((self._factor, True), responses, check_finite=False)

    def log_likelihood(self, responses: np.ndarray) -> float:
        """Without its constant."""
        return float(-responses @ self.coefficients(responses) / 2 - np.log(self._factor.diagonal()).sum())

    def precisions(self) -> np.ndarray:
        """For each row, the inverse of its variance given all others."""
        return np.square(lapack.dtrtri(self._factor, lower=1)[0]).sum(axis=0)

    def cross(self, features: np.ndarray, settings: np.ndarray, target: Target) -> np.ndarray:
        """Covariances between the rows and the effects of settings, which leave out the instances' offsets."""
        (weights, v), rows = self.kernel, self.rows
        amplitude = v.smooth + v.by_instance * (rows.shares @ target.shares[rows.instances])
        cross = _matern(features, rows.features, weights)
        cross *= (amplitude + v.by_hardness * target.hardness * rows.hardness).astype(np.float32)
        cross += (_basis(features, self._numeric) * (v.additive * self._basis_weights)) @ self._basis.T
        if settings.max() >= 0:
            cross += np.float32(v.setting) * np.equal.outer(settings, rows.settings)
        return cross.astype(float)

    def offsets(self, coefficients: np.ndarray) -> np.ndarray:
        return self.kernel.variances.instance * (coefficients @ self.rows.shares)

    def uncertainty(self, features: np.ndarray, cross: np.ndarray, target: Target) -> np.ndarray:
        """The covariance of the effects of distinct settings."""
        weights, v = self.kernel
        amplitude = v.smooth + v.by_instance * (target.shares @ target.shares) + v.by_hardness * target.hardness**2
        explained = solve_triangular(self._factor, cross.T, lower=True, check_finite=False)
        covariance = amplitude * _matern(features, features, weights) - explained.T @ explained
        basis = _basis(features, self._numeric)
        covariance += (basis * (v.additive * self._basis_weights)) @ basis.T
        covariance[np.diag_indices(len(features))] += v.setting + _JITTER
        return covariance
