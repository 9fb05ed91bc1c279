"""Reads a file of a board and its pieces. `docs/puzzles.md` describes the format."""

import re
import reprlib
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from solvers.problems.puzzles.polyomino.shapes import (
    MAX_CELLS,
    MAX_PIECE_CELLS,
    MAX_PIECES,
    MAX_SIDE,
    PENTOMINOES,
    Shape,
    around,
    make_instance,
    polyominoes,
    rectangle,
    shape_of,
)
from solvers.problems.puzzles.squares import Square, parse_size
from solvers.values.errors import InputError, match_name
from solvers.values.records import Instance
from solvers.values.text import parse_count, read_text

FILLED, EMPTY = "#Xx*1Oo\u2588\u25a0", "._-0\u00b7"
SEPARATORS = ",;\t"
HOW_TO_DRAW = "draw cells as # and gaps as ."

Line = tuple[int, str]
"""A line's number and text."""


def is_row(text: str) -> bool:
    return not text.strip(FILLED + EMPTY + SEPARATORS + " ")


def read_picture(lines: list[Line]) -> list[Square]:
    """The filled squares. Rows may stop short, and their marks may be separated as in a spreadsheet."""
    if len(lines) > MAX_SIDE:
        raise InputError(f"line {lines[MAX_SIDE][0]}: a picture may have at most {MAX_SIDE} rows")
    for (before, _), (number, _) in pairwise(lines):
        if number != before + 1:
            raise InputError(
                f"line {number}: this row is cut off from the one on line {before}; "
                "remove what lies between them, or begin a new piece with the word 'piece'"
            )
    if all(len(field) <= 1 for _, text in lines for field in _fields(text)):
        rows = ["".join(field or "." for field in _fields(text)) for _, text in lines]
    else:
        rows = _typed_rows([(number, text.rstrip(SEPARATORS + " ")) for number, text in lines])
    squares = []
    for row, ((number, _), marks) in enumerate(zip(lines, rows, strict=True)):
        filled = [col for col, mark in enumerate(marks) if mark in FILLED]
        if filled and filled[-1] >= MAX_SIDE:
            raise InputError(f"line {number}: a picture may have at most {MAX_SIDE} columns")
        squares += [(row, col) for col in filled]
    if not squares:
        raise InputError(f"line {lines[0][0]}: this picture has no cells: {HOW_TO_DRAW}")
    return squares


def _fields(text: str) -> list[str]:
    return [field.strip() for field in re.split(f"[{SEPARATORS}]", text)]


def _typed_rows(lines: list[Line]) -> list[str]:
    """A space could be a gap or only spacing, so it must be plain from the whole picture that it is spacing."""
    bodies = [text.lstrip(" \t") for _, text in lines]
    rows = [body.replace(" ", "") for body in bodies]
    indents = [len(text) - len(body) for (_, text), body in zip(lines, bodies, strict=True)]
    spaced = all(body == " ".join(row) for body, row in zip(bodies, rows, strict=True))
    gaps_are_drawn = len(set(map(len, rows))) == 1 and any(mark in EMPTY for row in rows for mark in row)
    for (number, _), body, indent in zip(lines, bodies, indents, strict=True):
        if any(mark in body for mark in SEPARATORS):
            raise InputError(f"line {number}: separate all the marks of a picture or none")
        if not gaps_are_drawn and (indent != indents[0] or (" " in body and not spaced)):
            raise InputError(f"line {number}: the spaces in this picture may or may not be gaps: {HOW_TO_DRAW}")
    return rows


SETS = {"monominoes": 1, "dominoes": 2, "trominoes": 3, "tetrominoes": 4, "pentominoes": 5, "hexominoes": 6}
MAX_LINE = 10_000

_HEADING = re.compile(r"\[?(board|pieces|piece)\b(.*)", re.IGNORECASE)
_COPIES = re.compile(r"(?:^| )[x\u00d7*] ?([-+]?[0-9]\S*)$", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]{2}|\ufffd")


@dataclass
class _Section:
    number: int
    keyword: str
    words: str
    rows: list[Line] = field(default_factory=list)


def read_kit(path: Path, name: str) -> Instance:
    text = read_text(path, lenient=True)
    try:
        return parse_kit(text, name)
    except InputError as error:
        raise InputError(f"{path}{',' if str(error).startswith('line ') else ':'} {error}") from None


def parse_kit(text: str, name: str) -> Instance:
    sections, notes = _split(text)
    boards = [section for section in sections if section.keyword == "board"]
    if not boards:
        raise InputError(f"there is no board: write the word 'board' and under it {HOW_TO_DRAW}")
    if len(boards) > 1:
        raise InputError(f"line {boards[1].number}: a second board, after the one on line {boards[0].number}")
    board = _board(boards[0])
    pieces: list[Shape] = []
    for section in sections:
        if section.keyword != "board":
            shapes, copies = _pieces(section)
            if len(pieces) + len(shapes) * copies > MAX_PIECES:
                raise InputError(f"line {section.number}: more pieces than the limit of {MAX_PIECES}")
            pieces += shapes * copies
    which = f"{len(pieces)} pieces" if pieces else "no pieces named, so the 12 pentominoes"
    notes.append(f"a board of {len(board)} cells, and {which}")
    return make_instance(name, board, pieces or PENTOMINOES.values(), notes)


def checked_rectangle(rows: int, cols: int) -> list[Square]:
    if not (1 <= rows <= MAX_SIDE and 1 <= cols <= MAX_SIDE and rows * cols <= MAX_CELLS):
        raise InputError(f"a board has sides from 1 to {MAX_SIDE} and at most {MAX_CELLS} cells, got {rows}x{cols}")
    return rectangle(rows, cols)


def _split(text: str) -> tuple[list[_Section], list[str]]:
    """The sections, and notes on what was skipped. Rows before any heading are the board, unless one is named."""
    preamble = _Section(1, "board", "")
    sections: list[_Section] = []
    notes: list[str] = []
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.replace('"', "").replace("\xa0", " ").replace("\u3000", " ").replace("\u2026", "...")
        line = line.replace("\u200b", "").replace("\ufeff", "")
        bare = line.strip(SEPARATORS + " ")
        if len(bare) > MAX_LINE:
            raise InputError(f"line {number}: longer than the limit of {MAX_LINE} characters")
        if not bare or (not is_row(line) and bare.startswith(("#", "//")) and _WORD.search(bare)):
            continue
        if heading := _HEADING.fullmatch(bare):
            words = re.sub(rf"[\s\]:={SEPARATORS}]+", " ", re.split("#|//", heading[2])[0]).strip()
            sections.append(_Section(number, heading[1].lower(), words))
        elif is_row(line):
            (sections[-1] if sections else preamble).rows.append((number, line))
        elif sections or preamble.rows or not _WORD.search(bare):
            raise InputError(f"line {number}: {_fault(bare)}")
        else:
            notes = [f"the text up to line {number} is taken as a title"]
    banner = all(not line.strip("#-_* " + SEPARATORS) for _, line in preamble.rows)
    if preamble.rows and not (banner and any(section.keyword == "board" for section in sections)):
        preamble.number = preamble.rows[0][0]
        sections.insert(0, preamble)
    return sections, notes


def _fault(text: str) -> str:
    if word := re.match(r"\[?([^\W\d_]{3,30})", text):
        try:
            match_name(word[1], ("board", "piece", "pieces"), "heading")
        except InputError as error:
            return str(error)
    stray = next(mark for mark in text if mark not in FILLED + EMPTY + SEPARATORS + " ")
    return f"{stray!r} in {reprlib.repr(text)} is not a mark: {HOW_TO_DRAW}"


def _board(section: _Section) -> list[Square]:
    size = parse_size(section.words)
    if section.rows:
        board = read_picture(section.rows)
        drawn = len(section.rows), max(col for _, col in board) + 1
        if size and size != drawn:
            raise InputError(f"line {section.number}: the picture is {drawn[0]}x{drawn[1]}, not {section.words}")
        if len(board) > MAX_CELLS:
            raise InputError(f"line {section.number}: the board has {len(board)} cells, and the limit is {MAX_CELLS}")
        return board
    try:
        if size is None:
            raise InputError("a board needs a size, as in 'board 6x10', or a picture under it")
        return checked_rectangle(*size)
    except InputError as error:
        raise InputError(f"line {section.number}: {error}") from None


def _pieces(section: _Section) -> tuple[list[Shape], int]:
    """The shapes of one heading, and how many copies of each."""
    picture = read_picture(section.rows) if section.rows else []
    repeated = _COPIES.search(section.words)
    names = section.words[: repeated.start() if repeated else None].split()
    try:
        copies = parse_count(repeated[1]) if repeated else 1
        if copies < 1:
            raise InputError(f"the number of copies must be at least 1, got {copies}")
        if names and names[-1].isdigit() and section.keyword == "pieces":
            raise InputError(f"write x{names[-1]} for so many copies")
        if section.keyword == "piece":
            return [_drawn_piece(picture)], copies
        if picture or not names:
            raise InputError("'pieces' takes names, such as pentominoes; begin each drawn piece with the word 'piece'")
        return [shape for name in names for shape in _named(name)], copies
    except InputError as error:
        raise InputError(f"line {section.number}: {error}") from None


def _named(name: str) -> tuple[Shape, ...]:
    if name.upper() in PENTOMINOES:
        return (PENTOMINOES[name.upper()],)
    spelling = name + "es" if name.lower().endswith("omino") else name
    return polyominoes(SETS[match_name(spelling[:40], [*SETS, *PENTOMINOES], "pieces")])


def _drawn_piece(squares: list[Square]) -> Shape:
    if not squares:
        raise InputError("a piece needs a picture under it; 'pieces' takes names")
    if len(squares) > MAX_PIECE_CELLS:
        raise InputError(f"this piece has {len(squares)} cells, and the limit is {MAX_PIECE_CELLS}")
    reached = squares[:1]
    for square in reached:
        reached += [near for near in around(square) if near in squares and near not in reached]
    if len(reached) < len(squares):
        raise InputError("the cells of this piece are not all joined by their sides")
    return shape_of(squares)
