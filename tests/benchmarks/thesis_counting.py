"""The thesis's row HC_1A in plain code that shares nothing with the kernels, under both ways of counting a match.

The thesis counts two border sides that touch as a match, and we don't. Without a weight on the border, most border
sides lie inside the board, so here the two counts differ.
Usage: python -m tests.benchmarks.thesis_counting [PIECE_FILE]
"""

import sys

import numpy as np
from numba import njit

from tests.support import DATA

SIDE = 16
STEPS = np.array([(-1, 0), (0, 1), (1, 0), (0, -1)])


@njit
def matches(board, cell, skipped, borders_match):
    """Of one cell, leaving out its edge with the skipped cell."""
    count = 0
    for side in range(4):
        row, col = cell // SIDE + STEPS[side, 0], cell % SIDE + STEPS[side, 1]
        if 0 <= row < SIDE and 0 <= col < SIDE and row * SIDE + col != skipped:
            colour = board[cell, side]
            count += colour == board[row * SIDE + col, (side + 2) % 4] and (borders_match or colour != 0)
    return count


@njit
def swap(board, a, b, old, turn_a, turn_b):
    for side in range(4):
        board[a, side], board[b, side] = old[b, (side + turn_a) % 4], old[a, (side + turn_b) % 4]


@njit
def improve(board, a, borders_match):
    old, best = board.copy(), (0, 0, 0, 0)
    for b in range(len(board)):
        before = matches(board, a, -1, borders_match) + matches(board, b, a, borders_match)
        for turns in range(16 * (a != b)):
            swap(board, a, b, old, turns // 4, turns % 4)
            gain = matches(board, a, -1, borders_match) + matches(board, b, a, borders_match) - before
            if gain > best[0]:
                best = gain, b, turns // 4, turns % 4
        board[a], board[b] = old[a], old[b]
    if best[0]:
        swap(board, a, best[1], old, best[2], best[3])
    return best[0] > 0


def climb(pieces, rng, borders_match):
    board = np.array([np.roll(piece, rng.integers(4)) for piece in rng.permutation(pieces)])
    while any(improve(board, cell, borders_match) for cell in np.roll(range(SIDE**2), rng.integers(SIDE**2))):
        pass
    return sum(matches(board, cell, -1, borders_match) for cell in range(SIDE**2)) // 2


def main(path=DATA / "pieces" / "eternity2.txt"):
    pieces, rng = np.loadtxt(path, int), np.random.default_rng(1)
    for borders_match, words in ((False, "as we count"), (True, "as the thesis counts")):
        scores = [climb(pieces, rng, borders_match) for _ in range(10)]
        print(f"{words}: mean {np.mean(scores):.1f}, deviation {np.std(scores, ddof=1):.1f}, ten runs")


if __name__ == "__main__":
    main(*sys.argv[1:])
