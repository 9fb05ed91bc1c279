"""Optuna's multivariate TPE, on arrays.

`TPESampler` converts every earlier trial again for each new one, which costs as much as the estimation itself. This is
its loop around Optuna's own estimator, and a test holds the two to the same proposals.
"""

from bisect import insort
from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.samplers._tpe.parzen_estimator import _ParzenEstimator, _ParzenEstimatorParameters
from optuna.samplers._tpe.sampler import default_gamma, default_weights

from studies.arm import Setting
from studies.spaces.axes import Axis, Choice

CANDIDATES = 24
MEMORY = 500
"""Apart from the best trials, only this many of the latest count, so that a long search doesn't slow down."""

_ESTIMATOR = _ParzenEstimatorParameters(
    prior_weight=1.0, consider_magic_clip=True, consider_endpoints=False, weights=default_weights, multivariate=True
)


def distribution(axis: Axis) -> BaseDistribution:
    if isinstance(axis, Choice):
        return CategoricalDistribution(axis.values)
    if isinstance(axis.low, int):
        return IntDistribution(axis.low, int(axis.high), log=axis.log, step=int(axis.step or 1))
    return FloatDistribution(axis.low, axis.high, log=axis.log, step=axis.step)


class History:
    """The trials so far. One that is still under way counts among the bad, which spreads a window's proposals."""

    def __init__(self, axes: Mapping[str, Axis]) -> None:
        self._distributions = {name: distribution(axis) for name, axis in axes.items()}
        self._random = np.random.RandomState()
        self._rows: list[np.ndarray] = []
        """For each trial, Optuna's form of each value; NaN where the parameter didn't apply."""
        self._ranking: list[tuple[float, int]] = []
        """Value and number of the told trials, best first."""
        self.told_at: list[int] = [0]
        """For each trial up to the next one, how many had been told when it was asked."""

    def add(self, setting: Setting) -> None:
        items = self._distributions.items()
        self._rows.append(np.array([d.to_internal_repr(setting[k]) if k in setting else np.nan for k, d in items]))
        self.told_at.append(self.told_at[-1])

    def tell(self, number: int, value: float) -> None:
        insort(self._ranking, (value, number))
        self.told_at[-1] += 1

    def propose(self, names: Sequence[str], first: int, count: int, seed: int) -> list[Setting]:
        """Values of these parameters for `count` trials, from the history as it was when trial `first` was asked.

        Each is the candidate that is likeliest among the good trials relative to the bad.
        """
        told = self.told_at[first]
        best = set(islice((number for _, number in self._ranking if number < told), default_gamma(told)))
        good = self._density(sorted(best), names)
        bad = self._density([number for number in range(max(0, first - MEMORY), first) if number not in best], names)
        self._random.seed(seed)
        candidates = good.sample(self._random, count * CANDIDATES)
        merit = (good.log_pdf(candidates) - bad.log_pdf(candidates)).reshape(count, CANDIDATES)
        return [
            {name: self._distributions[name].to_external_repr(candidates[name][chosen].item()) for name in names}
            for chosen in merit.argmax(axis=1) + CANDIDATES * np.arange(count)
        ]

    def _density(self, numbers: list[int], names: Sequence[str]) -> _ParzenEstimator:
        columns = [list(self._distributions).index(name) for name in names]
        rows = np.array([self._rows[number] for number in numbers]).reshape(-1, len(self._distributions))[:, columns]
        observations = dict(zip(names, rows[~np.isnan(rows).any(axis=1)].T, strict=True))
        return _ParzenEstimator(observations, {name: self._distributions[name] for name in names}, _ESTIMATOR)
