"""Tables as people keep them: with titles and index columns, any separator and either decimal sign."""

import csv
import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from solvers import InputError
from solvers.values.errors import canonical
from solvers.values.text import read_text
from studies.reading.instance_names import InstanceNames
from studies.reading.numerals import is_missing, is_number, readings

_SEPARATORS = "\t;|,"
_SPACES = " "
_SAMPLE = 200
"""The layout is told from this many lines."""
_NAME_HEADING = re.compile(r"(?i)(instances?|inst|problems?|files?|names?|id|benchmarks?)([ _.-]?(name|id|path))?")
_FENCE = re.compile(r"\s*(`{3,}|~{3,})\s*\w*\s*")
"""Markdown's, around code."""
_INDEX_HEADING = re.compile(r"(?i)|#|x|index|nr?o?\.|\.\.\.1|unnamed: 0(\.\d)?")


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    """Empty if it has none."""
    place: int
    """In the file, from 1."""
    cells: Sequence[str]

    def __str__(self) -> str:
        return f'column "{self.heading}"' if self.heading else f"column {self.place}"

    @cached_property
    def is_numeric(self) -> bool:
        """Whether at least half of the cells that hold something are numbers."""
        return _mostly_numbers(self.cells)

    @cached_property
    def decimal_signs(self) -> set[str]:
        """Those that some cell proves, as `1,5` and `1.234.567` prove the comma."""
        return {next(iter(each)) for each in map(readings, set(self.cells)) if len(each) == 1}


@dataclass(frozen=True)
class Table:
    path: Path
    columns: Sequence[Column]
    """Without the empty ones, and without those that only number the rows."""
    lines: Sequence[int]
    """Each row's line in the file."""
    has_headings: bool
    separator: str
    index: Column | None = None
    """The column that numbers the rows, as pandas and R write it."""

    def fault(self, row: int, reason: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {reason}")

    def column(self, *headings: str) -> Column | None:
        """The column under the first of these headings that the table has. Case and `-` against `_` don't matter."""
        for heading in headings:
            found = [each for each in self.columns if canonical(each.heading) == canonical(heading)]
            if len(found) > 1:
                raise InputError(f"{self.path}: columns {found[0].place} and {found[1].place} are both {heading!r}")
            if found:
                return found[0]
        return None

    def numbers(
        self, column: Column, rows: Iterable[int] | None = None, *, infinite: bool = False
    ) -> list[float | None]:
        """The numbers in these rows, or in all. An empty cell, `NA` and the like are None."""
        known: dict[str, float | None] = {}
        sign = self._decimal_sign(column)

        def number(row: int) -> float | None:
            if (cell := column.cells[row]) not in known:
                try:
                    known[cell] = _number(cell, sign, infinite)
                except InputError as error:
                    raise self.fault(row, f"{column}: {error}") from None
            return known[cell]

        return [number(row) for row in (range(len(self.lines)) if rows is None else rows)]

    def rows_of(self, instances: Collection[str]) -> tuple[Column, dict[str, list[int]]]:
        """The column that names the instances, and the rows of each instance that it names."""
        names = InstanceNames(instances)
        columns = [*self.columns, *([self.index] if self.index else [])]
        counts = {column: sum(cell in names for cell in set(column.cells)) for column in columns}
        column = max(columns, key=lambda each: (counts[each] and is_name_heading(each.heading), counts[each]))
        if not counts[column]:
            cells = " | ".join(each.cells[0] for each in self.columns[:6])
            raise InputError(
                f"{self.path}: it names none of the instances, such as {next(iter(instances))}. "
                f"Line {self.lines[0]} reads: {cells}"
            )
        by_cell: dict[str, list[int]] = {}
        for row, cell in enumerate(column.cells):
            by_cell.setdefault(cell, []).append(row)
        try:
            matches = names.match(by_cell)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        return column, {name: sorted(row for cell in cells for row in by_cell[cell]) for name, cells in matches.items()}

    def _decimal_sign(self, column: Column) -> str | None:
        """What decides a cell such as `27,591`: the column's other cells, the other columns, or the separator."""
        signs = column.decimal_signs or {
            sign for each in self.columns if each.is_numeric for sign in each.decimal_signs
        }
        if signs:
            return next(iter(signs)) if len(signs) == 1 else None
        marks = {mark for cell in set(column.cells) for mark in ".," if mark in cell and readings(cell)}
        whole = [cell.lstrip("+-") for cell in set(column.cells) if re.fullmatch(r"[-+]?\d+", cell)]
        if len(marks) == 1 and any(len(cell) > 3 for cell in whole):
            return marks.pop()  # The column doesn't group its thousands.
        if self.separator == ",":
            return "."
        # Spreadsheets write tabs and semicolons in every locale, and 845 beside 27.591 suggests grouped thousands.
        return None if "," in marks or self.separator == ";" or (self.separator == "\t" and whole) else "."


def _number(cell: str, sign: str | None, infinite: bool) -> float | None:
    if is_missing(cell):
        return None
    found = readings(cell)
    if not found or not (infinite or all(map(math.isfinite, found.values()))):
        raise InputError(f"expected a number, got {cell!r}")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if sign is None:
        small, large = sorted(found.values(), key=abs)
        raise InputError(f"{cell} may mean {large:.0f} or {small:.3f}: write {large:.0f} or {small:.4f}")
    return found[sign]


class _Row(NamedTuple):
    line: int
    cells: list[str]
    quoted: bool = False
    """Whether it begins with a quote."""

    @property
    def width(self) -> int:
        """Up to its last cell that holds something."""
        return max((place for place, cell in enumerate(self.cells, 1) if cell), default=0)


def read_table(path: Path, instances: Iterable[str] = ()) -> Table:
    """The names of `instances`, if the table is about those, help to tell rows from headings and names from cells."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods") and path.exists():
        raise InputError(f"{path}: a workbook can't be read: save the sheet as CSV")
    names = InstanceNames(instances)
    lines = ["" if _FENCE.fullmatch(line) else line for line in read_text(path).split("\n")]
    stated = re.fullmatch(r'"?sep=(.)"?\s*', lines[0])
    if stated:
        lines[0] = ""
    separator = stated[1] if stated else _separator(lines, names)
    rows = _split(path, lines, separator, names)
    if not rows:
        raise InputError(f"{path}: it holds no table")
    start, has_headings = _start(rows[:_SAMPLE], separator, names)
    first, body = rows[start], rows[start + has_headings :]
    headings = first.cells if has_headings else _headings_in_comment(lines[: first.line - 1], first, separator)
    body = [row for row in body if row.cells != headings]
    if not body:
        raise InputError(f"{path}, line {first.line}: no rows follow the headings")
    if has_headings and _lacks_heading_of_row_names(first, body):
        headings = ["", *headings]
    if has_headings and separator != _SPACES and (joined := _joined_headings(headings, body, names)):
        headings, body = joined, body[1:]
    columns = _columns(path, headings, body, separator)
    indices = _indices(columns, bool(headings))
    kept = [each for each in columns if each not in indices]
    return Table(path, kept, [row.line for row in body], bool(headings), separator, next(iter(indices), None))


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def is_name_heading(cell: str) -> bool:
    return _NAME_HEADING.fullmatch(cell) is not None


def _mostly_numbers(cells: Iterable[str]) -> bool:
    filled = list(islice((cell for cell in cells if not is_missing(cell)), 10 * _SAMPLE))
    return bool(filled) and 2 * sum(map(is_number, filled)) >= len(filled)


def _separator(lines: list[str], names: InstanceNames) -> str:
    """The one that the most lines have."""
    sample = list(islice((line for line in lines if line.strip() and not _is_comment(line)), _SAMPLE))
    counts: Counter[str] = Counter(dict.fromkeys(_SEPARATORS, 0))
    spaced_widths: Counter[int] = Counter()
    for line in sample:
        bare = re.sub(r'"[^"]*"|\s#.*', '""', line).strip(" ")
        marks = {mark for mark in _SEPARATORS if mark in bare}
        words = _words(line, names)
        only_in_numbers = not re.search(r"(?<!\d),|,(?!\d)", bare)
        after_a_name = len(words) > 1 and words[0] in names and line.partition(",")[0] not in names
        if only_in_numbers and (len(marks) > 1 or after_a_name):
            marks.discard(",")
        counts.update(marks)
        in_a_table = "\t" in marks or any(is_number(word) or is_name_heading(word) for word in words)
        if len(words) > 1 and in_a_table and only_in_numbers and not marks & set(";|"):
            spaced_widths[len(words)] += 1
    separator = max(_SEPARATORS, key=counts.__getitem__)
    spaced = max(spaced_widths.values(), default=0)
    aligned = separator == "\t" and spaced == len(sample) and len({line.count("\t") for line in sample}) > 1
    return _SPACES if aligned or spaced > counts[separator] or not counts[separator] else separator


def _words(line: str, names: InstanceNames) -> list[str]:
    """The cells of a line that spaces, a colon or `=` separate. A remark may follow them."""
    found = list(re.finditer(r'"([^"]*)"|\S+', re.sub(r"\s+(#.*|\([^()]*\)\s*)$", "", line.rstrip())))
    words = [each[0] if each[1] is None else each[1] for each in found]
    for count in range(min(len(words) - 1, 12), 1, -1):
        if (name := line[found[0].start() : found[count - 1].end()].rstrip(":=")) in names:
            words[:count] = [name]
            break
    if len(words) == 1 and (pair := re.fullmatch(r"(.+)[:=]([^:=/\\]+)", words[0])):
        return [pair[1], pair[2]]
    return [word.strip(":=") for word in words if word not in (":", "=")]


def _split(path: Path, lines: list[str], separator: str, names: InstanceNames) -> list[_Row]:
    """The rows that hold something. A quoted cell may span lines."""
    lines = ["" if _is_comment(line) else line for line in lines]
    if separator == _SPACES:
        rows = [_Row(number, _words(line, names), line.startswith('"')) for number, line in enumerate(lines, 1)]
    else:
        reader = csv.reader((line + "\n" for line in [*lines, "", ""]), delimiter=separator, skipinitialspace=True)
        rows, number = [], 1
        try:
            for cells in reader:
                if reader.line_num > max(number, len(lines)):
                    raise csv.Error("a quote is never closed")
                text = lines[number - 1] if cells else ""
                rows.append(_Row(number, [cell.strip() for cell in cells], text.startswith('"')))
                number = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    return [row for row in rows if any(cell.strip("-=:+") for cell in row.cells)]


def _start(rows: list[_Row], separator: str, names: InstanceNames) -> tuple[int, bool]:
    """Which row comes first after the titles, and whether it is one of headings."""
    widths = Counter(row.width for row in reversed(rows))
    width = max(widths, key=lambda each: (each > 1, widths[each]))
    full = [row for row in rows if row.width == width]
    later = full[len(full) // 2 :]
    numeric = [place for place in range(width) if _mostly_numbers(row.cells[place] for row in later)]

    def words_over_numbers(row: _Row) -> list[bool]:
        cells = row.cells + [""] * width
        return [not is_number(cells[place]) and not is_missing(cells[place]) for place in numeric if place or cells[0]]

    def names_an_instance(row: _Row) -> bool:
        return any(cell in names for cell in row.cells[:2] if cell is row.cells[0] or not is_number(cell))

    def is_title(row: _Row, following: _Row) -> bool:
        if names_an_instance(row):
            return False
        if separator == _SPACES and row.width != width:
            return not _lacks_heading_of_row_names(row, full)
        if width > 1 and sum(map(bool, row.cells)) == 1 and (row.cells[0] or width > 2):
            return row.width < width and not _lacks_heading_of_row_names(row, full)
        over = words_over_numbers(following)
        if names_an_instance(following) or not (all(over) if over else any(map(is_name_heading, following.cells))):
            return False
        if any(map(is_name_heading, row.cells)):
            return False
        return (
            separator == _SPACES or row.width < following.width or following.line > row.line + 1 or " " in row.cells[0]
        )

    start = 0
    while start + 1 < len(rows) and is_title(rows[start], rows[start + 1]):
        start += 1
    row = rows[start]
    if any(map(is_name_heading, row.cells)) and (any(words_over_numbers(row)) or not names_an_instance(row)):
        return start, True
    if names_an_instance(row):
        return start, False
    over_row_names = not row.cells[0] and any(each.cells[0] for each in later)
    over_row_names |= _lacks_heading_of_row_names(row, full)
    return start, over_row_names or not numeric or any(words_over_numbers(row))


def _headings_in_comment(lines: list[str], first: _Row, separator: str) -> list[str]:
    """NumPy and gnuplot put `#` before the headings."""
    if separator == _SPACES or not lines or not _is_comment(lines[-1]):
        return []
    cells = [cell.strip(' "') for cell in lines[-1].lstrip().removeprefix("#").split(separator)]
    return cells if len(cells) == len(first.cells) and not any(map(is_number, cells)) else []


def _joined_headings(upper: list[str], body: list[_Row], names: InstanceNames) -> list[str] | None:
    """If the first row holds headings too, under cells that a spreadsheet has merged or that pandas repeats."""
    lower, rows = body[0].cells, body[1:_SAMPLE]
    if any(is_number(cell) or cell in names for cell in lower if cell):
        return None
    joined, group, merged = [], "", False
    for place, (above, below) in enumerate(zip_longest(upper, lower, fillvalue="")):
        if group and above in ("", group) and not is_missing(below):
            merged |= _mostly_numbers(row.cells[place] for row in rows if place < len(row.cells))
        else:
            group = above
        joined.append(" ".join(dict.fromkeys(filter(None, (group, below)))))
    return joined if merged else None


def _counts(cells: Sequence[str]) -> bool:
    return any(all(cell == str(number) for number, cell in enumerate(cells, start)) for start in (0, 1))


def _lacks_heading_of_row_names(first: _Row, body: list[_Row]) -> bool:
    """As in R's `write.table`."""
    if any(len(row.cells) != len(first.cells) + 1 for row in body) or not any(row.cells[-1] for row in body):
        return False
    quoted = all(row.quoted for row in [first, *body]) and not is_name_heading(first.cells[0])
    return quoted or _counts([row.cells[0] for row in body])


def _columns(path: Path, headings: list[str], body: list[_Row], separator: str) -> list[Column]:
    width = len(headings or body[0].cells)
    headed = _Row(0, headings).width or width
    for row in body:
        fewer = separator == _SPACES and 1 < len(row.cells) < width
        if fewer or any(row.cells[width:]) or any(map(is_number, row.cells[headed:])):
            advice = ". A number with a comma needs quotes" if separator == "," else ""
            than = "there are headings" if headings else f"line {body[0].line}"
            raise InputError(
                f"{path}, line {row.line}: it has {'fewer' if fewer else 'more'} cells than {than}{advice}"
            )
        row.cells.extend([""] * (width - len(row.cells)))
    columns = [
        Column(headings[place] if headings else "", place + 1, [row.cells[place] for row in body])
        for place in range(width)
    ]
    return [column for column in columns if column.heading or any(column.cells)]


def _indices(columns: list[Column], has_headings: bool) -> list[Column]:
    """The first columns, if they number the rows and leave a table without them."""
    found = []
    for column in columns[:-2]:
        numbers = all(map(str.isdecimal, column.cells)) and len(set(column.cells)) == len(column.cells)
        unnamed = has_headings and (not column.heading or column.heading.startswith("Unnamed"))
        if not (_INDEX_HEADING.fullmatch(column.heading) and numbers and (unnamed or _counts(column.cells))):
            break
        found.append(column)
    return found
