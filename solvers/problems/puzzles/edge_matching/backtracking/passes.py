"""Plans the passes of a beam search: narrow ones for early boards, then as few and as wide as the budget allows."""

import math
from random import Random

from solvers.algorithms.base import MAX_MEMORY_BYTES
from solvers.kernel.run import Run
from solvers.problems.puzzles.edge_matching.backtracking.beam import HEADROOM, extend, new_beam
from solvers.problems.puzzles.edge_matching.backtracking.history import BYTES_PER_PATH
from solvers.problems.puzzles.edge_matching.backtracking.plan import plan_of, widths
from solvers.problems.puzzles.edge_matching.pieces import PieceSet

_GROWTH = 4
_LEAP = 50
"""Passes stop growing, and take their full size, once that is less than so many times the next one's."""
_CLOCK_SHARE = 0.93
_RESERVE_SHARE = 0.15
"""A pass that misses the end of its seconds is lost, and its last levels are slow. So it aims at `_CLOCK_SHARE` of
them, and after that at this share of what is left."""
_MISJUDGED = 2.5
"""A wide pass can turn out to be so many times faster, for each evaluation, than a narrow one."""


class Passes:
    def __init__(self, run: Run) -> None:
        self._run, self._plan = run, plan_of(PieceSet.of(run.instance), run.params)
        self._depths = len(self._plan.steps)
        self._random = Random(int(run.rng.counter))
        bytes_per_path = 2 * len(self._plan.form.root) + BYTES_PER_PATH
        self._capacity = min(run.params["width"], MAX_MEMORY_BYTES // bytes_per_path)
        self._evaluations_per_width = widths(self._depths).sum() / HEADROOM
        self._rate = math.inf
        self._size = self._depths
        """The evaluations of the next pass, unless it takes its full size. The first pass is greedy."""

    def make_next(self, may_leap: bool) -> None:
        depths, left = self._depths, self._left()
        count = math.ceil(left / max(depths, self._capacity * self._evaluations_per_width))
        full = max(depths, left // count)
        if self._size > depths and full < self._size * (_LEAP if may_leap else 1):
            self._make(full, last=count == 1)
        else:
            self._make(self._size, last=False)
            self._size *= _GROWTH

    def _make(self, size: int, last: bool) -> None:
        run, meter = self._run, self._run.meter
        began, clock = meter.evaluations, meter.seconds
        capacity = min(self._capacity, math.ceil(_MISJUDGED * size / self._evaluations_per_width))
        beam = new_beam(self._plan, capacity, began + size, self._random)
        for until in meter.slices():
            extend(beam, run.progress, until)
            if beam.now.depth == self._depths:
                break
            if meter.evaluations - began > size / _LEAP:
                self._rate = (meter.evaluations - began) / max(meter.seconds - clock, 1e-9)
                end = meter.evaluations + self._left()
                beam.now.end = end if last else min(end, began + size)

    def _left(self) -> int:
        """The evaluations that the budget still has room for."""
        meter = self._run.meter
        limit, now = meter.seconds_limit, meter.seconds
        seconds = max(limit * _CLOCK_SHARE - now, (limit - now) * _RESERVE_SHARE, 1e-9)
        return int(max(1, min(int(meter.counters.limit) - meter.evaluations, seconds * self._rate)))
