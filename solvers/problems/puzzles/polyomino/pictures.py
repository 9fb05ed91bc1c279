"""Reads a board or a piece that is drawn in text, a mark for each cell."""

import re
from itertools import pairwise

from solvers.problems.puzzles.polyomino.shapes import MAX_SIDE
from solvers.problems.puzzles.squares import Square
from solvers.values.errors import InputError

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
