"""The search tree of an instance: the order in which cells are filled, and the pieces that may go into each."""

import functools
from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import Fields, fields
from solvers.problems.puzzles.edge_matching.backtracking.prices import price_table
from solvers.problems.puzzles.edge_matching.kernels.faces import TURNS
from solvers.problems.puzzles.edge_matching.kernels.layout import NO_KIND, Layout, layout_of
from solvers.problems.puzzles.edge_matching.pieces import BORDER, EAST, NORTH, WEST, PieceSet

NO_CLUE = -1
ANY_BREAKS = 2**30
OVERREAD = 4
"""So many entries of `Lists.pieces` may be read from the start of any stretch, however short."""
RIMS = 16
"""Candidates are grouped by which of their sides are border."""
_LEAST_FAN = 32

CANDIDATE = np.dtype(
    [(side, np.uint8) for side in ("north", "east", "south", "west")]
    + [(name, np.uint16) for name in ("placement", "piece", "twin")]
    + [(name, np.int16) for name in ("west_shift", "east_shift", "south_shift")]
)
"""A piece in one turn. Equal pieces come into play one after another: `twin` is the next, or the blank piece.

Sides are priced in the order north, west, east, south. A shift is what the earlier ones do to that side's tally.
"""

LEVEL = np.dtype(
    [
        *((name, np.int32) for name in ("cell", "group", "clue")),
        *((name, np.uint8) for name in ("east_clue", "south_clue")),
        ("beside_clue", np.bool_),
        *((name, np.float64) for name in ("limit", "step", "leeway", "break_estimate")),
        *((name, np.int32) for name in ("most_breaks", "next", "end", "taken")),
        ("visits", np.int64),
    ],
    align=True,
)
"""One depth of the tree.

Fixed: its `cell`; the `group` of candidates that fit the cell's rim, or its one `clue`; the colours that clues to the
east and south ask for. A break against a clue is counted there, beside it, and not again at the clue.
The schedule: `most_breaks`; the `limit` on what a path has spent, with the `step` and `leeway` by which it adapts;
and `break_estimate`, a low estimate of the price of a breaking piece's sides.
The path: the branch `taken`, and those from `next` to `end` that wait their turn.
"""

BRANCH = np.dtype([("spent", np.float64), ("candidate", np.int32), ("breaks", np.int32)])
"""A placement that the schedule admits, with the total price and the breaks of the path that ends in it."""


class Lists(NamedTuple):
    """Candidates twice over: sorted by group, north and west, then again by group and west."""

    candidates: np.ndarray
    pieces: np.ndarray
    """Each candidate's piece again, packed tight for scanning."""
    by_north: np.ndarray
    """Where the candidates of `(group * colours + north) * colours + west` begin."""
    by_west: np.ndarray
    """Where those of `group * colours + west` begin."""
    colours: int
    fan: int
    """The most branches kept at one level. Pieces that fit without a break never exceed it."""


class Tree(NamedTuple):
    lists: Lists
    prices: np.ndarray
    demands: int
    """What one side of supply adds to a tally."""
    stride: int
    levels: np.ndarray
    branches: np.ndarray
    """The first is the root's."""
    found: np.ndarray
    free: np.ndarray
    tallies: np.ndarray
    south: np.ndarray
    east: np.ndarray
    """The colours that the filled cells show."""
    genome: np.ndarray
    now: Fields


def grow(puzzle: PieceSet, tail: int, tolerance: float) -> Tree:
    """A tree with its path at the root."""
    layout = layout_of(puzzle)
    demands = 2 * (puzzle.rows + puzzle.cols) + 2
    lists, free = _lists(puzzle, demands)
    supply = np.bincount(np.ravel(puzzle.pieces))
    tallies = (supply * demands).astype(np.int32)
    tallies[BORDER] += puzzle.rows + puzzle.cols
    levels = _levels(layout, lists, fill_order(puzzle.rows, puzzle.cols, tail))
    return Tree(
        lists=lists,
        prices=price_table(int(supply.max()), demands, tolerance),
        demands=demands,
        stride=layout.stride,
        levels=levels,
        branches=np.zeros(1 + len(levels) * lists.fan + len(lists.pieces), BRANCH),
        found=np.zeros(len(lists.pieces) + 1, np.int32),
        free=free.copy(),
        tallies=tallies,
        south=np.zeros(len(layout.blank), np.uint8),
        east=np.zeros(len(layout.blank), np.uint8),
        genome=layout.blank.copy(),
        now=fields(depth=0, over=False),
    )


def fill_order(rows: int, cols: int, tail: int) -> np.ndarray:
    """Line by line along the shorter side, but across the last `tail` lines, so that the board ends in a corner.

    A cell always comes after its north and west neighbours.
    """
    grid = np.arange(rows * cols).reshape(rows, cols)
    lines = grid if cols <= rows else grid.T
    body = max(0, len(lines) - tail)
    return np.concatenate([lines[:body].ravel(), lines[body:].T.ravel()])


@functools.lru_cache(maxsize=4)
def _lists(puzzle: PieceSet, demands: int) -> tuple[Lists, np.ndarray]:
    """The lists, with the clues' candidates at the very end, and the pieces that are free at the root."""
    layout = layout_of(puzzle)
    sides = layout.faces[:-TURNS].view(np.uint8).reshape(-1, 4).astype(np.int64)
    north, east, south, west = sides.T
    table = np.zeros(len(sides), CANDIDATE)
    table["north"], table["east"], table["south"], table["west"] = sides.T
    table["placement"] = np.arange(len(sides))
    table["piece"] = table["placement"] // TURNS
    table["west_shift"] = -demands * (west == north)
    table["east_shift"] = -demands * (sides[:, [NORTH, WEST]] == east[:, None]).sum(axis=1)
    table["south_shift"] = -demands * (sides[:, [NORTH, WEST, EAST]] == south[:, None]).sum(axis=1) + (south == east)

    faces = layout.faces[:-TURNS].reshape(-1, TURNS)
    movable = layout.piece_kind[:-1] != NO_KIND
    twins, free = _twins(faces.min(axis=1), movable)
    table["twin"] = twins.repeat(TURNS)
    repeats_a_turn = np.tril(faces[:, :, None] == faces[:, None, :], -1).any(axis=2)
    listed = np.flatnonzero(movable[:, None] & ~repeats_a_turn)

    colours = int(sides.max()) + 1
    group = (sides == BORDER) @ (1 << np.arange(4))
    north_keys, west_keys = ((group * colours + north) * colours + west)[listed], (group * colours + west)[listed]
    by_north = np.bincount(north_keys + 1, minlength=RIMS * colours**2 + 1).cumsum().astype(np.int32)
    by_west = (np.bincount(west_keys + 1, minlength=RIMS * colours + 1).cumsum() + len(listed)).astype(np.int32)
    clues = layout.blank[layout.real][layout.cells["kind"][layout.real] == NO_KIND]
    order = [listed[np.argsort(keys, kind="stable")] for keys in (north_keys, west_keys)]
    candidates = table[np.concatenate([*order, clues])]
    fan = max(_LEAST_FAN, int(np.diff(by_north).max()))
    return Lists(candidates, np.pad(candidates["piece"], (0, OVERREAD)), by_north, by_west, colours, fan), free


def _twins(forms: np.ndarray, movable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each piece's next equal piece, and whether it is the first of its equals."""
    blank = len(forms)
    twins, first = np.full(blank, blank), np.zeros(blank + 1, np.uint8)
    latest: dict[int, int] = {}
    for piece, form in zip(np.flatnonzero(movable).tolist(), forms[movable].tolist(), strict=True):
        if form in latest:
            twins[latest[form]] = piece
        else:
            first[piece] = True
        latest[form] = piece
    return twins, first


def _levels(layout: Layout, lists: Lists, order: np.ndarray) -> np.ndarray:
    cells = layout.real[order]
    is_clue = layout.cells["kind"][layout.real] == NO_KIND
    shown = layout.faces[layout.blank].view(np.uint8).reshape(-1, 4)
    levels = np.zeros(len(cells), LEVEL)
    levels["most_breaks"] = ANY_BREAKS
    levels["cell"], levels["group"] = cells, layout.cells["rim"][cells]
    levels["clue"] = np.where(is_clue, len(lists.candidates) - is_clue.sum() + is_clue.cumsum() - 1, NO_CLUE)[order]
    levels["east_clue"], levels["south_clue"] = shown[cells + 1, WEST], shown[cells + layout.stride, NORTH]
    levels["beside_clue"] = is_clue[order] | (levels["east_clue"] > 0) | (levels["south_clue"] > 0)
    return levels
