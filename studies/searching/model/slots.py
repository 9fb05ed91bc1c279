"""Which instance and seed a run gets."""

from itertools import chain

import numpy as np

from studies.searching.model.durations import Durations
from studies.searching.model.run_log import RunLog
from studies.searching.model.surrogate import Surrogate

HARDNESS_POWER = 0.3
"""Instances with large losses make most of a mean and get more runs, but the others still show what works."""
DURATION_POWER = 0.5
"""Where the search has a budget in seconds, an instance that takes four times as long gets half the runs."""
UNSOLVED_WEIGHT = 0.25
"""Of an instance on which no run has succeeded."""


class Slots:
    """A few settings in a row share their slots, so that they can be compared with each other."""

    def __init__(self, log: RunLog, repeats: int, surrogate: Surrogate | None, durations: Durations | None) -> None:
        self._log, self._repeats, self._count = log, repeats, len(log.repeats)
        self._weights = np.ones(self._count)
        if surrogate:
            seen = surrogate.seen
            self._weights = seen.target.shares**HARDNESS_POWER * np.where(seen.hopeless, UNSOLVED_WEIGHT, 1)
        self._thrift = np.exp(-DURATION_POWER * durations.of_instances) if durations else 1.0
        self._shared: list[int] = []

    def renew(self) -> None:
        self._shared = []

    def for_search(self, setting: int | None, nth: int) -> int | None:
        """The nth shared slot. Instances join gradually: one tells more when early and late settings have met it."""
        while len(self._shared) <= nth:
            self._shared.append(self._next(1 + int((2 * len(self._log)) ** 0.5), self._weights * self._thrift))
        return self._first_free(setting, self._shared[nth : nth + 1])

    def for_race(self, setting: int | None, start: int) -> int | None:
        """One that other runners have had since the race's start, or else a new one."""
        return self._first_free(setting, [*self._log.slots[start:], self._next(self._count, self._weights)])

    def _first_free(self, setting: int | None, wanted: list[int]) -> int | None:
        """None if the setting has had every slot."""
        taken = set() if setting is None else self._log.slots_of[setting]
        return next((slot for slot in chain(wanted, range(self._repeats * self._count)) if slot not in taken), None)

    def _next(self, pool: int, weights: np.ndarray) -> int:
        """A new seed on the one of the first instances that has waited longest for its weight."""
        log = self._log
        last_use = log.last_use[:pool]
        instance = int(np.argmax(np.where(last_use < 0, np.inf, (len(log) - last_use) * weights[:pool])))
        return int(log.repeats[instance] % self._repeats) * self._count + instance
