"""The numbers on each line of a piece file, without separators, comments, titles and columns that hold no colours."""

import csv
import re
import reprlib
import unicodedata
from typing import NamedTuple

from solvers.problems.puzzles.edge_matching.pieces import MAX_SIDE
from solvers.values.errors import InputError

_MAX_LINES = 2 * MAX_SIDE**2
_MAX_LINE_LENGTH = 10_000
_MOST_TITLE_LINES = 50
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|//|%")  # A spreadsheet's #REF! is a fault, not a comment.
_NUMBER = re.compile(r"[+-]?[0-9]{1,9}(\.[0-9]*)?([eE][+-]?0?[0-9])?")
_BINARY = re.compile("[01]{5,29}")
_ID_NAMES = {"id", "piece", "no", "nr", "number", "index"}
_DECORATION = str.maketrans({"\u2212": "-", ":": " "} | dict.fromkeys("\"'`[](){}\u200b\ufeff", ""))
_SIDE_NAMES = {
    name: side
    for side, names in {
        "N": "n north t top u up",
        "E": "e east r right",
        "S": "s south b bottom d down",
        "W": "w west l left",
    }.items()
    for name in names.split()
}


class Row(NamedTuple):
    """The numbers on a line of the file. None is a blank field."""

    line: int
    values: tuple[int | None, ...]

    @property
    def numbers(self) -> list[int]:
        return [value for value in self.values if value is not None]


def numeric_rows(text: str) -> tuple[list[Row], str | None]:
    """The lines that hold numbers, and the order of sides if a heading above them names it."""
    rows: list[Row] = []
    order = None
    lines = text.split("\n")
    for number, line in enumerate(lines, start=1):
        if len(line) > _MAX_LINE_LENGTH:
            raise InputError(f"line {number}: longer than {_MAX_LINE_LENGTH} characters; expected one piece a line")
    for number, line in enumerate(_without_other_columns(lines), start=1):
        fields = _decoded(_fields(line)) if line else []
        words = [field for field in fields if field and not _is_whole(field)]
        numbers = sum(map(bool, fields)) - len(words)
        if words and ((len(words) == 1 and numbers >= 3) or any(len(row.numbers) > 2 for row in rows[1:4])):
            raise InputError(f"line {number}: expected a whole number, got {reprlib.repr(words[0])}")
        if words:
            sides = "".join(_SIDE_NAMES.get(word.lower(), "") for word in words)
            order = sides if sorted(sides) == sorted("NESW") and len(words) <= 5 else order
        elif numbers:
            rows.append(Row(number, tuple(int(float(field)) if field else None for field in fields)))
        if len(rows) > _MAX_LINES:
            raise InputError(f"more than the limit of {MAX_SIDE**2} pieces ({MAX_SIDE}x{MAX_SIDE})")
    return rows, order


def _fields(line: str) -> list[str]:
    line = _COMMENT.split(unicodedata.normalize("NFKC", line), maxsplit=1)[0].translate(_DECORATION)
    for separator in ";,|\t":
        if separator in line:
            return [word for field in line.split(separator) for word in field.split() or [""]]
    return line.split()


def _is_whole(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field)) and float(field).is_integer()


def _decoded(fields: list[str]) -> list[str]:
    """Four binary words of one length are colours, and the rest of their line is not. All ones count as -1."""
    words = list(filter(_BINARY.fullmatch, fields))
    if len(words) != 4 or len(set(map(len, words))) > 1 or (_is_whole(words[0]) and sum(map(bool, fields)) <= 5):
        return fields
    return ["-1" if "0" not in word else str(int(word, 2)) for word in words]


def _without_other_columns(lines: list[str]) -> list[str]:
    """Below headings that name the four sides and more, keep the sides and any ids."""
    for top, line in enumerate(lines[:_MOST_TITLE_LINES]):
        separator = next((each for each in ";,|\t" if each in line), None)
        headings = [cell.lower() for cell in _cells(line, separator)]
        sides = [column for column, heading in enumerate(headings) if heading in _SIDE_NAMES]
        if sorted(_SIDE_NAMES[headings[column]] for column in sides) != sorted("NESW"):
            continue
        others = [column for column, heading in enumerate(headings) if heading and column not in sides]
        table = [_cells(each, separator) if any(_fields(each)) else [] for each in lines[top + 1 :]]
        rows = [cells + [""] * (len(headings) - len(cells)) for cells in table if cells]
        needed = sides[-1] + 1 if separator else len(headings)
        if not others or 2 * sum(len(cells) >= needed for cells in table) <= len(rows):
            return lines
        ids = [column for column in others if headings[column] in _ID_NAMES]
        if len(others) == 1 and len({cells[others[0]] for cells in rows}) == len(rows):
            ids = others
        ids = [column for column in ids if all(_is_whole(cells[column]) for cells in rows)][:1]
        if ids == others:
            return lines
        kept = [
            [cells[column] if column < len(cells) else "" for column in ids + sides] for cells in [headings, *table]
        ]
        return lines[:top] + [",".join(cells) for cells in kept]
    return lines


def _cells(line: str, separator: str | None) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator), []) if separator else line.split()
    except csv.Error:
        cells = line.split(separator)
    return [cell.translate(_DECORATION).strip() for cell in cells]
