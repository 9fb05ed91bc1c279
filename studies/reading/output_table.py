"""An arm's `output`: how to read a program that prints no JSON."""

from difflib import get_close_matches
from typing import Any

from solvers import InputError
from solvers.runners.judging import MOST_METRICS
from solvers.runners.output import Output, check_pattern
from solvers.values.errors import at, canonical
from solvers.values.parameters import Parameter

_CODES = ("solved_codes", "unsolved_codes")
_KEYS = (*_CODES, "cost", "score", "seconds", "evaluations", "solved", "trace")
_CODE = Parameter("", 0, "", high=255)


def read_output(table: dict[str, Any]) -> Output:
    """A key that isn't ours names a further number."""
    codes: dict[str, Any] = {}
    patterns: dict[str, str] = {}
    for spelling, value in table.items():
        key = next((key for key in _KEYS if canonical(key) == canonical(spelling)), spelling)
        with at(key):
            if key not in _KEYS and (near := get_close_matches(key, _KEYS, 1, 0.85 if isinstance(value, str) else 0.6)):
                raise InputError(f"unknown key: did you mean {near[0]!r}?")
            if key in _CODES:
                codes[key] = tuple(sorted(map(_CODE.check, value if isinstance(value, list) else [value])))
            elif isinstance(value, str) and key != "solution":
                check_pattern(key, value)
                patterns[key] = value
            else:
                raise InputError(f"expected a pattern that picks a number, got {value!r}")
    if both := set(codes.get("solved_codes", ())) & set(codes.get("unsolved_codes", ())):
        raise InputError(f"exit code {min(both)} is among both the solved and the unsolved")
    if len(patterns.keys() - _KEYS) > MOST_METRICS:
        raise InputError(f"it may pick at most {MOST_METRICS} further numbers")
    return Output(**codes, patterns=patterns)
