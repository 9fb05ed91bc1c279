"""Shapes, and an instance as a board with its pieces."""

import functools
import json
from collections.abc import Iterable
from dataclasses import dataclass

from solvers.problems.puzzles.squares import Square
from solvers.values.records import Instance

PROBLEM = "polyomino"
MAX_SIDE = 128
MAX_CELLS = 4096
MAX_PIECES = 2048
MAX_PIECE_CELLS = 64

Shape = tuple[Square, ...]
"""Sorted squares that touch row 0 and column 0."""


def shape_of(squares: Iterable[Square]) -> Shape:
    squares = list(squares)
    top, left = min(row for row, _ in squares), min(col for _, col in squares)
    return tuple(sorted((row - top, col - left) for row, col in squares))


def images(squares: Iterable[Square]) -> list[list[Square]]:
    """The squares, in their order, under each of the eight turns and flips. The first leaves them as they are."""
    upright = list(squares)
    return [
        [(down * row, across * col) for row, col in form]
        for form in (upright, [(col, row) for row, col in upright])
        for down in (1, -1)
        for across in (1, -1)
    ]


@functools.lru_cache(maxsize=4096)
def orientations(shape: Shape) -> tuple[Shape, ...]:
    """The different ways in which a shape can lie. The first stands for them all."""
    return tuple(sorted({shape_of(image) for image in images(shape)}))


def free_form(squares: Iterable[Square]) -> Shape:
    return orientations(shape_of(squares))[0]


def around(square: Square) -> tuple[Square, ...]:
    row, col = square
    return (row - 1, col), (row, col + 1), (row + 1, col), (row, col - 1)


@functools.cache
def polyominoes(cells: int) -> tuple[Shape, ...]:
    """Every shape of so many cells, once."""
    if cells == 1:
        return (((0, 0),),)
    smaller = polyominoes(cells - 1)
    grown = {free_form({*shape, new}) for shape in smaller for old in shape for new in around(old) if new not in shape}
    return tuple(sorted(grown))


def _drawn(picture: str) -> Shape:
    return free_form((r, c) for r, line in enumerate(picture.split()) for c, mark in enumerate(line) if mark == "#")


PENTOMINOES = {
    "F": _drawn(".## ##. .#."),
    "I": _drawn("#####"),
    "L": _drawn("#### #..."),
    "N": _drawn("###. ..##"),
    "P": _drawn("### ##."),
    "T": _drawn("### .#. .#."),
    "U": _drawn("#.# ###"),
    "V": _drawn("#.. #.. ###"),
    "W": _drawn("#.. ##. .##"),
    "X": _drawn(".#. ### .#."),
    "Y": _drawn("#### .#.."),
    "Z": _drawn("##. .#. .##"),
}


def rectangle(rows: int, cols: int) -> list[Square]:
    return [(row, col) for row in range(rows) for col in range(cols)]


@dataclass(frozen=True)
class Kit:
    """A board and the pieces to lay on it."""

    board: frozenset[Square]
    pieces: tuple[Shape, ...]
    """Free forms, sorted."""

    @property
    def rows(self) -> int:
        return max(row for row, _ in self.board) + 1

    @property
    def cols(self) -> int:
        return max(col for _, col in self.board) + 1

    @staticmethod
    def of(instance: Instance) -> "Kit":
        return _decode(instance.content)


def make_instance(name: str, board: Iterable[Square], pieces: Iterable[Shape], notes: Iterable[str] = ()) -> Instance:
    squares = sorted(board)
    content = json.dumps({"board": squares, "pieces": sorted(map(free_form, pieces))}, separators=(",", ":"))
    return Instance(PROBLEM, name, content, size=len(squares), notes=tuple(notes))


@functools.lru_cache(maxsize=16)
def _decode(content: str) -> Kit:
    data = json.loads(content)
    return Kit(frozenset(map(tuple, data["board"])), tuple(tuple(map(tuple, piece)) for piece in data["pieces"]))
