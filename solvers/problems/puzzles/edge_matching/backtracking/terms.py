"""The terms that a beam adds to a path's total for its open sides: which there are at each level, and for how long.

A side that is opened gets one term, by its own colour and a partner's. If the cell that it faces now has both its north
and its west, the partner is the other of the two. Otherwise it is the open side next to it. The term ends when the
partner is met. Its values are in the tables that `outlook` fills.
"""

import numpy as np

from solvers.problems.puzzles.edge_matching.backtracking.paths import Form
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
