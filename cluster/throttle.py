"""How many tasks may be under way, and when the next may start, while the machine loses workers."""

import math
import time
from collections.abc import Callable

PATIENCE_SECONDS = 600.0
FEWEST_LOSSES = 8
"""A launch gives up when workers have been lost for so long, and so often, with no run finishing."""

_LONGEST_PAUSE_SECONDS = 30.0
_CALM_SECONDS = 10.0
_LONGEST_CALM_SECONDS = 600.0


class Throttle:
    """A shortage of memory halves the tasks, and each calm spell after it lets them grow by half."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self.most_tasks: float = math.inf
        self._calm = _CALM_SECONDS / 2
        self._halved = self._changed = self._paused_until = self._last_loss = -math.inf
        self._losses_in_a_row, self._first_loss = 0, 0.0

    @property
    def paused(self) -> bool:
        return self._clock() < self._paused_until

    @property
    def exhausted(self) -> bool:
        return self._losses_in_a_row >= FEWEST_LOSSES and self._last_loss - self._first_loss >= PATIENCE_SECONDS

    def lost(self, sent: float) -> None:
        """A task that was sent at this time is lost. Those that were under way together count as one loss."""
        if sent < self._last_loss:
            return
        self._last_loss = now = self._clock()
        if self._losses_in_a_row:
            self._paused_until = now + min(2.0 ** min(self._losses_in_a_row - 2, 9), _LONGEST_PAUSE_SECONDS)
        else:
            self._first_loss = now
        self._losses_in_a_row += 1

    def short_of_memory(self, sent: float, running: int) -> None:
        self.lost(sent)
        if sent >= self._halved:
            self._halved = self._changed = self._clock()
            self.most_tasks = max(1, int(min(self.most_tasks, running)) // 2)
            self._calm = min(2 * self._calm, _LONGEST_CALM_SECONDS)

    def finished(self, cores: int) -> None:
        self._losses_in_a_row, self._paused_until = 0, -math.inf
        if self.most_tasks < math.inf and self._clock() - self._changed >= self._calm:
            self._changed = self._clock()
            self.most_tasks = math.ceil(1.5 * self.most_tasks) if self.most_tasks < cores else math.inf
            if self.most_tasks == math.inf:
                self._calm = _CALM_SECONDS / 2
