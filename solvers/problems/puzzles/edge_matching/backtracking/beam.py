"""One pass of a beam search: all paths grow together, level by level, and the cheapest are kept."""

from random import Random
from typing import Any, NamedTuple

import numpy as np

from solvers.kernel.compiling import Fields, entry, fields, inline
from solvers.kernel.primitives import at, signed
from solvers.kernel.progress import Progress, offer
from solvers.problems.puzzles.edge_matching.backtracking.children import (
    CHILD,
    Cell,
    Growth,
    Side,
    add_any,
    add_fitting,
    make,
)
from solvers.problems.puzzles.edge_matching.backtracking.history import History, append, compact, empty_history, room
from solvers.problems.puzzles.edge_matching.backtracking.limits import BINS, set_limits
from solvers.problems.puzzles.edge_matching.backtracking.outlook import Outlook, new_outlook, random_tables, revise
from solvers.problems.puzzles.edge_matching.backtracking.paths import Form, Paths, head_of, root_path
from solvers.problems.puzzles.edge_matching.backtracking.tree import Tree
from solvers.problems.puzzles.edge_matching.kernels.faces import turned

HEADROOM = 1.15
"""A sample can err, so a level has room for so many times the paths that it aims at."""

STEP = np.dtype(
    [
        *((name, np.int64) for name in ("cell", "north_at", "west_at", "group", "clue", "east_clue", "south_clue")),
        *((name, np.int64) for name in ("meeting_table", "turns")),
        *((name, np.float32) for name in ("share", "fade", "break_price")),
        *((name, np.float32) for name in ("side_weight", "fit_weight", "pair_weight", "tilt")),
        ("beside_clue", np.bool_),
    ],
    align=True,
)
"""A level's `Cell`, and the `share` of the pass's remaining evaluations that its children get.

The weights and the `tilt` are for the outlook. `cell` and `turns` lead back to the board before it was turned.
"""

_BATCH = 256
_LEVELS_PER_REVISION = 6


class Beam(NamedTuple):
    growth: Growth
    history: History
    outlook: Outlook
    steps: np.ndarray
    terms: np.ndarray
    living: np.ndarray
    bins: np.ndarray
    genome: np.ndarray
    now: Fields
    """The level at `depth` has `count` paths from the offset `first` on, and is `done` with so many. Of their children
    it has `kept` so many, and keeps at `most` so many. The pass should `end` at that count of evaluations. The outlook
    is next revised at the depth `revision`, or as soon after as the count reaches `affordable`. That is at least
    `revision_gap` evaluations after the last time, which take about three times as long as a revision."""


class Plan(NamedTuple):
    """What all passes of a run have in common."""

    tree: Tree
    form: Form
    steps: np.ndarray
    terms: np.ndarray
    bonuses: np.ndarray
    opening: int
    """So many first cells are filled at random."""
    blank: np.ndarray


def new_beam(plan: Plan, capacity: int, end: int, random: Random) -> Beam:
    tree, outlook = plan.tree, new_outlook(plan.tree)
    growth = Growth(
        paths=root_path(plan.form, capacity),
        lists=tree.lists,
        prices=tree.prices,
        bonuses=plan.bonuses.astype(np.float32),
        tables=random_tables(tree.lists.colours, random),
        children=np.zeros(_BATCH + len(tree.lists.pieces), CHILD),
        demands=tree.demands,
        no_twin=len(tree.free) - 1,
        placement_bits=np.uint64(max(1, int(tree.lists.candidates["placement"].max()).bit_length())),
    )
    level = {"depth": 0, "first": 0, "count": 1, "done": 0, "kept": 0, "most": 0}
    revisions = {"revision": plan.opening, "affordable": 0, "revision_gap": 1200 + tree.lists.colours**3 // 10}
    now = fields(**level, **revisions, end=end, base=0.0, limit=0.0, gate=0.0)
    history, living = empty_history(capacity, len(plan.steps)), np.zeros(len(plan.terms) + 1, np.int64)
    return Beam(growth, history, outlook, plan.steps, plan.terms, living, np.zeros(BINS, np.int32), plan.blank, now)


@inline
def _side(term: Any) -> Side:
    return Side(term.table, term.partner_at, term.ending_table)


@inline
def _cell(beam: Beam, depth: int) -> Cell:
    depth = min(depth, len(beam.steps) - 1)
    step, east, south = beam.steps[at(depth)], _side(beam.terms[at(2 * depth)]), _side(beam.terms[at(2 * depth + 1)])
    return Cell(
        step.north_at,
        step.west_at,
        step.group,
        step.clue,
        step.east_clue,
        step.south_clue,
        step.beside_clue,
        step.fade,
        step.break_price,
        step.meeting_table,
        east,
        south,
    )


@inline
def _revise_if_due(beam: Beam, evaluations: int) -> None:
    """Narrow passes make fewer revisions, which would otherwise take most of their time."""
    now = beam.now
    if now.depth >= now.revision and evaluations >= now.affordable:
        revise(beam.growth, beam.outlook, beam.steps[at(now.depth)], beam.terms, beam.living, now)
        now.revision = (now.depth // _LEVELS_PER_REVISION + 1) * _LEVELS_PER_REVISION
        now.affordable = evaluations + now.revision_gap


@inline
def _remember(paths: Paths, history: History, now: Fields, depths: int) -> None:
    """Move the paths' recent placements to the history."""
    for i in range(now.count):
        head = head_of(paths.heads, now.first + i * paths.size)
        head.earlier = append(history, head.recent, head.earlier)
    if room(history) < 3 * now.count // 2 + 2 * depths:
        compact(history, now.count)
        for i in range(now.count):
            head_of(paths.heads, now.first + i * paths.size).earlier = history.now.used - now.count + i


@inline
def _write_best(beam: Beam) -> int:
    """Put the finished path with the fewest breaks into the genome, and return their number."""
    paths, bits, now = beam.growth.paths, beam.growth.placement_bits, beam.now
    best = head_of(paths.heads, now.first)
    for i in range(now.count):
        head = head_of(paths.heads, now.first + i * paths.size)
        best = head if head.breaks < best.breaks else best
    placements, earlier = best.recent, best.earlier
    for depth in range(len(beam.steps) - 1, -1, -1):
        step = beam.steps[at(depth)]
        beam.genome[at(step.cell)] = turned(signed(placements - (placements >> bits << bits)), step.turns)
        placements >>= bits
        if depth % (64 // signed(bits)) == 0:
            entry = beam.history.entries[at(earlier)]
            placements, earlier = entry.placements, entry.earlier
    return signed(best.breaks)


@entry
def extend(beam: Beam, progress: Progress, until: int) -> None:
    """Go on with a pass. It is over when `now.depth` has passed the last level."""
    growth, steps, now, counters = beam.growth, beam.steps, beam.now, progress.counters
    depths, size, half = len(steps), growth.paths.size, len(growth.paths.rows) // 2
    while counters.evaluations < until and now.depth < depths:
        cell, following = _cell(beam, now.depth), _cell(beam, now.depth + 1)
        if now.done == 0:
            _revise_if_due(beam, counters.evaluations)
            spare = now.end - counters.evaluations - now.count
            now.most = max(1, min(half // size, spare - (depths - now.depth - 2), room(beam.history) - depths))
            wanted = min(spare * steps[at(now.depth)].share, now.most / HEADROOM)
            set_limits(growth, cell, beam.bins, now, max(1.0, wanted))

        first, done, last = now.first, now.done, min(now.count, now.done + until - counters.evaluations)
        count, limit, gate = 0, np.float32(now.limit), np.float32(now.gate)
        while done < last and count < _BATCH:
            path = first + done * size
            if head_of(growth.paths.heads, path).total < gate:
                count = add_any(growth, cell, path, limit, count)
            else:
                count = add_fitting(growth, cell, path, limit, count)
            done += 1
        count, start, base = min(count, now.most - now.kept), half - first + now.kept * size, np.float32(now.base)
        for i in range(count):
            make(growth, cell, following, growth.children[at(i)], start + i * size, base)
        counters.evaluations += done - now.done
        now.done, now.kept = done, now.kept + count

        if now.done == now.count:
            now.first, now.count = half - first, now.kept
            now.depth, now.done, now.kept = now.depth + 1, 0, 0
            if now.depth == depths:
                offer(progress, beam.genome, _write_best(beam))
            elif now.depth % (64 // signed(growth.placement_bits)) == 0:
                _remember(growth.paths, beam.history, now, depths)
