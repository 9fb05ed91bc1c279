"""The runs of earlier studies as further rows of the model, with a trust in them that the new runs decide.

An old response, times a factor, is taken as the new effect of its setting plus a smooth **discrepancy**. The factor
and the size of the discrepancy are those under which the old runs best predict the new ones. Where the new runs are
likelier without them, they are left out until the next fit.
"""

import copy
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from solvers.values.records import Instance
from studies.arm import Problem
from studies.old_runs import OldRuns
from studies.records import Outcome
from studies.searching.model import gaussian_process
from studies.searching.model.features import Features
from studies.searching.model.gaussian_process import Rows
from studies.searching.model.run_log import Runs
from studies.searching.model.surrogate import UNTRIED, Fit, Observations, Surrogate, Table, Trust
from studies.searching.objective import Objective
from studies.spaces.old_settings import old_points
from studies.spaces.space import Space
from studies.values.budgets import BudgetRule

FEWEST_SETTINGS = 8
FACTORS = {0.5: 1.0, 0.7: 0.3, 1.0: 0.0, 1.4: 0.3, 2.0: 1.0}
DISCREPANCIES = {0.02: 0.0, 0.1: 0.0, 0.4: 0.5, 1.5: 1.5}
"""Each with how much less likely it is beforehand, as a logarithm. A discrepancy is a share of the usual variance."""
DISTRUST = 2.0
"""The same for leaving the old runs out."""
NOISES = (0.01, 0.04, 0.15, 0.4, 0.8)
MOST_JUDGING_ROWS = 200
OFFSET_VARIANCE = 4.0


class Origin:
    """One earlier search, with a row for each setting from which the offsets of its instances are taken out."""

    def __init__(self, old: OldRuns, points: np.ndarray, features: Features) -> None:
        instances = tuple(Instance("custom", str(each), str(each)) for each in range(old.instances.max() + 1))
        problem = Problem("custom", instances, minimize="evaluations-to-solution" if old.efforts else "cost")
        objective = Objective(problem, BudgetRule(evaluations=1), 0)
        measured = np.array([objective.measured(Outcome(True, each, True, each, None), 0) for each in old.losses])
        slots = np.unique(old.slots, return_inverse=True)[1] * objective.count + old.instances
        runs = Runs(old.setting_of, slots, measured, old.capped, old.succeeded, np.zeros_like(old.capped))
        seen = Observations(objective, features, points, runs)
        self.model = Surrogate(seen, seen.fitted_kernel())
        settings, row_of, counts = np.unique(seen.runs.settings, return_inverse=True, return_counts=True)
        responses = np.bincount(row_of, self.model.adjusted_responses()) / counts
        # Any first so many are a sample that favours the settings with many runs.
        order = np.argsort(np.random.default_rng(0).exponential(size=len(counts)) / counts, kind="stable")
        self.points, self.responses, self.counts = points[settings[order]], responses[order], counts[order] * 1.0


def origins_of(space: Space, features: Features) -> list[Origin]:
    """Those that have enough runs in or near the space."""
    found = []
    for old in (OldRuns.of(each.data) for each in space.arm.reused if each.data):
        points, near = old_points(space, old.settings)
        old = OldRuns(*old[:3], *(column[near[old.setting_of]] for column in old[3:]))
        if len(np.unique(old.setting_of[old.succeeded])) >= FEWEST_SETTINGS:
            found.append(Origin(old, points, features))
    return found


class WithOldRuns(Observations):
    def __init__(self, seen: Observations, origins: Sequence[Origin]) -> None:
        vars(self).update(vars(seen))
        self._seen, self._origins = seen, origins
        self._trusts: tuple[Trust | None, ...] = ()

    def under(self, fit: Fit) -> Observations:
        if not any(fit.trusts):
            return self._seen
        return self._trusting(fit.trusts)

    def fitted_kernel(self) -> Fit:
        trusts = tuple(self._trust_in(origin) for origin in self._origins)
        seen = self._trusting(trusts) if any(trusts) else self._seen
        return Observations.fitted_kernel(seen)._replace(trusts=trusts)

    def _trusting(self, trusts: tuple[Trust | None, ...]) -> "WithOldRuns":
        seen = copy.copy(self)
        seen._trusts = trusts
        trusted = [origin.model.seen for origin, trust in zip(self._origins, trusts, strict=True) if trust]
        seen.to_be_screened = self.to_be_screened or any(each.to_be_screened for each in trusted)
        return seen

    def table(self, most: int, features: Features) -> Table:
        """The old rows follow the new ones, and give way as those grow."""
        own = super().table(most, features)
        trusted = [(origin, trust) for origin, trust in zip(self._origins, self._trusts, strict=True) if trust]
        each = int(np.clip(most - len(own.responses), most // 4, most // 2)) // len(trusted)
        points = np.vstack([origin.points[:each] for origin, _ in trusted])
        responses = np.concatenate([trust.factor * origin.responses[:each] for origin, trust in trusted])
        counts = np.concatenate([origin.counts[:each] for origin, _ in trusted])
        apart = [OFFSET_VARIANCE + trust.discrepancy * self._usual(origin.points[:each]) for origin, trust in trusted]
        rows, numbers = own.rows, np.arange(1, len(points) + 1)
        joined = Rows(
            np.vstack([rows.features, features.of(points)]),
            np.r_[rows.settings, UNTRIED - numbers],
            rows.instances,
            np.pad(rows.shares, ((0, len(points)), (0, 0))),
            np.r_[rows.hardness, np.full(len(points), self.target.hardness)],
            np.r_[rows.slots, min(rows.slots.min(), 0) - numbers],
            np.r_[rows.counts, counts],
            block_diag(np.zeros((len(own.responses),) * 2), *apart),
        )
        censored = np.pad(own.censored, (0, len(points)))
        return Table(joined, np.r_[own.responses, responses], np.vstack([own.points, points]), censored)

    def _usual(self, points: np.ndarray) -> np.ndarray:
        """The covariance of effects of which nothing is known."""
        return gaussian_process.usual_covariance(self.features.of(points), self.features.groups, self.features.numeric)

    def _trust_in(self, origin: Origin) -> Trust | None:
        rows, responses, points, _ = self._seen.table(MOST_JUDGING_ROWS, self.features)
        distinct, first, row_of = np.unique(rows.settings, return_index=True, return_inverse=True)
        means, doubts = origin.model.belief(points[first], np.full(len(distinct), UNTRIED))
        means, doubts, usual = means[row_of], doubts[np.ix_(row_of, row_of)], self._usual(points)
        offsets = OFFSET_VARIANCE * (1 + rows.shares @ rows.shares.T)

        def misfit(factor: float, discrepancy: float) -> float:
            """The negative logarithm of the new responses' likelihood, with the noise that suits them."""
            covariance = offsets + factor**2 * doubts + discrepancy * usual
            factors = (gaussian_process.cholesky(covariance + np.diag(noise / rows.counts)) for noise in NOISES)
            return min(
                np.square(solve_triangular(each, responses - factor * means, lower=True)).sum() / 2
                + np.log(each.diagonal()).sum()
                for each in factors
            )

        options: dict[Trust | None, float] = {
            Trust(factor, discrepancy): misfit(factor, discrepancy) + FACTORS[factor] + DISCREPANCIES[discrepancy]
            for factor, discrepancy in product(FACTORS, DISCREPANCIES)
        }
        options[None] = min(misfit(0, discrepancy) for discrepancy in DISCREPANCIES) + DISTRUST
        return min(options, key=options.__getitem__)
