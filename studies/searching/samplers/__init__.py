"""Samplers propose settings. A proposal depends only on the seed, the trial's number and the trials before it."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from random import Random

import numpy as np

from solvers import InputError
from solvers.parameters import Value
from studies.arm import Setting
from studies.searching.samplers.tpe import History
from studies.seeds import derive_seed
from studies.spaces.axes import Choice
from studies.spaces.space import Candidate, Space, identity

RANDOM_ATTEMPTS = 1000


class Sampler:
    def __init__(self, space: Space, seed: int) -> None:
        self.space = space
        self.seed = seed

    def told_before(self, number: int) -> int:
        """How many trials must have been told before this one is asked."""
        return number - self.space.arm.search.window + 1

    def ask(self, number: int, stored: Setting | None) -> Candidate:
        """The next trial, which is the stored one where an earlier launch left it."""
        raise NotImplementedError

    def tell(self, number: int, value: float) -> None:
        """A trial's value, infinite if it failed. Trials are told in order."""


class GridSampler(Sampler):
    def __init__(self, space: Space, seed: int) -> None:
        super().__init__(space, seed)
        self._points = space.grid()

    def ask(self, number: int, stored: Setting | None) -> Candidate:
        return next(self._points)


class RandomSampler(Sampler):
    """Starts with the defaults, and never repeats a setting or proposes one that the algorithm refuses."""

    def __init__(self, space: Space, seed: int) -> None:
        super().__init__(space, seed)
        self._seen: set[frozenset[tuple[str, Value]]] = set()
        self._latest: Candidate | None = None

    def ask(self, number: int, stored: Setting | None) -> Candidate:
        if stored is not None:
            candidate = self.space.accept(stored)
        else:
            candidate = (self.space.defaults() if number == 0 else None) or self._new(number) or self._latest
        if candidate is None:
            raise InputError(f"arms.{self.space.arm.name}: {self.space.refusal}")
        self._seen.add(identity(candidate.setting))
        self._latest = candidate
        return candidate

    def proposals(self, number: int) -> Iterator[Setting]:
        """What a sampler would like to try, best first. Random settings follow them."""
        return iter(())

    def _new(self, number: int) -> Candidate | None:
        random = Random(derive_seed(self.seed, number))
        fallbacks = (self.space.draw_at_random(random) for _ in range(RANDOM_ATTEMPTS))
        for setting in chain(self.proposals(number), fallbacks, self._leftovers()):
            if identity(setting) not in self._seen and (candidate := self.space.accept(setting)):
                return candidate
        return None

    def _leftovers(self) -> Iterator[Setting]:
        if self.space.size < math.inf:
            yield from (candidate.setting for candidate in self.space.grid())

    def _at(self, positions: np.ndarray) -> Setting:
        """The setting at a point of the unit cube, which has a dimension for each axis."""
        by_name = dict(zip(self.space.axes, positions.tolist(), strict=True))
        return self.space.draw(lambda name: self.space.axes[name].at(by_name[name]))


class QmcSampler(RandomSampler):
    """A scrambled Sobol sequence, which covers the space more evenly than chance does."""

    def __init__(self, space: Space, seed: int) -> None:
        from scipy.stats import qmc

        super().__init__(space, seed)
        self._sequence = qmc.Sobol(len(space.axes), rng=seed)

    def ask(self, number: int, stored: Setting | None) -> Candidate:
        self._point = self._sequence.random(1)[0]
        return super().ask(number, stored)

    def proposals(self, number: int) -> Iterator[Setting]:
        yield self._at(self._point)


class CmaesSampler(RandomSampler):
    """CMA-ES on the unit cube, from the defaults. A generation is asked once the one before it has been told."""

    START_DEVIATION = 0.25

    def __init__(self, space: Space, seed: int) -> None:
        from cmaes import CMA

        super().__init__(space, seed)
        defaults = space.defaults()
        dimensions = len(space.axes)
        centre = self._positions(defaults.setting if defaults else {}, np.full(dimensions, 0.5))
        # Hansen's population size, or the window where that is larger.
        self._size = max(space.arm.search.window, 4 + int(3 * math.log(dimensions)))
        self._restart = lambda mean, number: CMA(
            mean,
            self.START_DEVIATION,
            bounds=np.tile([0.0, 1.0], (dimensions, 1)),
            seed=derive_seed(seed, number),
            population_size=self._size,
        )
        self._strategy = self._restart(centre.clip(0.01, 0.99), 0)
        self._generation: list[np.ndarray] = []
        self._values: list[float] = []

    def told_before(self, number: int) -> int:
        return max(super().told_before(number), number - number % self._size)

    def ask(self, number: int, stored: Setting | None) -> Candidate:
        self._point = self._strategy.ask()
        candidate = super().ask(number, stored)
        self._generation.append(self._positions(candidate.setting, self._point))
        return candidate

    def proposals(self, number: int) -> Iterator[Setting]:
        noise = np.random.default_rng([self.seed, number])
        for spread in np.linspace(0, self.START_DEVIATION, 20):
            yield self._at(noise.normal(self._point, spread).clip(0, 1))

    def tell(self, number: int, value: float) -> None:
        self._values.append(value)
        if len(self._values) < self._size:
            return
        # Only the order of the values matters, and ranks stay finite where a trial failed.
        ranks = np.argsort(np.argsort(self._values, kind="stable")).astype(float)
        self._strategy.tell(list(zip(self._generation, ranks.tolist(), strict=True)))
        if self._strategy.should_stop():
            self._strategy = self._restart(self._generation[int(np.argmin(self._values))], number)
        self._generation, self._values = [], []

    def _positions(self, setting: Setting, otherwise: np.ndarray) -> np.ndarray:
        axes = zip(self.space.axes.items(), otherwise, strict=True)
        return np.array([axis.position(setting[name]) if name in setting else rest for (name, axis), rest in axes])


class TpeSampler(RandomSampler):
    """Parameters that apply under the same condition are sampled together."""

    STARTUP_TRIALS = 10
    ATTEMPTS = 3
    SHARED_FROM = 64
    """From this trial on one more changes little, so several trials of a window share one estimate."""

    def __init__(self, space: Space, seed: int) -> None:
        super().__init__(space, seed)
        self._history = History(space.axes)
        self._estimate = lru_cache(maxsize=32)(self._history.propose)

    def ask(self, number: int, stored: Setting | None) -> Candidate:
        candidate = super().ask(number, stored)
        self._history.add(candidate.setting)
        return candidate

    def tell(self, number: int, value: float) -> None:
        self._history.tell(number, value)

    def proposals(self, number: int) -> Iterator[Setting]:
        if number >= self.STARTUP_TRIALS and self._history.told_at[number] >= self.STARTUP_TRIALS // 2:
            yield from (self._propose(number, attempt) for attempt in range(self.ATTEMPTS))

    def _propose(self, number: int, attempt: int) -> Setting:
        window = self.space.arm.search.window
        count = 1 if number < self.SHARED_FROM or window < 4 else 2 if window < 8 else 4
        first = number - number % count
        sampled: Setting = {}

        def pick(name: str) -> Value:
            axes, parameters = self.space.axes, self.space.parameters
            if name not in sampled:
                group = tuple(other for other in axes if parameters[other].when == parameters[name].when)
                seed = derive_seed(self.seed, first, attempt, group)
                sampled.update(self._estimate(group, first, count, seed)[number - first])
            axis = axes[name]
            return sampled[name] if isinstance(axis, Choice) else axis.nearest(float(sampled[name]))

        return self.space.draw(pick)


SAMPLERS = {"tpe": TpeSampler, "random": RandomSampler, "qmc": QmcSampler, "cmaes": CmaesSampler, "grid": GridSampler}


def sampler_for(space: Space, study_seed: int) -> Sampler:
    arm = space.arm
    kind = SAMPLERS[arm.search.sampler] if space.axes else GridSampler
    return kind(space, derive_seed(study_seed, arm.name, arm.problem))
