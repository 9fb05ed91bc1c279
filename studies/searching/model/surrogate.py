"""What the runs so far say about any setting. A setting's **effect** is its response on the whole set of instances."""

from typing import NamedTuple

import numpy as np

from studies import loss
from studies.searching.model import barred, gaussian_process, risk
from studies.searching.model.features import Features
from studies.searching.model.gaussian_process import Kernel, Process, Rows, Target
from studies.searching.model.possible import possible_losses
from studies.searching.model.run_log import Runs
from studies.searching.model.scale import Scale
from studies.searching.model.screening import Evidence, Screening, ceilings
from studies.searching.objective import Objective

MOST_ROWS = 800
MOST_FITTED_ROWS = 400
"""The process costs the cube of its rows. Beyond these, a row is all runs of a setting, and old ones are thinned."""
MOST_RUNS_FOR_RISK = 3000
BEYOND_CAP = 1.0
"""The first guess at by how much a capped run's response exceeds that of its cap."""
IMPUTING_ROUNDS = 20
UNTRIED = -1
IDLE, IDLE_BESIDE_GOOD_DEFAULTS = 1.25, 0.75
"""By how much the log-likelihood rises without an idle parameter. With less it may well have a small effect."""
MODELLED = (2, 20)
LIKELY = 0.5
"""In a large space the process has from and to so many parameters: those with this chance of a gain."""


class Trust(NamedTuple):
    """How the runs of an earlier study enter the model. `reuse.py` decides it."""

    factor: float
    discrepancy: float


class Fit(NamedTuple):
    """What is learnt only now and then."""

    kernel: Kernel
    modelled: np.ndarray
    """For each axis, whether the process has its features. The others are screened."""
    trusts: tuple[Trust | None, ...] = ()


class Table(NamedTuple):
    """What the process is given."""

    rows: Rows
    responses: np.ndarray
    points: np.ndarray
    censored: np.ndarray
    """For each row, whether its response is only known to exceed a bound."""


def informative(objective: Objective, runs: Runs) -> Runs:
    """An instance on which no run has succeeded tells no settings apart."""
    instances = runs.slots % objective.count
    return runs.take(np.bincount(instances, runs.succeeded, objective.count)[instances] > 0)


class Observations:
    """Runs as the process takes them."""

    def __init__(self, objective: Objective, features: Features, points: np.ndarray, runs: Runs) -> None:
        self.objective, self.features, self.points = objective, features, points
        self.barred = barred.find_regions(runs, objective.count, features, points)
        self.extremes = objective.no_extremes.including(runs.slots, runs.measured)
        met = np.bincount(runs.slots % objective.count, minlength=objective.count) > 0
        self.runs = runs = informative(objective, runs)
        self.instances = runs.slots % objective.count
        self.losses = objective.losses(runs.slots, runs.measured, self.extremes)
        self.bounded = runs.capped & bool(objective.unit)
        """The runs whose cap in effort is a lower bound of their loss."""
        self.scale = Scale(
            self.instances, self.losses, objective.count, efforts=bool(objective.unit), capped=bool(self.bounded.any())
        )
        self.hopeless = met & ~self.scale.known
        """For each instance, whether it has runs and none has succeeded."""
        responses, self.censored = self.scale.responses(self.instances, self.losses), self.bounded
        most = ceilings(features.changes, points[runs.settings], responses)
        self.to_be_screened = most is not None
        if most is not None:
            responses, self.censored = np.minimum(responses, most), self.bounded | (responses > most)
        self.responses = responses + BEYOND_CAP * self.censored
        levels = np.abs(self.scale.levels)
        hardness = np.log(levels + 0.1 * levels.mean() + 1e-300)
        self.hardness = (hardness - hardness.mean()) / (hardness.std() + 0.05)
        shares = np.ones(objective.count) if objective.geometric else self.scale.importances
        self.target = Target(shares / shares.sum(), float(shares @ self.hardness / shares.sum()))

    @property
    def has_good_defaults(self) -> bool:
        return self.to_be_screened or self.features.changes.from_authors

    def under(self, fit: Fit) -> "Observations":
        """With the runs of earlier studies that the fit trusts."""
        return self

    def table(self, most: int, features: Features) -> Table:
        """A row for each run if there are at most so many, and else for each setting."""
        runs = self.runs
        if len(runs.slots) <= most:
            settings, slots, row_of = runs.settings, runs.slots, np.arange(len(runs.slots))
            kept = row_of
        else:
            settings = _thinned(runs.settings, most)
            slots, kept = -1 - settings, np.flatnonzero(np.isin(runs.settings, settings))
            row_of = settings.searchsorted(runs.settings[kept])
        counts = np.bincount(row_of).astype(float)
        used, column_of = np.unique(self.instances[kept], return_inverse=True)
        shares = np.zeros((len(settings), len(used)))
        np.add.at(shares, (row_of, column_of), 1 / counts[row_of])
        rows = Rows(
            features.of(self.points[settings]), settings, used, shares, shares @ self.hardness[used], slots, counts
        )
        censored = self.censored if len(runs.slots) <= most else np.zeros(len(counts), bool)
        return Table(rows, np.bincount(row_of, self.responses[kept]) / counts, self.points[settings], censored)

    def fitted_kernel(self) -> Fit:
        changes = self.features.changes
        modelled, screening = np.ones_like(changes.known), None
        if self.to_be_screened:
            screening = self.screened(Fit(gaussian_process.FLAT, ~modelled))
            chances = screening.chances()
            count = np.clip(np.count_nonzero(chances > LIKELY), *MODELLED)
            modelled = ~changes.known
            modelled[np.argsort(-chances, kind="stable")[:count]] = True
            screening = screening.only(~modelled)
        features = self.features.only(modelled)
        rows, responses, _, censored = _with_screening(self.table(MOST_FITTED_ROWS, features), screening)
        kernel = gaussian_process.fit(rows, responses, features.groups, features.numeric)
        if censored.any():
            responses = _uncapped(Process(rows, kernel, features.numeric), responses, censored)
            kernel = gaussian_process.fit(rows, responses, features.groups, features.numeric)
        return Fit(kernel, modelled)

    def screened(self, fit: Fit) -> Screening:
        """What the runs say of the parameters that the process leaves out."""
        features = self.features.only(fit.modelled)
        rows, responses, points, censored = self.table(MOST_ROWS, features)
        noiseless = fit.kernel._replace(variances=fit.kernel.variances._replace(noise=0.0))
        bounds = np.where(censored, responses - BEYOND_CAP, np.nan)
        covariance = gaussian_process.covariance_of(rows, noiseless, features.numeric)
        evidence = Evidence(points, responses, bounds, rows.counts, covariance)
        return Screening(features.changes, ~fit.modelled, evidence)


def _with_screening(table: Table, screening: Screening | None) -> Table:
    if screening is None:
        return table
    (mean, covariance), rows = screening.prior(table.points), table.rows
    return table._replace(rows=rows._replace(further=rows.further + covariance), responses=table.responses - mean)


def _uncapped(process: Process, responses: np.ndarray, capped: np.ndarray) -> np.ndarray:
    """Give each capped run the response that the other runs predict, given that it is above the cap."""
    precisions, bounds = process.precisions(), responses - BEYOND_CAP
    for _ in range(IMPUTING_ROUNDS):
        expected = gaussian_process.beyond(bounds, responses - process.coefficients(responses) / precisions, precisions)
        responses = np.where(capped, (responses + expected) / 2, responses)
    return responses


def _thinned(settings: np.ndarray, most: int) -> np.ndarray:
    """The latest to run, those with the most runs, and an even sample of all."""
    tried, from_end, counts = np.unique(settings[::-1], return_index=True, return_counts=True)
    priority = from_end.astype(float)
    priority[np.argsort(-counts, kind="stable")[: most // 8]] = -1
    priority[:: max(1, 8 * len(tried) // most)] = -1
    return np.sort(tried[np.argsort(priority, kind="stable")[:most]])


class Surrogate:
    def __init__(self, seen: Observations, fit: Fit) -> None:
        self.seen = seen = seen.under(fit)
        kernel, self.modelled = fit.kernel, fit.modelled
        self._features = seen.features.only(fit.modelled)
        self.screening = None if fit.modelled.all() else seen.screened(fit)
        if self.screening:  # Its figure is newer, and allows for the censored runs.
            kernel = kernel._replace(variances=kernel.variances._replace(noise=self.screening.noise))
        table = seen.table(MOST_ROWS, self._features)
        rows, responses, _, censored = _with_screening(table, self.screening)
        screened = table.responses - responses
        self.settings = np.unique(rows.settings[rows.settings >= 0])
        """Those that the process knows."""
        self._ranked: np.ndarray | None = None
        self._process = process = Process(rows, kernel, self._features.numeric)
        self.noise = kernel.variances.noise**0.5
        single = len(seen.responses) <= MOST_ROWS
        if censored.any():
            responses = _uncapped(process, responses, censored)
        self._responses = (responses + screened)[: len(seen.responses)] if single else seen.responses
        self._residuals, self._idle = responses, dict[int, bool]()
        self._coefficients = process.coefficients(responses)
        self._offsets = np.zeros(seen.objective.count)
        self._offsets[rows.instances] = process.offsets(self._coefficients)
        self._risks: list[risk.Risk] = []
        latest = np.flatnonzero(~seen.bounded)[-MOST_RUNS_FOR_RISK:]
        tried, places = np.unique(seen.runs.settings[latest], return_inverse=True)
        if single:
            fitted = (responses + screened - kernel.variances.noise * self._coefficients)[latest]
        else:
            fitted = self._expected(seen.points[tried], tried)[places] + self._offsets[seen.instances[latest]]
        instances, losses = seen.instances[latest], seen.losses[latest]
        self._fitted_losses, self._actual_losses = seen.scale.losses(instances, fitted), losses
        hidden = (losses - self._fitted_losses) / seen.scale.slopes(instances, fitted) - (
            seen.responses[latest] - fitted
        )
        self._risks = risk.find_risks(seen.features.of(seen.points[tried])[places], hidden, self.noise)

    def adjusted_responses(self) -> np.ndarray:
        """Those of the runs without their instances' offsets, and as expected where they are censored."""
        return self._responses - self._offsets[self.seen.instances]

    def effects(self, points: np.ndarray, settings: np.ndarray) -> np.ndarray:
        """Of the points, each with the number of its setting or `UNTRIED`. In a barred region they are high."""
        return self._expected(points, settings) + self.penalties(points)

    def penalties(self, points: np.ndarray) -> np.ndarray | float:
        return barred.penalties(self.seen.barred, self.seen.features.of(points)) if self.seen.barred else 0.0

    def _expected(self, points: np.ndarray, settings: np.ndarray) -> np.ndarray:
        return self._mean(points, self._process.cross(self._features.of(points), settings, self.seen.target))

    def belief(self, points: np.ndarray, settings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The effects of distinct points, and their covariance."""
        features = self._features.of(points)
        cross = self._process.cross(features, settings, self.seen.target)
        covariance = self._process.uncertainty(features, cross, self.seen.target)
        if self.screening:
            covariance += self.screening.uncertainty(points)
        return self._mean(points, cross) + self.penalties(points), covariance

    def is_idle(self, axis: int) -> bool:
        """Whether the runs are more likely if the process ignores that parameter, as its prior never lets it do."""
        if self.screening:  # It has left the idle ones out.
            return False
        if axis not in self._idle:
            own, kernel = self._features.groups == axis, self._process.kernel
            without = kernel._replace(weights=np.where(own, 0, kernel.weights))
            rise = Process(self._process.rows, without, self._features.numeric).log_likelihood(self._residuals)
            rise -= self._process.log_likelihood(self._residuals)
            self._idle[axis] = rise > (IDLE_BESIDE_GOOD_DEFAULTS if self.seen.has_good_defaults else IDLE)
        return self._idle[axis]

    def _mean(self, points: np.ndarray, cross: np.ndarray) -> np.ndarray:
        mean = cross @ self._coefficients
        if self.screening:
            mean += self.screening.effects(points)
        return mean + risk.penalties(self._risks, self.seen.features.of(points)) if self._risks else mean

    def ranked(self, count: int) -> np.ndarray:
        """The best settings that have been tried."""
        if self._ranked is None:
            effects = self.effects(self.seen.points[self.settings], self.settings)
            self._ranked = self.settings[np.argsort(effects, kind="stable")]
        return self._ranked[:count]

    def places(self, settings: np.ndarray) -> np.ndarray:
        """Their features in units of the length scales."""
        return self._features.of(self.seen.points[settings]) * np.sqrt(self._process.kernel.weights)

    def typical_losses(self, effects: np.ndarray) -> np.ndarray:
        """For each effect, a row of its typical loss on each instance."""
        return self.seen.scale.losses(np.arange(len(self._offsets)), effects[:, None] + self._offsets)

    def values(self, settings: np.ndarray) -> np.ndarray:
        """Estimates of what the study minimises."""
        parts = np.array_split(settings, 1 + len(settings) // MOST_ROWS)
        return np.concatenate([self.values_of(self._expected(self.seen.points[some], some)) for some in parts])

    def values_of(self, effects: np.ndarray) -> np.ndarray:
        objective, known = self.seen.objective, self.seen.scale.known
        lowest, highest = (each[known] for each in possible_losses(objective, self.seen.runs))
        # A mean lies above the typical run.
        fitted, actual = self._fitted_losses, self._actual_losses
        factor = np.minimum(actual / fitted, 10).mean() if fitted.min() > 0 else 1
        losses = (factor * self.typical_losses(effects)[:, known]).clip(lowest, highest)
        return loss.overall(losses, geometric=objective.geometric).clip(lowest.min(), highest.max())  # against rounding
