"""Declaring a key of a study: the values that it takes, and whether a resume may change it.

A key of `[search]` or `[budget]` is one field of `Search` or `BudgetRule`. The table in the study file, what a narrower
table inherits, and the comparison with a stored study all follow from that field.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import Field, fields
from enum import Enum, auto
from typing import Any

from solvers import InputError
from solvers.values.errors import match_name
from solvers.values.parameters import Parameter, parse_real

MAX_SECONDS = 1e9

Check = Callable[[object], Any]
"""From what a study file holds to the value. It raises `InputError`."""


class OnResume(Enum):
    SAME = auto()
    RAISE = auto()
    FREE_IF_TIMED = auto()
    """Under a budget in seconds, where a search can't be repeated anyway."""
    FREE = auto()


def key(check: Check, on_resume: OnResume = OnResume.SAME) -> dict[str, Any]:
    """The metadata of a field that a study file sets."""
    return {"check": check, "on_resume": on_resume}


def checks_of(kind: type) -> dict[str, Check]:
    return {each.name: each.metadata["check"] for each in fields(kind) if "check" in each.metadata}


def on_resume(field: Field[Any]) -> OnResume:
    """A field that doesn't count for equality says nothing about results."""
    return field.metadata.get("on_resume", OnResume.SAME if field.compare else OnResume.FREE)


def count(low: int, high: int) -> Check:
    return Parameter("", 0, "", low, high).check


def word(words: Iterable[str], what: str) -> Check:
    return lambda value: match_name(text(value), words, what)


switch: Check = Parameter("", False, "").check


def text(value: object) -> str:
    """Numbers count as text, since `instance = 256` needs no quotes."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"expected text, got {value!r}")
    if not str(value).strip():
        raise InputError("is empty")
    return str(value)


def duration(value: object) -> float:
    if not 0 < parse_real(value) <= MAX_SECONDS:
        raise InputError(f"must be above 0 and at most 1e9, got {value}")
    return parse_real(value)


def size(value: object) -> int:
    """Bytes. A unit is a power of 1,024 however it is spelt, as in Slurm."""
    match = re.fullmatch(r"\s*(\d{1,9}(?:\.\d+)?)\s*([mgt])(?:i?b)?\s*", str(value).lower())
    if not match or (total := int(float(match[1]) * 1024 ** (2 + "mgt".index(match[2])))) < 2**20:
        raise InputError(f'expected a size with its unit, such as "500 MB" or "2 GB", got {value!r}')
    return total


def share(value: object) -> float:
    is_percent = isinstance(value, str) and value.strip().endswith("%")
    part = parse_real(str(value).strip()[:-1]) / 100 if is_percent else parse_real(value)
    if not 0 < part < 1:
        raise InputError(f'expected a share between 0 and 1, such as 0.3 or "30%", got {value!r}')
    return part


def is_expression(value: object) -> bool:
    """Text that isn't a number."""
    try:
        float(value) if isinstance(value, str) else None
    except ValueError:
        return True
    return False
