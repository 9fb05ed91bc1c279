"""What a sampler is, and the two that learn nothing."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from itertools import chain

from studies.arm import Setting
from studies.searching.history import History
from studies.seeds import derive_seed
from studies.spaces.space import Candidate, Space, identity


class Sampler(ABC):
    def __init__(self, space: Space, seed: int, history: History) -> None:
        self.space = space
        self.seed = seed

    def learns(self, number: int) -> bool:
        """Whether this proposal depends on any result."""
        return False

    def told_before(self, number: int) -> int:
        """How many trials must have been told before this one is asked, if it learns from them."""
        return number - self.space.arm.search.window + 1

    @abstractmethod
    def ask(self, number: int, stored: Candidate | None) -> Candidate | None:
        """The next trial, which is the stored one where an earlier launch left it. None if no setting is left."""

    def tell(self, number: int, value: float) -> None:  # noqa: B027 (most samplers needn't know)
        """A trial's value, infinite if it failed."""


class GridSampler(Sampler):
    """A stored trial keeps its point, also where the grid would now list its points in another order."""

    def __init__(self, space: Space, seed: int, history: History) -> None:
        super().__init__(space, seed, history)
        self._points = space.grid()
        self._stored = set(map(identity, history.params.values()))
        self._new: deque[Candidate] = deque()

    def ask(self, number: int, stored: Candidate | None) -> Candidate | None:
        for point in self._points:
            if not self._stored or identity(point.params) not in self._stored:
                self._new.append(point)
            if stored:
                return point if point.params == stored.params else stored
            if self._new:
                break
        return stored or (self._new.popleft() if self._new else None)


class RandomSampler(Sampler):
    """Starts with the defaults and the initial settings, and never repeats a setting or proposes a refused one."""

    def __init__(self, space: Space, seed: int, history: History) -> None:
        super().__init__(space, seed, history)
        self._seen = {identity(space.applying(params)) for params in history.params.values()}
        self.starts = space.starts

    def ask(self, number: int, stored: Candidate | None) -> Candidate | None:
        candidate = stored or self._new(number)
        if candidate:
            self._seen.add(identity(candidate.setting))
        return candidate

    def proposals(self, number: int) -> Iterator[Setting]:
        """What a sampler would like to try, best first. Random settings follow them."""
        return iter(())

    def _new(self, number: int) -> Candidate | None:
        starts = (start.setting for start in self.starts[number : number + 1])
        for setting in chain(
            starts, self.proposals(number), self.space.random_settings(derive_seed(self.seed, number))
        ):
            if identity(setting) not in self._seen and (candidate := self.space.accept(setting)):
                return candidate
        return None
