"""What open sides promise, judged by the pieces that a sample of the beam's paths has free.

Prices see colours one at a time, and reward a scarce colour only when its side is met, a whole line after it was
chosen. The tables here add three things: that reward, at once; whether a cell's north and west are on one piece; and
whether two sides next to each other can be met by two pieces that match. Cheap pieces count more in the last two.

A side that is opened gets one **term**, by its own colour and a partner's. If the cell that it faces now has both its
north and its west, the partner is the other of the two. Otherwise it is the open side next to it. The term ends when
the partner is met. Its values are in the tables.
"""

import math
from random import Random
from typing import Any, NamedTuple

import numpy as np

from solvers.kernel.compiling import Fields, inline
from solvers.kernel.primitives import at, copy, signed
from solvers.problems.puzzles.edge_matching.backtracking.children import Growth
from solvers.problems.puzzles.edge_matching.backtracking.paths import Form, head_of
from solvers.problems.puzzles.edge_matching.backtracking.tree import NO_CLUE, RIMS, Tree
from solvers.problems.puzzles.edge_matching.pieces import EAST, SOUTH

# The tables, each by the partner's colour and then the side's own. The last two are one for each group of candidates.
ZERO, ALONE, SOUTH_PAIR, EAST_PAIR, BY_NORTH = range(5)
BY_WEST = BY_NORTH + RIMS
TABLES = BY_WEST + RIMS

TERM = np.dtype([(name, np.int64) for name in ("table", "partner_at", "own_at", "ends", "ending_table")])
"""Where its table begins, the bytes of a row that hold the two colours, and the level at which it ends.

`ending_table` is that of the neighbours' term that ends as this one begins. It is between the side that the cell meets
in the other direction and this term's partner.
"""


def terms_of(tree: Tree, form: Form) -> tuple[np.ndarray, np.ndarray]:
    """For each level, the terms of its east and south sides; and the table of the term of the two sides it meets."""
    levels, size = tree.levels, tree.lists.colours**2
    cells, depths = levels["cell"], np.arange(len(levels))
    depth_of = np.full(len(tree.genome) + tree.stride, -1)
    depth_of[cells] = depths
    is_clue, group = levels["clue"] != NO_CLUE, levels["group"]

    terms = np.zeros((len(levels), 2), TERM)
    sides = (
        (1, tree.stride, form.west_at, form.north_at, BY_NORTH, EAST_PAIR, EAST),
        (tree.stride, 1, form.north_at, form.west_at, BY_WEST, SOUTH_PAIR, SOUTH),
    )
    for term, (ahead, aside, own_at, other_at, fitting, pair, side) in zip(terms.T, sides, strict=True):
        faced, diagonal, neighbour = (depth_of[cells + step] for step in (ahead, ahead - aside, -aside))
        is_open, completes = faced >= 0, diagonal < depths
        fits = np.where(is_clue[faced], ZERO, fitting + group[faced])
        pairs = np.where(is_clue[faced] | is_clue[diagonal] | (group[faced] >> side & 1), ALONE, pair)
        term["table"] = size * np.where(is_open, np.where(completes, fits, pairs), ZERO)
        partner_at = np.where(completes, other_at[faced], own_at[neighbour])
        term["partner_at"] = np.where(diagonal >= 0, partner_at, form.border_at)
        term["own_at"], term["ends"] = own_at, np.where(is_open, np.where(completes, faced, diagonal), -1)
    for term, other, diagonal in zip(terms.T, terms.T[::-1], (1 - tree.stride, tree.stride - 1), strict=True):
        opener = depth_of[cells + diagonal]
        term["ending_table"] = np.where((opener >= 0) & (opener < depths), other["table"][opener], ZERO)
    meeting = size * np.where(is_clue | (depths == 0), ZERO, BY_NORTH + group)
    return terms.ravel(), meeting


_SAMPLE = 64
_FIT_FLOOR, _PAIR_FLOOR = 0.2, 0.3
"""A break can stand in for a missing piece, so this share of the expected number is added to any count."""
_LEAST_PIECES = 0.02
_NOISE = 3.0


class Outlook(NamedTuple):
    """Scratch space."""

    changes: np.ndarray
    """The tables as they were, and then by how much they have changed."""
    chances: np.ndarray
    """For each piece, the share of the sample in which it is free."""
    weights: np.ndarray
    """For each candidate, that share, and more if it is cheap."""
    sides: np.ndarray
    opening: np.ndarray
    """For each colour, the term of an open side, and all that opening it costs."""
    counts: np.ndarray
    sums: np.ndarray
    """Two matrices of weights by two colours, and four vectors by one."""


def new_outlook(tree: Tree) -> Outlook:
    colours = tree.lists.colours
    return Outlook(
        changes=np.zeros(TABLES * colours**2, np.float32),
        chances=np.zeros(len(tree.free)),
        weights=np.zeros(tree.lists.by_north[-1]),
        sides=np.zeros(colours),
        opening=np.zeros(colours),
        counts=np.zeros((2, colours, colours)),
        sums=np.zeros((4, colours)),
    )


def random_tables(colours: int, random: Random) -> np.ndarray:
    """Until their first revision, the tables give each colour a random term, so that no two passes begin alike."""
    tables = np.zeros((TABLES, colours, colours), np.float32)
    sides = np.array([0, *(_NOISE * random.random() for _ in range(1, colours))])
    tables[ALONE:BY_NORTH], tables[BY_NORTH:] = sides, sides + sides[:, None]
    return tables.ravel()


@inline
def _survey(growth: Growth, outlook: Outlook, step: Any, now: Fields) -> None:
    """Find the sample's free pieces, the terms of single sides, and the candidates' weights."""
    paths, stride = growth.paths, 1 + now.count // _SAMPLE
    share = 1 / ((now.count + stride - 1) // stride)
    for piece in range(len(outlook.chances)):
        free = 0
        for i in range(0, now.count, stride):
            free += signed(paths.rows[at(now.first + i * paths.size + paths.free_at + (piece >> 3))]) >> (piece & 7) & 1
        outlook.chances[piece] = free * share
    for colour in range(1, growth.lists.colours):
        spare, price = 0.0, 0.0
        for i in range(0, now.count, stride):
            tally = signed(paths.tallies[at(((now.first + i * paths.size) >> paths.tally_shift) + colour)])
            spare += tally // growth.demands - tally % growth.demands / 2
            price += growth.prices[at(tally)].open
        outlook.sides[colour] = step.side_weight * math.log(max(spare * share, 0.0) + 1.5)
        outlook.opening[colour] = price * share + outlook.sides[colour]
    for k in range(len(outlook.weights)):
        piece = growth.lists.candidates[k]
        price = outlook.opening[at(piece.east)] + outlook.opening[at(piece.south)] - step.fade * growth.bonuses[k]
        outlook.weights[k] = outlook.chances[at(piece.piece)] * math.exp(-step.tilt * min(max(price, -20.0), 20.0))


@inline
def _clear(outlook: Outlook) -> None:
    outlook.counts[:] = 0
    outlook.sums[:] = 0


@inline
def _surprise(found: float, expected: float, floor: float) -> float:
    return math.log((expected + floor) / (found + floor)) if expected > 0 else 0.0


@inline
def _tabulate_fits(growth: Growth, outlook: Outlook, group: int, weight: float) -> None:
    lists, tables, colours = growth.lists, growth.tables, growth.lists.colours
    first, last = lists.by_north[at(group * colours * colours)], lists.by_north[at((group + 1) * colours * colours)]
    if first == last:
        return
    _clear(outlook)
    counts, sums, total, pieces = outlook.counts, outlook.sums, 1e-300, 1e-300
    for k in range(first, last):
        piece, amount = lists.candidates[at(k)], outlook.weights[at(k)]
        counts[0, at(piece.north), at(piece.west)] += amount
        sums[0, at(piece.north)] += amount
        sums[1, at(piece.west)] += amount
        total, pieces = total + amount, pieces + outlook.chances[at(piece.piece)]
    for north in range(colours):
        for west in range(colours):
            expected = sums[0, north] * sums[1, west] / total
            floor = _FIT_FLOOR * expected + _LEAST_PIECES * total / pieces
            term = weight * _surprise(counts[0, north, west], expected, floor)
            term += outlook.sides[north] + outlook.sides[west]
            tables[at(((BY_NORTH + group) * colours + north) * colours + west)] = term
            tables[at(((BY_WEST + group) * colours + west) * colours + north)] = term


@inline
def _tabulate_pairs(growth: Growth, outlook: Outlook, weight: float) -> None:
    """For two south sides. A quarter turn makes them two east sides, of which the right one is the upper."""
    tables, colours, counts, sums = growth.tables, growth.lists.colours, outlook.counts, outlook.sums
    _clear(outlook)
    inner, agreement = 1e-100, 0.0
    for k in range(len(outlook.weights)):
        piece = growth.lists.candidates[k]
        amount = outlook.weights[k] * (piece.north != 0) * (piece.south != 0)
        for hand, colour in enumerate((piece.east, piece.west)):
            counts[hand, at(piece.north), at(colour)] += amount * (colour != 0)
            sums[hand, at(piece.north)] += amount * (colour != 0)
            sums[2 + hand, at(colour)] += amount * (piece.east != 0) * (piece.west != 0)
        inner += amount * (piece.east != 0) * (piece.west != 0)
    for colour in range(colours):
        agreement += sums[2, colour] * sums[3, colour] / (inner * inner)
    for left in range(colours):
        for right in range(colours):
            found, expected = 0.0, sums[0, left] * sums[1, right] * agreement
            for colour in range(colours if expected > 0 else 0):
                found += counts[0, left, colour] * counts[1, right, colour]
            term = weight * _surprise(found, expected, _PAIR_FLOOR * expected)
            tables[at((ALONE * colours + left) * colours + right)] = outlook.sides[right]
            tables[at((SOUTH_PAIR * colours + left) * colours + right)] = term + outlook.sides[right]
            tables[at((EAST_PAIR * colours + right) * colours + left)] = term + outlook.sides[left]


@inline
def revise(growth: Growth, outlook: Outlook, step: Any, terms: np.ndarray, living: np.ndarray, now: Fields) -> None:
    """Fill the tables anew, and change each path's total by what that does to its terms. `living` is scratch space."""
    paths, colours, changes = growth.paths, growth.lists.colours, outlook.changes
    copy(changes, growth.tables)
    _survey(growth, outlook, step, now)
    for group in range(RIMS):
        _tabulate_fits(growth, outlook, group, step.fit_weight)
    _tabulate_pairs(growth, outlook, step.pair_weight)
    for i in range(len(changes)):
        changes[i] = growth.tables[i] - changes[i]
    count = 0
    for i in range(2 * now.depth):
        living[count] = i
        count += terms[i].ends > now.depth
    for i in range(now.count):
        path, change = now.first + i * paths.size, np.float32(0)
        for j in range(count):
            term = terms[at(living[j])]
            partner, own = paths.rows[at(path + term.partner_at)], paths.rows[at(path + term.own_at)]
            change += changes[at(term.table + partner * colours + own)]
        head_of(paths.heads, path).total += change
