"""Three ways to write a permutation, with exact conversions for any size.

The permutation {1,2,4,3} has the Lehmer code <1,1,2> and the rank 1. A code's digit says which of the rows still free
a column takes, counting from 1, and the last column needs none. The rank is the place in lexicographic order, from 0.
"""

import re
from bisect import bisect_left
from decimal import Decimal

from solvers.values.errors import InputError

_NUMBERS = r"\s*((?:[0-9]{1,9}(?:(?:\s*,\s*|\s+)[0-9]{1,9})*)?)\s*"
_PERMUTATION, _CODE = re.compile(rf"\{{{_NUMBERS}\}}"), re.compile(f"<{_NUMBERS}>")
_RANK = re.compile(r"rank\s*[:=]\s*([0-9]+)", re.IGNORECASE)


def to_code(permutation: list[int]) -> list[int]:
    free, code = sorted(permutation), []
    for row in permutation[:-1]:
        code.append(bisect_left(free, row) + 1)
        del free[code[-1] - 1]
    return code


def from_code(code: list[int]) -> list[int]:
    free, permutation = list(range(len(code) + 1, 0, -1)), []
    for place, digit in enumerate([*code, 1], 1):
        if not 1 <= digit <= len(free):
            raise InputError(f"digit {place} of the code must be from 1 to {len(free)}, got {digit}")
        permutation.append(free.pop(-digit))
    return permutation


def to_rank(code: list[int]) -> int:
    rank = 0
    for place, digit in enumerate(code):
        rank = rank * (len(code) + 1 - place) + digit - 1
    return rank


def from_rank(rank: int, n: int) -> list[int]:
    code = []
    for base in range(2, n + 1):
        rank, digit = divmod(rank, base)
        code.append(digit + 1)
    if rank:
        raise InputError(f"the rank of {n} queens must be from 0 to {n}! - 1")
    return code[::-1]


def fitness(n: int, attacks: int) -> float:
    """From 100 for a solution down to 1 where every pair of queens attacks."""
    pairs = max(n * (n - 1) // 2, 1)
    return 100 * pairs / (pairs + 99 * attacks)


def read(text: str, n: int | None) -> list[int] | None:
    """The rows, from 0, that `{1,2,4,3}`, `<1,1,2>` or `rank:1` stands for. None for any other text."""
    if found := _PERMUTATION.fullmatch(text):
        permutation = _numbers(found[1])
        if sorted(permutation) != list(range(1, len(permutation) + 1)):
            raise InputError(f"a permutation in braces holds each number from 1 to {len(permutation)} once")
    elif found := _CODE.fullmatch(text):
        permutation = from_code(_numbers(found[1]))
    elif found := _RANK.fullmatch(text):
        if n is None:
            raise InputError("--instance is needed to read a rank")
        permutation = from_code(from_rank(int(Decimal(found[1])), n))  # `int` alone refuses thousands of digits
    else:
        return None
    return [row - 1 for row in permutation]


def _numbers(text: str) -> list[int]:
    return [int(word) for word in text.replace(",", " ").split()]


def spell(rows: list[int]) -> str:
    """The three encodings of rows that are all different."""
    permutation = [row + 1 for row in rows]
    code = to_code(permutation)
    return f"{{{','.join(map(str, permutation))}}}  <{','.join(map(str, code))}>  rank:{to_rank(code)}"
