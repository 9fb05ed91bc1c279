"""The samplers that work on the unit cube, which has a dimension for each axis."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from studies.arm import Setting
from studies.searching.history import History
from studies.searching.samplers.base import RandomSampler
from studies.seeds import derive_seed
from studies.spaces.space import Candidate, Space


class QmcSampler(RandomSampler):
    """A scrambled Sobol sequence, which covers the space more evenly than chance does."""

    def __init__(self, space: Space, seed: int, history: History) -> None:
        from scipy.stats import qmc

        super().__init__(space, seed, history)
        self._sequence = qmc.Sobol(len(space.axes), rng=seed)

    def ask(self, number: int, stored: Candidate | None) -> Candidate | None:
        self._point = self._sequence.random(1)[0]
        return super().ask(number, stored)

    def proposals(self, number: int) -> Iterator[Setting]:
        yield self.space.at(self._point)


class CmaesSampler(RandomSampler):
    """CMA-ES on the unit cube, from the defaults. A generation is asked once the one before it has been told.

    Trials that are asked meanwhile, to fill idle slots, join it. It learns from the best that are told in time.
    """

    START_DEVIATION = 0.25

    def __init__(self, space: Space, seed: int, history: History) -> None:
        from cmaes import CMA

        super().__init__(space, seed, history)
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
        self._generation: dict[int, np.ndarray] = {}
        self._values: dict[int, float] = {}

    def learns(self, number: int) -> bool:
        return number >= self._size

    def told_before(self, number: int) -> int:
        return number if len(self._generation) >= self._size else super().told_before(number)

    def ask(self, number: int, stored: Candidate | None) -> Candidate | None:
        self._point = self._strategy.ask()
        candidate = super().ask(number, stored)
        self._generation[number] = self._positions(candidate.setting if candidate else {}, self._point)
        return candidate

    def proposals(self, number: int) -> Iterator[Setting]:
        noise = np.random.default_rng([self.seed, number])
        for spread in np.linspace(0, self.START_DEVIATION, 20):
            yield self.space.at(noise.normal(self._point, spread).clip(0, 1))

    def tell(self, number: int, value: float) -> None:
        if number not in self._generation:
            return
        self._values[number] = value
        if len(self._values) < self._size or not self._values.keys() >= set(islice(self._generation, self._size)):
            return
        # Only the order of the values matters, and ranks stay finite where a trial failed.
        ranking = sorted(self._values, key=lambda each: (self._values[each], each))[: self._size]
        self._strategy.tell([(self._generation[each], float(rank)) for rank, each in enumerate(ranking)])
        if self._strategy.should_stop():
            self._strategy = self._restart(self._generation[ranking[0]], number)
        self._generation, self._values = {}, {}

    def _positions(self, setting: Setting, otherwise: np.ndarray) -> np.ndarray:
        positions = self.space.positions(setting)
        return np.where(np.isnan(positions), otherwise, positions)
