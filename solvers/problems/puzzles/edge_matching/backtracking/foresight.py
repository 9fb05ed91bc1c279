"""Which colours to use up first.

Prices reward using a colour up once it is scarce, but at first none is. So the end is planned: a quarter of the pieces
that have few colours between them. The other colours are to go first.
"""

import functools
from random import Random

import numpy as np

from solvers.kernel.compiling import outside_budget
from solvers.problems.puzzles.edge_matching.backtracking.tree import Tree
from solvers.problems.puzzles.edge_matching.pieces import BORDER, PieceSet

_SHARES_LEFT = np.array([0.25, 0.325, 0.5])
"""Of the inner, edge and corner pieces."""
_SHARPNESS = 1.5
_PADDING = 4
"""Is added to the sides that a colour has left, since no search uses a colour up as neatly as a plan does."""
_ROUNDS = 50
_PIECES_IN_ALL_STARTS = 8192
_MOST_STARTS = 32


def bonuses(puzzle: PieceSet, tree: Tree, foresight: float) -> np.ndarray:
    """For each candidate. Only its open sides count, but twice, since each will use up a second side of its colour."""
    weights, candidates = foresight * colour_weights(puzzle), tree.lists.candidates
    return 2 * (weights[candidates["east"]] + weights[candidates["south"]])


@functools.lru_cache(maxsize=256)
@outside_budget()
def colour_weights(puzzle: PieceSet) -> np.ndarray:
    """High for the colours that the plan leaves few sides of, in standard deviations."""
    pieces = np.array(puzzle.pieces)
    counts = (pieces[:, :, None] == np.arange(pieces.max() + 1)).sum(axis=1).astype(float)
    kinds = counts[:, BORDER].clip(0, 2).astype(int)
    counts[:, BORDER] = 0
    inside = counts[kinds == 0].any(axis=0)
    weights = -np.log(_sides_left(counts, kinds, [clue.piece for clue in puzzle.clues]) + _PADDING)
    for colours in (inside, counts.any(axis=0) & ~inside):
        weights[colours] -= weights[colours].sum() / max(1, colours.sum())
    weights[BORDER] = 0
    spread = weights[inside].std() if inside.any() else 0
    return (weights / max(spread, 0.1)).round(2)  # Machines differ in the last digits of a product of matrices.


def _sides_left(counts: np.ndarray, kinds: np.ndarray, clues: list[int]) -> np.ndarray:
    """The plan, as the sides left of each colour: the best fixed point of a mean-field iteration from several starts.

    A piece is the more likely to be left, the more sides of its colours are. A clue counts as left, so that the cells
    around it find pieces.
    """
    random, starts = Random(0), min(max(1, _PIECES_IN_ALL_STARTS // len(counts)), _MOST_STARTS)
    left = np.array([[4 * _PADDING * random.random() for _ in range(starts)] for _ in counts.T])
    members = np.eye(len(_SHARES_LEFT))[kinds].T
    sizes = members.sum(axis=1, keepdims=True)
    thresholds = np.zeros((len(sizes), starts))
    for _ in range(_ROUNDS):
        worth = _SHARPNESS * counts @ np.log(left + _PADDING)
        worth -= (members @ worth / sizes.clip(1))[kinds]
        for _ in range(2):  # Newton's method, for the thresholds that leave the right share of each kind
            chances = 1 / (1 + np.exp((thresholds[kinds] - worth).clip(-30, 30)))
            excess = members @ chances - sizes * _SHARES_LEFT[:, None]
            thresholds += (excess / (members @ (chances * (1 - chances)) + 1)).clip(-2, 2)
        left = counts.T @ chances + counts[clues].sum(axis=0)[:, None]
    entropy = -(chances * np.log(chances) + (1 - chances) * np.log1p(-chances)).sum(axis=0)
    values = _SHARPNESS * ((left + _PADDING) * np.log(left + _PADDING)).sum(axis=0) + entropy
    return left[:, values.round(6).argmax()]
