"""Plans the passes of a beam search: narrow ones for early boards, then as few and as wide as the budget allows."""

import math
from random import Random

import numpy as np

from solvers.algorithms.base import MAX_MEMORY_BYTES
from solvers.kernel.run import Run
from solvers.puzzles.edge_matching.backtracking.beam import HEADROOM, STEP, extend, new_beam
from solvers.puzzles.edge_matching.backtracking.foresight import bonuses
from solvers.puzzles.edge_matching.backtracking.history import BYTES_PER_PATH
from solvers.puzzles.edge_matching.backtracking.paths import Form, form_of
from solvers.puzzles.edge_matching.backtracking.tree import Tree
from solvers.puzzles.edge_matching.pieces import PieceSet

# Each of these is a curve over the share of the board that is filled.
_WIDTH = ((0, 0.3, 0.72, 0.94, 1), (0.08, 0.25, 1, 1, 0.015))
"""Width pays most where pieces that fit run short."""
_FADE = ((0, 0.85), (1, 0))
_BREAK_SURCHARGE = ((0.4, 0.75, 1), (4.4, 0.4, 0.2))
"""Early on there are more paths than any beam holds, so the further ones that a break opens are worth little."""

_GROWTH = 4
_LEAP = 50
"""Passes stop growing, and take their full size, once that is less than so many times the next one's."""
_CLOCK_SHARE = 0.96
_RESERVE_SHARE = 0.15
"""A pass that misses the end of its seconds is lost, and its last levels are slow. So it aims at `_CLOCK_SHARE` of
them, and after that at this share of what is left."""
_MISJUDGED = 2.5
"""A wide pass can turn out to be so many times faster, for each evaluation, than a narrow one."""


class Passes:
    def __init__(self, run: Run, tree: Tree) -> None:
        self._run, self._tree, self._form = run, tree, form_of(tree)
        self._random = Random(int(run.rng.counter))
        filled = np.arange(len(tree.levels)) / len(tree.levels)
        widths = np.exp(np.interp(filled, _WIDTH[0], np.log(_WIDTH[1])))
        self._steps = _steps(tree, self._form, filled, widths, run.params["break_price"])
        self._capacity = min(run.params["width"], MAX_MEMORY_BYTES // (2 * len(self._form.root) + BYTES_PER_PATH))
        self._evaluations_per_width = widths.sum() / HEADROOM
        self._rate = math.inf
        self._size = len(tree.levels)
        """The evaluations of the next pass, unless it takes its full size. The first pass is greedy."""

    def make_next(self, may_leap: bool) -> None:
        depths, left = len(self._steps), self._left()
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
        preferences = bonuses(PieceSet.of(run.instance), self._tree, run.params["foresight"], self._random)
        beam = new_beam(self._tree, self._form, self._steps, preferences, capacity, began + size)
        for until in meter.slices():
            extend(beam, run.progress, until)
            if beam.now.depth == len(self._steps):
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


def _steps(tree: Tree, form: Form, filled: np.ndarray, widths: np.ndarray, break_price: float) -> np.ndarray:
    steps = np.zeros(len(tree.levels), STEP)
    for name in ("cell", "clue", "east_clue", "south_clue", "beside_clue"):
        steps[name] = tree.levels[name]
    steps["group"] = tree.levels["group"] * tree.lists.colours
    steps["north_at"], steps["west_at"] = form.north_at, form.west_at
    steps["share"][:-1] = widths[1:] / widths[:0:-1].cumsum()[::-1]
    steps["fade"] = np.interp(filled, *_FADE)
    steps["break_price"] = break_price + np.interp(filled, *_BREAK_SURCHARGE)
    return steps
