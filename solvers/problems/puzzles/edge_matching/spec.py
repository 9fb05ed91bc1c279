"""Instance specs: a piece file or `generated:ROWSxCOLS`, followed by `:option=value` parts."""

import re
from dataclasses import replace
from pathlib import Path

from solvers.problems.puzzles.edge_matching.generator import generate
from solvers.problems.puzzles.edge_matching.piece_file import read_pieces
from solvers.problems.puzzles.edge_matching.pieces import BORDER, Clue, PieceSet, check_shape, turned
from solvers.values.errors import InputError, match_name
from solvers.values.records import Instance
from solvers.values.text import parse_count

_GENERATED = re.compile(r"generated\s*(?::|$)", re.IGNORECASE)
_OPTION = re.compile(r":\s*([A-Za-z_-]+)\s*=([^:/\\]*)$")
_SHAPE = re.compile(r"\s*(\d{1,9})\s*[x\u00d7]\s*(\d{1,9})\s*", re.IGNORECASE)
_CLUE = re.compile(r"(\d{1,9})@(\d{1,9}),(\d{1,9}),([0-3])")


def load_instance(spec: str, base: Path) -> Instance:
    source = spec.strip()
    options: list[tuple[str, str]] = []
    while option := _OPTION.search(source):
        options.insert(0, (option[1], option[2].strip()))
        source = source[: option.start()].rstrip()
    generated = _GENERATED.match(source)

    try:
        given, clues = _sort_options(options, ("seed", "clues") if generated else ("order", "shape", "border", "clue"))
        if generated:
            counts = {name: _count(name, value) for name, value in given.items()}
            return generate(*_shape(source[generated.end() :]), **counts).instance(spec)
        if _SHAPE.fullmatch(source) and not (base / source).exists():
            raise InputError(f"no such file: for a generated puzzle write generated:{source}")
        order = _order(given["order"]) if "order" in given else None
        shape = _shape(given["shape"]) if "shape" in given else None
        border = parse_count(given["border"]) if "border" in given else None
    except InputError as error:
        raise InputError(f"{spec}: {error}") from None

    puzzle, notes = read_pieces(base / source, order=order, shape=shape, border=border)
    for text in clues:
        try:
            puzzle = replace(puzzle, clues=(*puzzle.clues, _clue(text, puzzle)))
        except InputError as error:
            raise InputError(f"{source}: clue={text}: {error}") from None
    return puzzle.instance(spec, notes)


def _sort_options(options: list[tuple[str, str]], valid: tuple[str, ...]) -> tuple[dict[str, str], list[str]]:
    """The options that may be given once, and the clues."""
    given: dict[str, str] = {}
    clues = []
    for spelling, value in options:
        name = match_name(spelling, valid, "option")
        if name == "clue":
            clues.append(value)
        elif given.setdefault(name, value) != value:
            raise InputError(f"{name} is given twice")
    return given, clues


def _count(name: str, text: str) -> int:
    if (number := parse_count(text)) < 0:
        raise InputError(f"{name}: must be at least 0, got {text}")
    return number


def _order(text: str) -> str:
    order = re.sub("[ ,]", "", text.upper())
    if sorted(order) != sorted("NESW"):
        raise InputError(f"order: expected each of the letters N, E, S and W once, such as NSWE, got {text!r}")
    return order


def _shape(text: str) -> tuple[int, int]:
    if not (shape := _SHAPE.fullmatch(text)):
        raise InputError(f"expected a shape as ROWSxCOLUMNS, such as 16x16, got {text!r}")
    check_shape(int(shape[1]), int(shape[2]))
    return int(shape[1]), int(shape[2])


def _clue(text: str, puzzle: PieceSet) -> Clue:
    if not (parts := _CLUE.fullmatch(text.replace(" ", ""))):
        raise InputError("expected PIECE@ROW,COLUMN,TURNS with 0 to 3 turns, such as 139@8,7,0")
    number, row, col, turns = map(int, parts.groups())
    if not 1 <= number <= len(puzzle.pieces):
        raise InputError(f"pieces are numbered from 1 to {len(puzzle.pieces)}")
    if row >= puzzle.rows or col >= puzzle.cols:
        raise InputError(f"rows go from 0 to {puzzle.rows - 1} and columns from 0 to {puzzle.cols - 1}")
    if any(other.piece == number - 1 or (other.row, other.col) == (row, col) for other in puzzle.clues):
        raise InputError("another clue has that piece or that cell")
    placed = turned(puzzle.pieces[number - 1], turns)
    if tuple(colour == BORDER for colour in placed) != puzzle.rim(row, col):
        raise InputError(f"the piece would lie as {list(placed)}, but border sides belong on the rim and only there")
    return Clue(number - 1, row, col, turns)
