"""Numbers, names and commands as a reader sees them, the same in every output."""

import math
import os
import shlex
import shutil
import sys
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

MISSING = "-"


def number(value: float | None) -> str:
    """A measured figure, to at least three digits that matter."""
    if value is None or _is_missing(value):
        return MISSING
    size = abs(value)
    if size >= 1e15 or 0 < size < 1e-4:
        return f"{value:.2e}"
    if size < 1:
        return max(f"{value + 0.0:.2f}", f"{value:.3g}", key=len)
    return f"{value:,.{0 if size >= 1e5 else 1 if size >= 1e3 else 2}f}"


def plain(value: Any) -> str:
    """A count, an extreme or a parameter: whole numbers get no decimals."""
    if _is_missing(value):
        return MISSING
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{int(value):,}" if float(value).is_integer() and abs(value) < 1e15 else f"{value:.6g}"
    return str(value)


def extreme(value: float | None) -> str:
    """One run's figure, which is often whole."""
    return plain(value) if value is not None and float(value).is_integer() else number(value)


def span(low: float | None, high: float | None) -> str:
    return MISSING if _is_missing(low) else f"{number(low)} to {number(high)}"


def share(value: float) -> str:
    """Never rounds to none or all."""
    percent = 100 * value
    return f"{percent:.0f}%" if percent in (0, 100) else f"{min(max(percent, 0.1), 99.9):.1f}%".replace(".0%", "%")


def p_value(p: float | None) -> str:
    if p is None or _is_missing(p):
        return MISSING
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def p_phrase(p: float) -> str:
    return f"p {p_value(p)}" if p < 0.001 else f"p = {p_value(p)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def printable(text: str) -> str:
    """Control characters, with which a name could steer a terminal or break a line, are spelled out."""
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in text)


def _is_missing(value: object) -> bool:
    """Without pandas, which `status` has no other use for."""
    return value is None or (isinstance(value, float) and math.isnan(value))


def command_line(*arguments: object) -> str:
    """A command of ours, to paste into a shell."""
    return shlex.join([_python(), "-m", "sweep", *map(_word, arguments)])


def _python() -> str:
    """`python` only where that is this Python: the shell may not have our virtual environment active."""
    found = shutil.which("python")
    if found and Path(found).parent == Path(sys.executable).parent:
        return "python"
    relative = os.path.relpath(sys.executable)
    return relative if os.sep in relative and not relative.startswith("..") else sys.executable


def _word(argument: object) -> str:
    text = str(argument)
    return f"./{text}" if isinstance(argument, Path) and text.startswith("-") else text
