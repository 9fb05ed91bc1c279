"""How a beam's paths grow by one cell: their children are priced, and the cheap ones become paths."""

from typing import Any, NamedTuple

import numpy as np

from solvers.kernel.compiling import inline
from solvers.kernel.primitives import BLOCK, at, copy_block, signed, trailing_zeros
from solvers.problems.puzzles.edge_matching.backtracking.paths import Paths, head_of
from solvers.problems.puzzles.edge_matching.backtracking.prices import meeting_price, with_opening_price
from solvers.problems.puzzles.edge_matching.backtracking.tree import NO_CLUE, OVERREAD, Lists

CHILD = np.dtype([("parent", np.int64), ("total", np.float32), ("candidate", np.int32), ("breaks", np.int64)])

_WORD = 60


class Side(NamedTuple):
    """Of a `TERM`."""

    table: int
    partner_at: int
    ending_table: int


class Cell(NamedTuple):
    """What the loops need of a level, as values that can stay in registers."""

    north_at: int
    west_at: int
    group: int
    clue: int
    east_clue: int
    south_clue: int
    beside_clue: bool
    fade: np.float32
    break_price: np.float32
    meeting_table: int
    east: Side
    south: Side


class Growth(NamedTuple):
    """All that growing needs at every level."""

    paths: Paths
    lists: Lists
    prices: np.ndarray
    bonuses: np.ndarray
    """By how much each candidate is preferred at first."""
    tables: np.ndarray
    """Of the terms for open sides."""
    children: np.ndarray
    demands: int
    no_twin: int
    placement_bits: np.uint64


@inline
def _free_among(pieces: np.ndarray, rows: np.ndarray, free_at: int, first: int, last: int) -> int:
    """A bit for each free candidate at the start of a stretch, with few branches for the processor to mispredict."""
    length, offset, free = min(last - first, _WORD), 0, 0
    while offset < length:
        for i in range(OVERREAD):
            piece = signed(pieces[at(first + offset + i)])
            free |= (signed(rows[at(free_at + (piece >> 3))]) >> (piece & 7) & 1) << (offset + i)
        offset += OVERREAD
    return free & ((1 << length) - 1)


@inline
def _table_row(growth: Growth, table: int, partner_at: int) -> int:
    return table + growth.paths.rows[at(partner_at)] * growth.lists.colours


@inline
def _term_rows(growth: Growth, cell: Cell, path: int) -> tuple[int, int]:
    """Where the terms for the east and south sides of a path's children begin."""
    east = _table_row(growth, cell.east.table, path + cell.east.partner_at)
    return east, _table_row(growth, cell.south.table, path + cell.south.partner_at)


@inline
def _with_opening(total: np.float32, growth: Growth, cell: Cell, path: int, rows: tuple[int, int], k: int) -> Any:
    """Add all that depends on the sides that a candidate opens."""
    piece, tallies = growth.lists.candidates[at(k)], path >> growth.paths.tally_shift
    terms = growth.tables[at(rows[0] + piece.east)] + growth.tables[at(rows[1] + piece.south)]
    total += terms - cell.fade * growth.bonuses[at(k)]
    return with_opening_price(total, growth.prices, growth.paths.tallies, tallies, piece)


@inline
def add_fitting(growth: Growth, cell: Cell, path: int, limit: np.float32, count: int) -> int:
    """Add the children below the limit that meet both the north and the west. Not for cells beside a clue."""
    paths, lists, prices = growth.paths, growth.lists, growth.prices
    key = (cell.group + paths.rows[at(path + cell.north_at)]) * lists.colours + paths.rows[at(path + cell.west_at)]
    first, last = signed(lists.by_north[at(key)]), signed(lists.by_north[at(key + 1)])
    while first < last:
        free = _free_among(lists.pieces, paths.rows, path + paths.free_at, first, last)
        if free:
            tallies, spent = path >> paths.tally_shift, head_of(paths.heads, path).total
            spent += meeting_price(prices, paths.tallies, tallies, lists.candidates[at(first)])
            term_rows = _term_rows(growth, cell, path)
            while free:
                candidate, free = first + trailing_zeros(np.uint64(free)), free & (free - 1)
                total = _with_opening(spent, growth, cell, path, term_rows, candidate)
                child = growth.children[at(count)]
                child.parent, child.total, child.candidate, child.breaks = path, total, candidate, 0
                count += int(total < limit)
        first += _WORD
    return count


@inline
def _stretch(lists: Lists, cell: Cell, number: int, north: int, west: int) -> tuple[int, int]:
    """The candidates that meet the north (0), those that meet the west (1), or all that fit the rim (2)."""
    if cell.clue != NO_CLUE:
        return cell.clue, cell.clue + (number == 0)
    if number == 1:
        return signed(lists.by_west[at(cell.group + west)]), signed(lists.by_west[at(cell.group + west + 1)])
    low, high = (
        (cell.group + north, cell.group + north + 1) if number == 0 else (cell.group, cell.group + lists.colours)
    )
    return signed(lists.by_north[at(low * lists.colours)]), signed(lists.by_north[at(high * lists.colours)])


@inline
def add_any(growth: Growth, cell: Cell, path: int, limit: np.float32, count: int) -> int:
    """Add the children below the limit that meet the north or the west or, if no piece does, that fit the rim."""
    paths, lists, prices = growth.paths, growth.lists, growth.prices
    north, west = signed(paths.rows[at(path + cell.north_at)]), signed(paths.rows[at(path + cell.west_at)])
    tallies, spent = path >> paths.tally_shift, head_of(paths.heads, path).total
    number, any_free, term_rows = 0, 0, _term_rows(growth, cell, path)
    while number < (2 if any_free else 3):
        first, last = _stretch(lists, cell, number, north, west)
        while first < last:
            free = _free_among(lists.pieces, paths.rows, path + paths.free_at, first, last) | (cell.clue != NO_CLUE)
            any_free |= free
            while free:
                candidate, free = first + trailing_zeros(np.uint64(free)), free & (free - 1)
                piece = lists.candidates[at(candidate)]
                breaks = int(piece.north != north) + int(piece.west != west)
                if cell.beside_clue:
                    breaks *= cell.clue == NO_CLUE
                    breaks += (0 < cell.east_clue != piece.east) + (0 < cell.south_clue != piece.south)
                total = spent + cell.break_price * np.float32(breaks)
                total += meeting_price(prices, paths.tallies, tallies, piece)
                total = _with_opening(total, growth, cell, path, term_rows, candidate)
                child = growth.children[at(count)]
                child.parent, child.total, child.candidate, child.breaks = path, total, candidate, breaks
                count += (total < limit) & ((number != 1) | (piece.north != north))
            first += _WORD
        number += 1
    return count


@inline
def _ending_terms(growth: Growth, cell: Cell, path: int) -> np.float32:
    rows, tables, colours = growth.paths.rows, growth.tables, growth.lists.colours
    north, west = rows[at(path + cell.north_at)] * colours, signed(rows[at(path + cell.west_at)])
    meeting = tables[at(cell.meeting_table + north + west)]
    beside_north = tables[at(cell.east.ending_table + north + rows[at(path + cell.east.partner_at)])]
    below_west = tables[at(cell.south.ending_table + west * colours + rows[at(path + cell.south.partner_at)])]
    return meeting + beside_north + below_west


@inline
def make(growth: Growth, cell: Cell, following: Cell, child: Any, path: int, base: np.float32) -> None:
    """Write a child's row, with the following cell's demands and terms ended. Totals lose `base`, to stay small."""
    paths, demands = growth.paths, growth.demands
    rows, tallies, first = paths.rows, paths.tallies, path >> paths.tally_shift
    parent, piece = child.parent, growth.lists.candidates[at(child.candidate)]
    north, east, south, west, own, twin = piece.north, piece.east, piece.south, piece.west, piece.piece, piece.twin
    old = head_of(paths.heads, parent)
    bonus = old.bonus + growth.bonuses[at(child.candidate)]
    total = child.total - base + (cell.fade - following.fade) * bonus
    recent, breaks = old.recent << growth.placement_bits | np.uint64(piece.placement), old.breaks + child.breaks
    total += (following.break_price - cell.break_price) * np.float32(breaks)

    offset = 0
    while offset < paths.size:
        copy_block(rows, path + offset, parent + offset)
        offset += BLOCK
    rows[at(path + cell.north_at)], rows[at(path + cell.west_at)] = south, east
    total -= _ending_terms(growth, following, path)
    above, beside = at(first + rows[at(path + following.north_at)]), at(first + rows[at(path + following.west_at)])
    tallies[at(first + north)] -= demands
    tallies[at(first + west)] -= demands
    tallies[at(first + east)] -= demands - 1
    tallies[at(first + south)] -= demands - 1
    total += growth.prices[at(tallies[above])].close
    tallies[above] -= 1
    total += growth.prices[at(tallies[beside])].close
    tallies[beside] -= 1
    rows[at(path + paths.free_at + (own >> 3))] &= ~(1 << (own & 7))
    if twin != growth.no_twin:
        rows[at(path + paths.free_at + (twin >> 3))] |= 1 << (twin & 7)
    head = head_of(paths.heads, path)
    head.total, head.bonus, head.recent, head.breaks = total, bonus, recent, breaks
