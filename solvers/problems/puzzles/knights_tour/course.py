"""An instance: the board, whether the tour must close, and where it must start."""

import json
import re
from dataclasses import asdict, dataclass

from solvers.problems.puzzles.squares import Square, parse_size
from solvers.values.errors import InputError, match_name
from solvers.values.records import Instance

PROBLEM = "knights-tour"
FORMS = "8x8, 8x8:closed, or 8x8:start=2,3 for a start at that row and column"
MAX_SQUARES = 1_000_000

_NO_OPEN_TOUR = {(3, 3), (3, 5), (3, 6), (4, 4)}
_NO_CLOSED_TOUR = {(3, 4), (3, 6), (3, 8)}
_DEAD_STARTS = {(3, 7): {(1, 3)}, (3, 8): {(1, 2), (1, 5)}}
"""Squares that begin no tour although no general rule says so. Exhaustive search finds them."""


@dataclass(frozen=True)
class Course:
    rows: int
    cols: int
    closed: bool
    start: Square | None

    @staticmethod
    def of(instance: Instance) -> "Course":
        data = json.loads(instance.content)
        return Course(**data | {"start": data["start"] and tuple(data["start"])})

    def obstacle(self) -> str | None:
        """Why there is no tour. For closed tours these are all the cases (Schwenk 1991)."""
        short, long = sides = tuple(sorted((self.rows, self.cols)))
        if self.closed and short * long % 2:
            return "a knight changes colour with every move, so a closed tour needs an even number of squares"
        if short <= 2 and long > 1:
            return f"a knight can't reach every square of a board with a side of {short}"
        if self.closed and (short == 4 or sides in _NO_CLOSED_TOUR):
            return f"no board {'with a side of 4' if short == 4 else 'of this size'} has a closed tour"
        if sides in _NO_OPEN_TOUR:
            return "no board of this size has a tour"
        if self.start is None:
            return None
        row, col = self.start
        if short * long % 2 and (row + col) % 2:
            return "on an odd number of squares a tour must start on the corners' colour"
        if (self.rows == 4 and row in (1, 2)) or (self.cols == 4 and col in (1, 2)):
            return "on a board with a side of 4 no tour starts on the two inner lines"
        if ((row, col) if self.rows == short else (col, row)) in _DEAD_STARTS.get((short, long), ()):
            return "no tour of this board starts on that square"
        return None


def load_course(spec: str) -> Instance:
    first, *options = spec.split(":")
    size = parse_size(first)
    if size is None:
        raise InputError(f"a knights-tour instance is {FORMS}; got {spec!r}")
    rows, cols = size
    if not 1 <= rows * cols <= MAX_SQUARES:
        raise InputError(f"a board has from 1 to {MAX_SQUARES:,} squares, got {rows}x{cols}")
    closed, start, seen = False, None, set()
    for option in options:
        word, equals, value = option.partition("=")
        word = match_name(word, ("open", "closed", "start"), "option")
        if (word == "start") in seen or (equals and word != "start"):
            raise InputError(f"{spec!r}: expected at most one of open and closed, and at most one start=ROW,COL")
        seen.add(word == "start")
        if word == "start":
            start = _square(value, rows, cols)
        closed |= word == "closed"
    return Instance(PROBLEM, spec, json.dumps(asdict(Course(rows, cols, closed, start))), size=rows * cols)


def _square(text: str, rows: int, cols: int) -> Square:
    found = re.fullmatch(r"\s*([0-9]{1,9})\s*,\s*([0-9]{1,9})\s*", text)
    if not found or int(found[1]) >= rows or int(found[2]) >= cols:
        raise InputError(f"start: expected a square from 0,0 to {rows - 1},{cols - 1}, got {text!r}")
    return int(found[1]), int(found[2])
