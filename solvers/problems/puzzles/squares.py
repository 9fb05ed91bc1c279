"""Reading sizes and squares, for puzzles that are played on a grid."""

import re
import reprlib
from typing import Any

from solvers.values.errors import InputError

Square = tuple[int, int]

_SIZE = re.compile(r"\s*([0-9]{1,18})\s*[x\u00d7*]\s*([0-9]{1,18})\s*", re.IGNORECASE)
_FARTHEST = 10**9


def parse_size(text: str) -> tuple[int, int] | None:
    """The rows and columns in a text such as `5x12`, if it is one."""
    found = _SIZE.fullmatch(text)
    return (int(found[1]), int(found[2])) if found else None


def as_squares(value: Any, place: str) -> list[Square]:
    """A JSON list of `[row, col]`, once it is checked to be one."""
    if not isinstance(value, list):
        raise InputError(f"{place}: expected a list of [row, col], got {reprlib.repr(value)}")
    for number, item in enumerate(value, 1):
        if not (isinstance(item, list) and len(item) == 2 and all(type(x) is int and abs(x) < _FARTHEST for x in item)):
            raise InputError(f"{place}, square {number}: expected [row, col], got {reprlib.repr(item)}")
    return [(row, col) for row, col in value]
