"""Files that list instances. A line may have a remark or further cells, and the first may be a heading."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from solvers import InputError
from solvers.problems.instance_sets import files_named, has_file_ending, located
from solvers.values.text import read_text
from studies.reading.tables import is_name_heading

_CELL = re.compile(r'\s*(?:"([^"]*)"\s*|([^,;\t]*))(?:[,;\t]|$)')
_UNNAMED_COLUMN = ("x", "V1", "0")
"""What R and pandas write over a column that has no name."""
_NUMBERED_ROW = re.compile(r'(?:\d+[,;\t]|"\d+"[,;\t ])(?:"(?P<quoted>(?:[^"]|"")+)"|(?P<bare>.+))')


class Entry(NamedTuple):
    line: int
    spec: str
    base: Path
    names_files: bool
    rest_ignored: bool = False


def read_list(path: Path, study_folder: Path, notes: list[str]) -> list[Entry]:
    """A name is relative to the list, or else to the study."""
    entries, lines = [], read_text(path).split("\n")
    for number, line in enumerate(lines, 1):
        if (text := _without_remark(line)) and not (number == 1 and re.fullmatch(r'"?sep=.?"?', text)):
            try:
                entries.append(_entry(number, line.strip(), text, [path.parent, study_folder]))
            except InputError as error:
                raise InputError(f"{path}, line {number}: {error}") from None
    start = next((place for place, entry in enumerate(entries) if entry.names_files), None)
    if entries and start is None:
        entries = _words_below_heading(path, entries, lines[entries[0].line - 1], notes)
    elif start and _is_heading_of_files(heading := entries[start - 1]):
        del entries[:start]  # With any titles above it.
        notes.append(f"{path.name}, line {heading.line}: {heading.spec} is taken as a heading.")
    if not entries:
        raise InputError(f"{path}: it lists no instances")
    if cut := next((entry for entry in entries if entry.rest_ignored), None):
        notes.append(f"{path.name}, line {cut.line}: the instance is the file {cut.spec}. Other cells are ignored.")
    return entries


def check_unmixed(entries: list[Entry], path: Path) -> None:
    """For a problem that takes words, so that a misspelt name doesn't become an instance."""
    file = next((entry for entry in entries if entry.names_files), None)
    for entry in (entry for entry in entries if not entry.names_files):
        place = f"{path}, line {entry.line}"
        if file:
            raise InputError(
                f"{place}: {entry.spec} names no file, though line {file.line} does. Put # before a title, and "
                "give words among files in the study, as { text = ... }"
            )
        if (name := _parts(entry.spec)[0]) != entry.spec and has_file_ending(name):
            raise InputError(
                f"{place}: {located(name, entry.base)}: no such file. "
                "To pass the solver the line's very words, write them in the study as { text = ... }"
            )


def _without_remark(line: str) -> str:
    """Also without the empty cells around it."""
    before = re.match(r'(?:"[^"]*"|[^#]|(?<=\S)#)*', line)
    return (before[0] if before else line).strip(" \t,;")


def _entry(number: int, line: str, text: str, bases: list[Path]) -> Entry:
    text = text[1:-1] if re.fullmatch(r'"[^"]+"', text) else text
    for spec in dict.fromkeys((line, text)):
        for base in bases:
            if files_named(spec, base):
                return Entry(number, spec, base, names_files=True)
    words = list(re.finditer(r"\S+", text))
    beginnings = [text[: word.end()] for word in words[1:12]]
    found = {
        part: base
        for base in reversed(bases)
        for part in (*_parts(text), *beginnings)
        if os.path.isfile(located(part.replace("\\", "/"), base))  # noqa: PTH113 (Path.is_file raises on long text)
    }
    if len(found) > 1:
        raise InputError(f"it names several files ({', '.join(found)}), but an instance is one")
    for part, base in found.items():
        return Entry(number, part, base, names_files=True, rest_ignored=True)
    return Entry(number, text, bases[0], names_files=False)


def _cells(text: str) -> list[str]:
    return [cell for match in _CELL.finditer(text) if (cell := (match[1] or match[2] or "").strip())]


def _parts(text: str) -> list[str]:
    """Its cells, or else its words."""
    if len(cells := _cells(text)) > 1:
        return cells
    return [quoted or word for quoted, word in re.findall(r'"([^"]+)"|(\S+)', text)] or [text]


def _is_heading_of_files(entry: Entry) -> bool:
    return any(is_name_heading(part) or part in _UNNAMED_COLUMN for part in _cells(entry.spec) + _parts(entry.spec))


def _words_below_heading(path: Path, entries: list[Entry], first_line: str, notes: list[str]) -> list[Entry]:
    """Also without the numbers that R and pandas give the rows."""
    first, *rest = entries
    cells, place = _cells(first.spec), f"line {first.line}"
    rows = [row for entry in rest if (row := _NUMBERED_ROW.fullmatch(entry.spec))]
    over_numbers = re.match(r'("")?[,;\t]', first_line) or (
        re.fullmatch(r'"[^"]+"\s*', first_line) and all(entry.spec.startswith('"') for entry in rest)
    )
    numbered = over_numbers and rest and len(rows) == len(rest)
    by_r = first_line.startswith(('"x"', '"V1"'))
    if not (numbered or by_r or any(map(is_name_heading, cells))):
        if first.spec in _UNNAMED_COLUMN and rest and rest[0].spec not in ("1", "y", "V2"):
            notes.append(
                f"{path.name}, {place}: {first.spec} is taken as an instance. If pandas or R wrote it as a heading, "
                "delete it."
            )
        return entries
    if rest and (len(cells) > 1 or re.fullmatch(r'"[^"]*"( "[^"]*")+', first.spec)):
        raise InputError(
            f"{path}, {place}: it has several columns, and line {rest[0].line} names no file. "
            "A list of words has one instance on each line, and nothing else"
        )
    ignored = ", and the rows' numbers are ignored" if numbered else ""
    notes.append(f"{path.name}, {place}: {first_line.strip()} is taken as a heading{ignored}.")
    if not numbered:
        return rest
    words = [row["bare"] or row["quoted"].replace('""', '"') for row in rows]
    return [entry._replace(spec=spec) for entry, spec in zip(rest, words, strict=True)]
