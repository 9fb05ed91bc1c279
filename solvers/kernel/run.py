"""A run as an algorithm sees it from Python. Kernels ignore the clock and Ctrl-C, so they are called in slices."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from solvers.kernel.compiling import cpu_clock, entry
from solvers.kernel.operations import State
from solvers.kernel.progress import NEVER, Progress, Stop, begin, new_counters, new_trace
from solvers.kernel.rng import Rng
from solvers.values.parameters import Params
from solvers.values.progress import Cap, Follower
from solvers.values.records import Budget, Instance, TracePoint

SLICE_SECONDS = 0.01
SLICES_PER_BUDGET = 50
"""At least so many in a budget of seconds, so that a schedule can follow the clock."""
SLICE_GROWTH = 4
MAX_TRACE_POINTS = 64


class Meter:
    """Measures a run against its budget. It lasts from a first algorithm into the one that starts from its result."""

    def __init__(
        self,
        cap: Cap | None = None,
        *,
        unit: str = "evaluations",
        marks: Sequence[float] = (),
        real_costs: bool = False,
        target: float = 0,
        clock: Callable[[], float] = cpu_clock,
    ) -> None:
        """A cap ends the run early, but schedules still follow the budget.

        The follower gets the run's answer at the cap's checks and at the marks, which are efforts in this unit.
        """
        self.follower, self._limit = Follower(cap), cap and cap.limit
        self._timed = unit == "seconds"
        self._marks = sorted({math.inf, *marks, *(effort for effort, _ in (cap.checks if cap else ()))}, reverse=True)
        self.answer_cost: Callable[[], float] = lambda: float(self.counters.best_cost)
        """What the best candidate counts as."""
        self.counters, self.trace = new_counters(real_costs, target), new_trace(real_costs)
        self._no_cost = self.counters.best_cost
        self.seconds_limit = float("inf")
        self._clock, self._began = clock, clock()
        self._readings = [(0, 0.0)]

    def allow(self, budget: Budget, share: float = 1.0) -> None:
        """Let the run go on until this share of the budget is spent."""
        if budget.evaluations is not None:
            allowed = budget.evaluations if share == 1 else max(1, int(budget.evaluations * share))
            self.counters.limit = min(allowed, NEVER)
        if budget.seconds is not None:
            self.seconds_limit = budget.seconds * share
        if self.counters.stop != Stop.SOLVED:
            self.counters.stop = Stop.NOT_YET.value

    def credit(self, cost: float) -> None:
        """Enter a solution that the run was given as its first evaluation."""
        self.counters.evaluations, self.counters.best_cost = 1, cost
        self.trace[0] = (1, cost)
        if cost <= self.counters.target:
            self.counters.stop = Stop.SOLVED.value

    @property
    def evaluations(self) -> int:
        return int(self.counters["evaluations"])

    @property
    def seconds(self) -> float:
        return self._clock() - self._began

    def stopped(self) -> bool:
        """Whether the run is over, entering the reason if the budget is it."""
        if self.counters["stop"] == Stop.NOT_YET:
            if self.evaluations >= self.counters["limit"]:
                self.counters.stop = Stop.EVALUATIONS.value
            elif self.seconds >= self.seconds_limit and self.counters.best_cost != self._no_cost:
                self.counters.stop = Stop.SECONDS.value
            elif self._is_capped():
                self.counters.stop = Stop.CAPPED.value
        return bool(self.counters["stop"] != Stop.NOT_YET)

    def _is_capped(self) -> bool:
        if len(self._marks) > 1 and (effort := self.seconds if self._timed else self.evaluations) >= self._marks[-1]:
            while self._marks[-1] <= effort:
                self._marks.pop()
            if self.counters.best_cost != self._no_cost:
                self.follower.ends(self.evaluations, self.seconds, self.answer_cost())
            elif self._limit and effort >= self._limit:  # It ends as soon as it has an answer.
                self._marks.append(self._limit)
        return self.follower.ended is not None

    def slices(self, evaluations: int = NEVER) -> Iterator[int]:
        """Yield the evaluation count at which each slice should end, until the run stops or has made so many more.

        A kernel may run past a slice's end, but never past `counters.limit`. Its results must not depend on where
        slices end, because that depends on the clock.
        """
        end = min(self.evaluations + evaluations, int(self.counters.limit))
        length = 1
        while not self.stopped() and self.evaluations < end:
            count, began = self.evaluations, self.seconds
            yield int(min(count + length, end, math.inf if self._timed else max(self._marks[-1], count + 1)))
            done, now = max(self.evaluations - count, 1), self.seconds
            self._read(now)
            left = min(self.seconds_limit, self._marks[-1] if self._timed else math.inf) - now
            wanted = min(SLICE_SECONDS, self.seconds_limit / SLICES_PER_BUDGET, left)
            length = max(1, int(done * min(SLICE_GROWTH, wanted / max(now - began, 1e-9))))

    def _read(self, now: float) -> None:
        # Readings thin out as the run goes on, as the trace does.
        if len(self._readings) > 1 and now < self._readings[-2][1] * 1.02:
            self._readings.pop()
        self._readings.append((self.evaluations, now))

    def points(self) -> list[TracePoint]:
        """The trace, with seconds interpolated between the ends of slices."""
        entries = self.trace[self.trace["evaluations"] > 0]
        entries = np.concatenate([entries[:1], entries[1:][1 - MAX_TRACE_POINTS :]])
        counts, times = zip(*self._readings, strict=True)
        seconds = np.interp(entries["evaluations"], counts, times).round(6).tolist()
        return [
            TracePoint(evaluations=count, seconds=time, cost=cost)
            for (count, cost), time in zip(entries.tolist(), seconds, strict=True)
        ]


@entry
def _begin(state: State, rng: Rng, progress: Progress) -> None:
    begin(state, rng, progress)


@dataclass(frozen=True)
class Run:
    """What an algorithm works with. It leaves its result in `progress`."""

    instance: Instance
    params: Params
    state: State
    rng: Rng
    progress: Progress
    meter: Meter
    energy_unit: float = 1.0
    """One unit of the state's energy, in the units in which the user gives temperatures."""
    front: list[np.ndarray] = field(default_factory=list)
    """Where an algorithm leaves the genomes that no other dominates, if it keeps those."""

    def begin(self) -> None:
        """Put a starting candidate into the state, if the budget has room for it."""
        for _ in self.meter.slices(1):
            _begin(self.state, self.rng, self.progress)
