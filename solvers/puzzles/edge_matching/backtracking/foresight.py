"""Which colours to use up first.

Prices reward using a colour up once it is scarce, but at first none is. The colours that go most easily are those that
share pieces: the leading directions of the covariance of the pieces' colour counts.
"""

import functools
from random import Random

import numpy as np

from solvers.puzzles.edge_matching.backtracking.tree import Tree
from solvers.puzzles.edge_matching.pieces import BORDER, PieceSet

_ITERATIONS = 40
"""Of the power method. Each pass begins at random, so passes differ in sign and where directions are nearly equal."""
_JITTER = 0.1
"""Each piece also gets a random bonus of up to so much, so that no two passes are alike."""


def bonuses(puzzle: PieceSet, tree: Tree, foresight: float, random: Random) -> np.ndarray:
    """For each candidate. An open side counts twice, since it will use up a second side of its colour."""
    covariance = _covariance(puzzle)
    weights = np.array([random.random() - 0.5 for _ in covariance])
    for _ in range(_ITERATIONS):
        weights = covariance @ weights
        weights /= weights[weights != 0].std() if len(set(weights[weights != 0])) > 1 else 1
    weights = foresight * weights.round(2)  # Machines differ in the last digits of a product of matrices.
    jitter = _JITTER * np.array([random.random() for _ in tree.free])
    candidates = tree.lists.candidates
    return 2 * (weights[candidates["east"]] + weights[candidates["south"]]) + jitter[candidates["piece"]]


@functools.lru_cache(maxsize=4)
def _covariance(puzzle: PieceSet) -> np.ndarray:
    """Over the inner pieces, relative to each colour's supply."""
    pieces = np.array(puzzle.pieces)
    counts = (pieces[(pieces != BORDER).all(axis=1), :, None] == np.arange(pieces.max() + 1)).sum(axis=1)
    supply = counts.sum(axis=0)
    centred = counts - supply / max(1, len(counts))
    return centred.T @ centred / supply.clip(1)[:, None]
