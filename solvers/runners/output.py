"""Reading a program's answer from what it printed."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from solvers.values.errors import InputError
from solvers.values.progress import Cap, Follower
from solvers.values.text import printed_text

TRACE_GROUPS = ("cost", "score", "seconds", "evaluations")

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?|nan)")
_GROUPED = {".": r"[+-]?[1-9]\d{0,2}([,_']\d{3})+(\.\d*)?", ",": r"[+-]?[1-9]\d{0,2}([._']\d{3})+(,\d*)?"}
"""Numbers with separators of thousands, by their decimal sign."""
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")


class Passage(NamedTuple):
    """Whole lines of a stream, and the seconds by which they had been printed."""

    text: str
    seconds: float


def passages_in(raw: bytes, marks: Iterable[tuple[int, float]], total_seconds: float) -> list[Passage]:
    """A line has the time of its last letter, however late its line end comes."""
    passages, start = [], 0
    for size, seconds in marks:
        if (end := max(raw.rfind(line_end, start, size + 1) for line_end in (b"\n", b"\r")) + 1) > start:
            end += raw[end - 1 : end + 1] == b"\r\n"
            passages.append(Passage(printed_text(raw[start:end]), min(seconds, total_seconds)))
            start = end
    return [*passages, Passage(printed_text(raw[start:]), total_seconds)]


def joined(passages: Iterable[Passage]) -> str:
    return "".join(passage.text for passage in passages)


@dataclass(frozen=True)
class Output:
    """An arm's `output` table."""

    solved_codes: tuple[int, ...] = ()
    unsolved_codes: tuple[int, ...] = ()
    patterns: dict[str, str] = field(default_factory=dict)
    """By what they pick out: `cost`, `score`, `seconds`, `evaluations`, `solved`, `trace`, or a further number."""
    decimal: str | None = None
    """The program's decimal sign, if the study says."""

    def accepts(self, code: int) -> bool:
        return code == 0 or code in self.solved_codes or code in self.unsolved_codes

    def read(
        self, passages: Sequence[Passage], errors: Sequence[Passage], code: int | None, measure: str, took: float
    ) -> tuple[dict[str, Any], list[str]]:
        """What each pattern finds in standard output, or else in standard error, and notes on doubtful numbers.

        The code is None if we ended the program. `measure` is `cost` or `score`, and `took` the longer measured time.
        """
        printed, error_text, numbers = joined(passages), joined(errors), _Numbers(self.decimal, took)
        answer: dict[str, Any] = {}
        for key, pattern in self.patterns.items():
            if key == "trace":
                continue
            match = _last_match(pattern, printed) or _last_match(pattern, error_text)
            if key == "solved":
                answer[key] = match is not None
            elif match:
                answer[key] = numbers.read(_captured(match), key)
        if "trace" in self.patterns:
            both = sorted([*passages, *errors], key=lambda passage: passage.seconds)
            answer["trace"] = points = [*self.points(both, measure, numbers)]
            for key, best in (("cost", min), ("score", max)):
                if values := [point[key] for point in points if key in point]:
                    answer.setdefault(key, best(values))
        if self.solved_codes or code in self.unsolved_codes:
            answer["solved"] = code in self.solved_codes or answer.get("solved", False)
        return answer, numbers.notes

    def points(self, passages: Sequence[Passage], measure: str, numbers: "_Numbers") -> Iterator[dict[str, float]]:
        picked = [key for key in ("cost", "score") if key in self.patterns]
        unnamed = picked[0] if len(picked) == 1 else measure
        pattern = re.compile(self.patterns["trace"], re.MULTILINE)
        for text, seconds in passages:
            for match in pattern.finditer(text):
                groups = match.groupdict() or {unnamed: _captured(match)}
                point = {name: numbers.read(value, "trace", name) for name, value in groups.items() if value}
                if "cost" in point or "score" in point:
                    yield point | {"seconds": point.get("seconds") or seconds}  # A printed 0 is only rounding.


class ProgressReader:
    """Holds a program to its cap by the progress lines that it has printed. It runs in the supervisor too."""

    def __init__(self, output: Output, measure: str, cap: Cap) -> None:
        self.follower = Follower(cap)
        self._output, self._measure, self._read_bytes = output, measure, [0, 0]

    def ends(self, stdout: bytes | bytearray, stderr: bytes | bytearray, mark: tuple[int, int, float]) -> bool:
        """The mark says how much of each stream had been printed by so many seconds."""
        *sizes, seconds = mark
        for number, raw in enumerate((stdout, stderr) if "trace" in self._output.patterns else (stdout,)):
            start = self._read_bytes[number]
            if end := max(raw.rfind(line_end, start, int(sizes[number])) for line_end in (b"\n", b"\r")) + 1:
                self._read_bytes[number] = end
                self._take(Passage(printed_text(bytes(raw[start:end])), seconds))
        return self.follower.ends(None, seconds)

    def _take(self, passage: Passage) -> None:
        output, follower = self._output, self.follower
        numbers, patterned = _Numbers(output.decimal, passage.seconds), "trace" in output.patterns
        # What can't be read is reported when the program has ended.
        with suppress(InputError, TypeError, ValueError, OverflowError):
            for point in output.points([passage], self._measure, numbers) if patterned else _progress_lines([passage]):
                is_score = "score" in point and (self._measure == "score" or "cost" not in point)
                cost = -float(point["score"]) if is_score else float(point["cost"])
                evaluations = None if point.get("evaluations") is None else int(point["evaluations"])
                seconds = min(float(point["seconds"]), passage.seconds)
                if follower.trace or patterned:
                    follower.ends(evaluations, seconds, cost)
                elif math.isfinite(cost):  # Its one line of JSON may be its answer.
                    follower.improve(evaluations, seconds, cost)


class _Numbers:
    """Reads numbers as a program's locale prints them."""

    def __init__(self, decimal: str | None, took: float) -> None:
        self._decimal, self._took = decimal, took
        self.notes: list[str] = []

    def read(self, text: str, key: str, meaning: str | None = None) -> float:
        text, decimal, meaning = text.strip().rstrip(",;"), self._decimal, meaning or key
        if decimal is None and _DECIMAL_COMMA.fullmatch(text):
            decimal = self._decimal_sign(text, key, meaning)
        if re.fullmatch(_GROUPED[decimal or "."], text):
            text = re.sub("[._']" if decimal == "," else "[,_']", "", text)
        elif decimal == "," and "." in text:
            raise InputError(f'output.{key} picked {text[:200]!r}, but output.decimal is ","')
        return parse_number(text.replace(",", ".") if decimal == "," else text, key)

    def _decimal_sign(self, text: str, key: str, meaning: str) -> str:
        """A time shows it, since one of its readings is a thousand times the other."""
        thousands = text.replace(",", "")
        if not _AMBIGUOUS.fullmatch(text):
            if meaning != "seconds":
                raise InputError(f'output.{key} picked {text!r}. If that is a decimal comma, set output.decimal = ","')
            return ","
        if meaning == "seconds":
            return "." if float(thousands) < 30 * self._took else ","
        if meaning != "evaluations" and not self.notes:
            self.notes.append(
                f"output.{key} picked {text}, which is ambiguous and is read as {thousands}. "
                'Tell the program\'s decimal sign with output.decimal = "," or "."'
            )
        return "."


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


def _captured(match: re.Match[str]) -> str:
    return next((group for group in match.groups() if group is not None), "")


def parse_number(text: str, key: str) -> float:
    """Also as C, Fortran and bc print them: `+1.25E+01`, `1.25D+01`, `.5`."""
    spelled = text.strip().lower().replace("d", "e").replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(spelled):
        raise InputError(f"output.{key} picked {text[:200]!r}, which is no number")
    return float(spelled)


def plain_answer(passages: Sequence[Passage]) -> tuple[Any, list[dict[str, Any]]] | None:
    """JSON or a number, as the whole output or on its last line, and the earlier lines of JSON that have a cost."""
    printed = joined(passages).strip()
    last_line = printed.rpartition("\n")[2].strip()
    for text in (printed, last_line):
        with suppress(ValueError, RecursionError):
            answer = json.loads(text)
            break
    else:
        try:
            answer = parse_number(last_line.removeprefix("[1] "), "")  # R's print puts that in front.
        except InputError:
            return None
    return answer, list(_progress_lines(passages)) if text is not printed and "\n" in printed else []


def _progress_lines(passages: Sequence[Passage]) -> Iterator[dict[str, Any]]:
    for text, seconds in passages:
        for line in re.findall(r"(?m)^\s*\{.*", text):
            with suppress(ValueError, RecursionError):
                if "cost" in (point := json.loads(line)) or "score" in point:
                    yield point | {"seconds": point.get("seconds") or seconds}
