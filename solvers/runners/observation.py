"""What a runner collects of a run, before anything is made of it."""

import reprlib
import shlex
import signal
from dataclasses import dataclass, field
from typing import Any

from solvers.problems.base import Verdict
from solvers.processes.messages import MAX_OUTPUT_BYTES, Cause, Ending, Limits
from solvers.values.records import ABORTED, MEMORY, REJECTED, WRONG, Log, TracePoint, Usage
from solvers.values.text import printed_text

LOG_HEAD_BYTES, LOG_TAIL_BYTES = 16 * 2**10, 48 * 2**10
"""What a log keeps of each stream."""

_LINES_QUOTED = 8
_CHARACTERS_QUOTED = 1200


class SolverError(Exception):
    """A user's solver gave no usable answer."""

    stop_reason = "error"


class NoAnswer(SolverError):
    """It ended well, but told no cost."""


class OutOfMemory(SolverError):
    stop_reason = MEMORY


class Rejected(SolverError):
    """It says that the setting may not win."""

    stop_reason = REJECTED


class Wrong(SolverError):
    """The problem's checker refuses its answer."""

    stop_reason = WRONG


class Aborted(SolverError):
    """No further run should start."""

    stop_reason = ABORTED


@dataclass(frozen=True)
class Answer:
    verdict: Verdict | None = None
    """The verifier's where the problem has one, and else the solver's word."""
    claim: bool | None = None
    """Whether the solver says that it solved the instance."""
    evaluations: int | None = None
    solution: Any = None
    progress: Any = None
    """In any of the forms that `traces` reads."""
    metrics: dict[str, float] = field(default_factory=dict)
    front: Any = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Observation:
    usage: Usage | None
    """None if it never began."""
    answer: Answer = field(default_factory=Answer)
    fault: SolverError | None = None
    """Why there is no answer."""
    cause: Cause | None = None
    """Why we ended it. The answer is then what it had given by that time."""
    own_seconds: float | None = None
    """The time that it reports, where the study takes its word."""
    said: Any = None
    """What a function returned, or a program printed."""
    log: Log | None = None
    stop_reason: str | None = None
    """From a built-in algorithm, or `capped` where a solver's progress has ended it."""
    trace: list[TracePoint] | None = None
    """Only from a built-in algorithm, which knows it exactly."""


def log_of(command: list[str] | str, ending: Ending) -> Log:
    shown = command if isinstance(command, str) else shlex.join(command)
    return Log(
        shown.encode(errors="backslashreplace").decode(), ending.code, *map(_shortened, (ending.stdout, ending.stderr))
    )


def _shortened(raw: bytes) -> str:
    if len(raw) > LOG_HEAD_BYTES + LOG_TAIL_BYTES:
        raw = raw[:LOG_HEAD_BYTES] + b"\n[... the middle is left out ...]\n" + raw[-LOG_TAIL_BYTES:]
    return printed_text(raw)


def account(log: Log) -> str:
    """What someone needs to repeat a run by hand."""
    lines = [f"  command: {log.command}", *[f"  exit code: {log.exit_code}"] * (log.exit_code is not None)]
    for title, text in (("output", log.stdout), ("error output", log.stderr)):
        if last := text.strip()[-_CHARACTERS_QUOTED:].splitlines()[-_LINES_QUOTED:]:
            lines += [f"  last {title}:", *(f"    {line}" for line in last)]
    return "\n".join(lines)


def fault_of(ending: Ending, name: str, limits: Limits) -> SolverError | None:
    """The faults that have nothing to do with what was said."""
    if ending.fault:
        return SolverError(f"{name} {ending.fault}")
    if ending.cause is Cause.TIME_LIMIT:
        return SolverError(f"hung: no result after the time limit of {limits.time_limit:g} s")
    if ending.cause is Cause.OUTPUT:
        return SolverError(f"{name} printed more than {MAX_OUTPUT_BYTES // 2**20} MiB")
    return None


def crash(code: int) -> str:
    if code >= 0:
        return f"crashed: its process exited with code {code}"
    hint = ", as happens when memory runs out" if code == -signal.SIGKILL else ""
    return f"crashed: its process died of signal {-code} ({signal.strsignal(-code)}){hint}"


def shown_call(name: str, *arguments: Any, **keywords: Any) -> str:
    return f"{name}({', '.join([*map(reprlib.repr, arguments), *(f'{k}={v!r}' for k, v in keywords.items())])})"
