"""Counts tilings by always filling the first empty cell, with a bit for each cell.

By Burnside's lemma, the tilings up to symmetry number the mean, over the board's symmetries, of those that a symmetry
leaves as they are. Such a tiling is made of whole orbits of placements, so one search counts them all.
"""

from collections import Counter

import numpy as np

from solvers.kernel.compiling import Fields, entry, fields
from solvers.kernel.primitives import at, signed, trailing_zeros
from solvers.problems.puzzles.polyomino.kernels.layout import placements_of
from solvers.problems.puzzles.polyomino.shapes import Kit, images, shape_of
from solvers.problems.puzzles.squares import Square
from solvers.values.errors import InputError

SLICE_STEPS = 10**6
MAX_SLICES = 500

OPTION = np.dtype([("cells", np.uint64), ("shape", np.int32), ("copies", np.int32)])
LEVEL = np.dtype([("empty", np.uint64), ("option", np.int64)])
"""The cells still empty, and the option that is tried for the first of them."""


@entry
def _backtrack(options: np.ndarray, starts: np.ndarray, unused: np.ndarray, levels: np.ndarray, cursor: Fields) -> None:
    depth = cursor.depth
    for _ in range(SLICE_STEPS):
        empty, index = levels[at(depth)].empty, levels[at(depth)].option
        end = starts[at(trailing_zeros(empty) + 1)] if empty else index
        while index < end:
            option = options[at(index)]
            if (option.cells & empty == option.cells) & (unused[at(option.shape)] >= option.copies):
                break
            index += 1
        if index < end:
            levels[at(depth)].option = index
            unused[at(options[at(index)].shape)] -= options[at(index)].copies
            depth += 1
            empty ^= options[at(index)].cells
            levels[at(depth)].empty, levels[at(depth)].option = empty, starts[at(trailing_zeros(empty))]
            cursor.found += signed(empty == 0)
            continue
        depth -= 1
        if depth < 0:
            break
        undone = options[at(levels[at(depth)].option)]
        unused[at(undone.shape)] += undone.copies
        levels[at(depth)].option += 1
    cursor.depth = depth


def _symmetries(board: list[Square]) -> list[dict[Square, Square]]:
    """Each turn or flip that takes the board to itself, as a mapping of its squares."""
    in_order = sorted(board)
    return [
        dict(zip((square for _, square in sorted(zip(image, board, strict=True))), in_order, strict=True))
        for image in images(board)
        if shape_of(image) == shape_of(board)
    ]


def _count_fixed(kit: Kit, board: list[Square], symmetry: dict[Square, Square]) -> int:
    bit, stock = {square: 1 << number for number, square in enumerate(board)}, Counter(kit.pieces)
    orbits = set()
    for number, shape in enumerate(stock):
        for laid in placements_of(shape, kit).tolist():
            squares, orbit = [(row, col) for row, col in laid], set()
            while (cells := sum(map(bit.__getitem__, squares))) not in orbit:
                orbit.add(cells)
                squares = [symmetry[square] for square in squares]
            if sum(orbit).bit_count() == len(orbit) * len(shape):  # A carry would show an overlap.
                orbits.add(((sum(orbit) & -sum(orbit)).bit_length() - 1, number, *sorted(orbit)))
    listed = sorted(orbits)
    options = np.array([(sum(orbit), number, len(orbit)) for _, number, *orbit in listed], OPTION)
    starts = np.searchsorted([first for first, *_ in listed], np.arange(65))
    unused, levels, cursor = np.array(list(stock.values())), np.zeros(len(board) + 1, LEVEL), fields(depth=0, found=0)
    levels["empty"][0] = sum(bit.values())
    for _ in range(MAX_SLICES):
        _backtrack(options, starts, unused, levels, cursor)
        if cursor.depth < 0:
            return int(cursor.found)
    raise InputError(f"too many ways to try: counting gave up after {SLICE_STEPS * MAX_SLICES:,} steps")


def count_tilings(kit: Kit) -> int:
    # Filling along the short side meets dead ends soonest.
    board = sorted(kit.board, key=lambda square: square[::-1] if kit.cols > kit.rows else square)
    fixed = [_count_fixed(kit, board, symmetry) for symmetry in _symmetries(board)]
    return sum(fixed) // len(fixed)
