"""What a table's cell may mean as a number."""

import re
from functools import lru_cache

_MISSING = frozenset(
    ("", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "?", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "unknown")
)
_GROUPING = " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\N{RIGHT SINGLE QUOTATION MARK}_"
_BY_DECIMAL_SIGN = {
    sign: re.compile(
        rf"([-+]?(?:[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+|\d+|(?=[{sign}]\d)))(?:[{sign}](\d*))?([eE][-+]?\d+)?",
        re.ASCII,
    )
    for sign, other in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return bool(readings(cell))


@lru_cache(maxsize=4096)
def readings(cell: str) -> dict[str, float]:
    """Its value under each decimal sign that it allows. Stars, which mark proven optima, don't count."""
    cell = cell.replace("\N{MINUS SIGN}", "-").strip("* ")
    if re.fullmatch(r"(?i)[-+]?inf(inity)?", cell):
        return dict.fromkeys(_BY_DECIMAL_SIGN, float(cell))
    found = {}
    for sign, pattern in _BY_DECIMAL_SIGN.items():
        if match := pattern.fullmatch(cell):
            whole = re.sub(r"[^-\d]", "", match[1])
            found[sign] = float(f"{whole}.{match[2] or 0}{match[3] or ''}")
    return found
