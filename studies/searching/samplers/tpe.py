"""Optuna's multivariate TPE, on arrays.

`TPESampler` converts every earlier trial again for each new one, which costs as much as the estimation itself. This is
its loop around Optuna's own estimator, and a test holds the two to the same proposals.
"""

from bisect import insort
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice

import numpy as np
from optuna.samplers._tpe.parzen_estimator import _ParzenEstimator, _ParzenEstimatorParameters
from optuna.samplers._tpe.sampler import default_gamma, default_weights

from solvers.values.parameters import Value
from studies.arm import Setting
from studies.searching.history import History
from studies.searching.samplers.base import RandomSampler
from studies.searching.samplers.mixture import Mixture
from studies.seeds import derive_seed
from studies.showing.distributions import Sampled
from studies.spaces.space import Candidate, Space
from studies.values.axes import Axis

CANDIDATES = 24
MEMORY = 500
"""Apart from the best trials, only this many of the latest count, so that a long search doesn't slow down."""

_ESTIMATOR = _ParzenEstimatorParameters(
    prior_weight=1.0, consider_magic_clip=True, consider_endpoints=False, weights=default_weights, multivariate=True
)


class Observations:
    """The trials so far. One that is still under way counts among the bad, which spreads a window's proposals."""

    def __init__(self, axes: Mapping[str, Axis]) -> None:
        self.axes = {name: Sampled(axis) for name, axis in axes.items()}
        self._distributions = {name: axis.distribution for name, axis in self.axes.items()}
        self._random = np.random.RandomState()
        self._rows: list[np.ndarray] = []
        """For each trial, Optuna's form of each value; NaN where the parameter didn't apply."""
        self._ranking: list[tuple[float, int, int]] = []
        """Value, number and place in the order of telling, of the told trials, best first."""
        self.told_at: list[int] = [0]
        """For each trial up to the next one, how many had been told when it was asked."""

    def add(self, setting: Setting) -> None:
        items = self.axes.items()
        row = [
            axis.distribution.to_internal_repr(axis.encode(setting[k])) if k in setting else np.nan for k, axis in items
        ]
        self._rows.append(np.array(row))
        self.told_at.append(self.told_at[-1])

    def tell(self, number: int, value: float) -> None:
        insort(self._ranking, (value, number, self.told_at[-1]))
        self.told_at[-1] += 1

    def propose(self, names: Sequence[str], first: int, count: int, seed: int) -> list[Setting]:
        """Values of these parameters for `count` trials, from the history as it was when trial `first` was asked.

        Each is the candidate that is likeliest among the good trials relative to the bad.
        """
        told = self.told_at[first]
        best = set(islice((number for _, number, place in self._ranking if place < told), default_gamma(told)))
        good = self._density(sorted(best), names)
        bad = self._density([number for number in range(max(0, first - MEMORY), first) if number not in best], names)
        self._random.seed(seed)
        candidates = good.sample(self._random, count * CANDIDATES)
        merit = (good.log_pdf(candidates) - bad.log_pdf(candidates)).reshape(count, CANDIDATES)
        return [
            {name: self._distributions[name].to_external_repr(value) for name, value in zip(names, row, strict=True)}
            for row in candidates[merit.argmax(axis=1) + CANDIDATES * np.arange(count)].tolist()
        ]

    def _density(self, numbers: list[int], names: Sequence[str]) -> Mixture:
        columns = [list(self._distributions).index(name) for name in names]
        rows = np.array([self._rows[number] for number in numbers]).reshape(-1, len(self._distributions))[:, columns]
        observations = dict(zip(names, rows[~np.isnan(rows).any(axis=1)].T, strict=True))
        estimate = _ParzenEstimator(observations, {name: self._distributions[name] for name in names}, _ESTIMATOR)
        return Mixture(*estimate._mixture_distribution)


class TpeSampler(RandomSampler):
    """Parameters that are active under the same condition are sampled together."""

    STARTUP_TRIALS = 10
    ATTEMPTS = 3
    SHARED_FROM = 64
    """From this trial on one more changes little, so several trials of a window share one estimate."""

    def __init__(self, space: Space, seed: int, history: History) -> None:
        super().__init__(space, seed, history)
        self._observations = Observations(space.axes)
        self._estimate = lru_cache(maxsize=32 * len(space.axes))(self._observations.propose)
        groups: dict[object, list[str]] = {}
        for name in space.axes:
            groups.setdefault((space.rules.condition_texts(name), space.arm.bounds.get(name)), []).append(name)
        self._groups = {name: tuple(group) for group in groups.values() for name in group}

    def learns(self, number: int) -> bool:
        return number >= self.STARTUP_TRIALS

    def ask(self, number: int, stored: Candidate | None) -> Candidate | None:
        candidate = super().ask(number, stored)
        if candidate:
            self._observations.add(candidate.setting)
        return candidate

    def tell(self, number: int, value: float) -> None:
        self._observations.tell(number, value)

    def proposals(self, number: int) -> Iterator[Setting]:
        if self.learns(number) and self._observations.told_at[number] >= self.STARTUP_TRIALS // 2:
            yield from (self._propose(number, attempt) for attempt in range(self.ATTEMPTS))

    def _propose(self, number: int, attempt: int) -> Setting:
        window = self.space.arm.search.window
        count = 1 if number < self.SHARED_FROM or window < 4 else 2 if window < 8 else 4
        first = number - number % count
        sampled: Setting = {}

        def pick(name: str) -> Value:
            if name not in sampled:
                seed = derive_seed(self.seed, first, attempt, self._groups[name])
                sampled.update(self._estimate(self._groups[name], first, count, seed)[number - first])
            return self._observations.axes[name].decode(sampled[name])

        return self.space.draw(pick)
