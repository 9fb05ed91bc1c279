"""Reading a program's answer from what it printed."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from solvers.values.errors import InputError

TRACE_GROUPS = ("cost", "score", "seconds", "evaluations")

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?|nan)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,_']\d{3})+(\.\d*)?")
_COLOUR = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


class Passage(NamedTuple):
    """Whole lines of standard output, and the CPU time by which they had been printed."""

    text: str
    seconds: float


@dataclass(frozen=True)
class Output:
    """An arm's `output` table."""

    solved_codes: tuple[int, ...] = ()
    unsolved_codes: tuple[int, ...] = ()
    patterns: dict[str, str] = field(default_factory=dict)
    """By what they pick out: `cost`, `score`, `seconds`, `evaluations`, `solved`, `trace`, or a further number."""

    def accepts(self, code: int) -> bool:
        return code == 0 or code in self.solved_codes or code in self.unsolved_codes

    def read(self, passages: Sequence[Passage], errors: str, code: int | None) -> dict[str, Any]:
        """What each pattern finds in standard output, or else in standard error. The code is None if we ended it."""
        printed = "".join(passage.text for passage in passages)
        answer: dict[str, Any] = {}
        for key, pattern in self.patterns.items():
            if key == "trace":
                continue
            match = _last_match(pattern, printed) or _last_match(pattern, errors)
            if key == "solved":
                answer[key] = match is not None
            elif match:
                answer[key] = _captured(match, key)
        if "trace" in self.patterns:
            answer["trace"] = points = [*self._points(passages)] or [*self._points([Passage(errors, math.nan)])]
            for key, best in (("cost", min), ("score", max)):
                if points and key in points[0]:
                    answer.setdefault(key, best(point[key] for point in points))
        if self.solved_codes or code in self.unsolved_codes:
            answer["solved"] = code in self.solved_codes or answer.get("solved", False)
        return answer

    def _points(self, passages: Sequence[Passage]) -> Iterator[dict[str, float]]:
        pattern = re.compile(self.patterns["trace"], re.MULTILINE)
        for text, seconds in passages:
            for match in pattern.finditer(text):
                named = {name: parse_number(value, "trace") for name, value in match.groupdict().items() if value}
                point = named if pattern.groupindex else {"cost": _captured(match, "trace")}
                if "cost" in point or "score" in point:
                    yield point if math.isnan(seconds) else {"seconds": seconds} | point


def check_pattern(key: str, pattern: str) -> None:
    try:
        compiled = re.compile(pattern, re.MULTILINE)
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(f"not a regular expression: {error}") from None
    if "\b" in pattern:
        raise InputError("it holds a backspace: write a pattern in single quotes, which keep backslashes")
    names = set(compiled.groupindex)
    if key == "trace" and (names or compiled.groups > 1):
        if not names <= set(TRACE_GROUPS) or names.isdisjoint(("cost", "score")):
            raise InputError("name its groups: (?P<cost>...) or (?P<score>...), and any of seconds and evaluations")
    elif key != "solved" and not compiled.groups:
        raise InputError(r"put the number in brackets, as in 'cost: (\S+)'")


def _last_match(pattern: str, text: str) -> re.Match[str] | None:
    last = None
    for last in re.finditer(pattern, text, re.MULTILINE):  # noqa: B007
        pass
    return last


def _captured(match: re.Match[str], key: str) -> float:
    text = next((group for group in match.groups() if group is not None), "").strip().rstrip(",;")
    return parse_number(re.sub("[,_']", "", text) if _GROUPED.fullmatch(text) else text, key)


def parse_number(text: str, key: str) -> float:
    """Also as C, Fortran and bc print them: `+1.25E+01`, `1.25D+01`, `.5`."""
    spelled = text.strip().lower().replace("d", "e").replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(spelled):
        raise InputError(f"output.{key} picked {text[:200]!r}, which is no number")
    return float(spelled)


def decoded(raw: bytes) -> str:
    """A carriage return ends a line, as it does in a progress bar, and colours are left out."""
    text = raw.decode("utf-8-sig", errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    return _COLOUR.sub("", text) if "\x1b" in text else text


def plain_answer(passages: Sequence[Passage], key: str) -> dict[str, Any] | None:
    """JSON or a number, as the whole output or on its last line. Earlier JSON lines with a cost are its trace."""
    printed = "".join(passage.text for passage in passages).strip()
    last_line = printed.rpartition("\n")[2].strip()
    for text in (printed, last_line):
        with suppress(ValueError, RecursionError):
            answer = json.loads(text)
            break
    else:
        try:
            answer = parse_number(last_line.removeprefix("[1] "), key)  # R's print puts that in front.
        except InputError:
            return None
    answer = answer if isinstance(answer, dict) else {key: answer}
    progress = list(_progress_lines(passages)) if text is not printed and "\n" in printed else []
    return {"trace": progress} | answer if progress else answer


def _progress_lines(passages: Sequence[Passage]) -> Iterator[dict[str, Any]]:
    for text, seconds in passages:
        for line in re.findall(r"(?m)^\s*\{.*", text):
            with suppress(ValueError, RecursionError):
                if "cost" in (point := json.loads(line)) or "score" in point:
                    yield {"seconds": seconds} | point
