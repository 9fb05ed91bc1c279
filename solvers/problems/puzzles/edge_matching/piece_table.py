"""The numbers of a piece file and their layout: its header, its ids, and a piece or a board's row a line."""

import csv
import re
import reprlib
import unicodedata
from collections import Counter
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Table:
    """One row of four values for each piece, and what the file says about itself."""

    rows: list[Row]
    shape: tuple[int, int] | None
    order: str | None
    notes: tuple[str, ...]
    header: tuple[int, ...] = ()
    pieces_a_line: int = 1


def read_table(text: str) -> Table:
    rows, order = numeric_rows(text)
    header, rows = _split_header(rows)
    if not rows:
        raise InputError("no pieces found: expected one piece a line, as four colour numbers")
    pieces_a_line = pieces_on_each_line(rows)
    rows = _columns(rows) if pieces_a_line == 1 else _split_into_pieces(rows)
    notes = []
    shape = None
    if len(header) == 4 and len(rows[0].values) == 5:
        # TheSil's edge_puzzle format: height, width and two colour counts, then id, east, south, west, north.
        shape, order = (header[0], header[1]), order or "ESWN"
    elif len(header) > 1:
        shape = header[1], header[0]
    elif header and header[0] != len(rows):
        shape = header[0], header[0]
    if shape and not all(1 <= side <= MAX_SIDE for side in shape):
        raise InputError(
            f"the header {' '.join(map(str, header))} is neither the number of pieces ({len(rows)}) "
            f"nor a board size up to {MAX_SIDE}x{MAX_SIDE}"
        )
    if len(rows[0].values) == 5:
        rows, note = _without_ids(rows)
        notes.append(note)
    return Table(rows, shape, order, tuple(notes), tuple(header), pieces_a_line)


def pieces_on_each_line(rows: list[Row]) -> int:
    """Several where the lines are the rows of a board."""
    usual = Counter(len(row.numbers) for row in rows).most_common(1)[0][0]
    if usual < 8 or usual % 4:
        return 1
    for row in rows:
        if len(row.numbers) != usual:
            raise InputError(f"line {row.line}: expected {usual} numbers as on the other lines, got {len(row.numbers)}")
    return usual // 4


def _split_into_pieces(rows: list[Row]) -> list[Row]:
    if sum(len(row.numbers) for row in rows) > 4 * MAX_SIDE**2:
        raise InputError(f"more than the limit of {MAX_SIDE**2} pieces ({MAX_SIDE}x{MAX_SIDE})")
    return [Row(row.line, four) for row in rows for four in zip(*[iter(row.numbers)] * 4, strict=True)]


def _split_header(rows: list[Row]) -> tuple[list[int], list[Row]]:
    """Take the board's size off the top. Where borders are blank, `3,5,,` may be a size or a corner piece."""
    if len(rows) < 2:
        return [], rows
    first, rest = rows[0].numbers, rows[1:]
    if len(first) == 1 and len(rest[0].numbers) == 1 and len(rest[0].values) == 1:
        return first + rest[0].numbers, rest[1:]
    lengths = Counter(len(row.numbers) for row in rest)
    full = max(lengths)
    if full >= 5 and len(first) == 4:
        ids = [row.values[0] for row in rest]
        is_header = rows[0].values[0] in ids and len(set(ids)) > len(ids) / 2
    elif len(first) > 2:
        is_header = len(first) == 3 and min(lengths) >= 4 and first[0] * first[1] == len(rest)
    elif len(rows[0].values) <= 2 < len(rest[0].values) and min(len(row.values) for row in rest) > 2:
        is_header = True
    else:
        # With blank borders, it is a piece if the rest lacks one of the four corners, or one of a strip's two ends.
        shortest = min(lengths)
        is_header = shortest >= 4 or len(first) < shortest or lengths[shortest] >= (4 if shortest > 1 else 2)
    return (first, rest) if is_header else ([], rows)


def _columns(rows: list[Row]) -> list[Row]:
    """Bring all rows to one width, 4 or 5. A blank is padding unless it stands in place of a number."""
    lengths = Counter(len(row.numbers) for row in rows)
    usual = lengths.most_common(1)[0][0]
    ragged = sum(len(row.numbers) != usual and len(row.values) > 1 for row in rows)
    delimited = sum(None in row.values for row in rows)
    if not delimited or (usual >= 4 and (ragged < 4 or delimited < 3)):
        width = 5 if usual == 5 else 4
        for row in rows:
            if len(row.numbers) != width:
                what = "an id and four colours" if width == 5 else "four colours"
                raise InputError(f"line {row.line}: expected {what}, got {len(row.numbers)} numbers")
        return [Row(row.line, tuple(row.numbers)) for row in rows]

    used = Counter(column for row in rows for column, value in enumerate(row.values) if value is not None)
    start = max(0, min(min(used), max(used) - 3))
    firsts = {row.values[start] if start < len(row.values) else None for row in rows}
    numbered = firsts == set(range(1, len(rows) + 1)) and all(len(row.values) >= start + 5 for row in rows)
    width = 5 if used[start + 4] > 1 or numbered else 4
    for row in rows:
        if any(value is not None for value in row.values[start + width :]):
            raise InputError(f"line {row.line}: has more fields than the {width} of the other pieces")
    return [Row(row.line, (*row.values[start:], *[None] * width)[:width]) for row in rows]


def _without_ids(rows: list[Row]) -> tuple[list[Row], str]:
    """Drop the id column, and order the pieces by it, so that sorting a spreadsheet doesn't renumber them."""
    for column, place in ((0, "first"), (4, "last")):
        by_id = {row.values[column]: row for row in rows}
        if len(by_id) == len(rows) and None not in by_id:
            ordered = sorted(rows, key=lambda row: row.values[column] or 0)
            pieces = [Row(row.line, row.values[:column] + row.values[column + 1 :]) for row in ordered]
            return pieces, f"the {place} column holds ids; piece 1 is the one with id {ordered[0].values[column]}"
    lines: dict[int | None, int] = {}
    row = next(row for row in rows if row.values[0] is None or lines.setdefault(row.values[0], row.line) != row.line)
    fault = "has none" if row.values[0] is None else f"repeats the id {row.values[0]} of line {lines[row.values[0]]}"
    raise InputError(f"line {row.line}: five columns mean an id and four colours, but this piece {fault}")
