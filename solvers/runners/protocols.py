"""How irace, SMAC 2 and AClib call a wrapper, and how it answers."""

import json
import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from solvers.runners.command import Command
from solvers.runners.observation import Aborted, Rejected
from solvers.runners.output import parse_number
from solvers.values.errors import InputError

NO_LIMIT = 2**31 - 1
"""SMAC's word for it."""

_RESULT = re.compile(
    r"(?mi)^[ \t]*(?:Final *)?Result *(?:for +\w+|of +(?:HAL|ParamILS|SMAC)|of *(?:this *)?(?:algorithm *run|wrapper))"
    r"[ \t]*:(.*)"
)
_SOLVED = ("SUCCESS", "SAT", "UNSAT", "SATISFIABLE", "UNSATISFIABLE")
_UNSOLVED = ("TIMEOUT", "MEMOUT")


class Reply(NamedTuple):
    cost: float | None
    seconds: float | None
    solved: bool | None = None
    """None where the protocol doesn't say."""
    evaluations: float | None = None


class Protocol(NamedTuple):
    arguments: Command
    read: Callable[[str, int], Reply]
    """From all that was printed, and the exit code."""


def _irace_reply(printed: str, code: int) -> Reply:
    if code:
        how = f"was killed by signal {-code}" if code < 0 else f"ended with exit code {code}"
        last_words = printed.strip().rpartition("\n")[2][:200]
        raise InputError(f"it {how}" + f": {last_words}" * bool(last_words))
    numbers = list(map(_number, printed.split()[:3]))
    if not 1 <= len(numbers) <= 2 or any(map(math.isnan, numbers)):
        raise InputError(f"it must print COST or COST TIME and nothing else, but printed {printed.strip()[:200]!r}")
    if math.isinf(numbers[0]):
        raise Rejected("rejected: the runner printed Inf, so this setting can't win")
    if not 0 <= numbers[-1] < math.inf and len(numbers) == 2:
        raise InputError(f"it printed the time {numbers[1]}")
    return Reply(numbers[0], numbers[1] if len(numbers) == 2 else None)


def _smac_reply(printed: str, code: int) -> Reply:
    """The last line of either form counts, whatever the exit code."""
    if not (lines := _RESULT.findall(printed)):
        raise InputError("it printed no line such as 'Result for SMAC: SUCCESS, 1.5, 0, 42, 7'")
    fields = [field.strip() for field in lines[-1].split(",")]
    with suppress(ValueError, RecursionError):
        if isinstance(answer := json.loads(lines[-1]), dict):
            fields = [str(answer.get(key)) for key in ("status", "runtime", "runlength", "cost", "seed", "misc")]
    if len(fields) < 4:
        raise InputError(f"expected STATUS, RUNTIME, RUNLENGTH, QUALITY, SEED, got {lines[-1].strip()[:200]!r}")
    status, (seconds, length, cost) = fields[0].upper(), map(_number, fields[1:4])
    if status == "ABORT":
        raise Aborted("its wrapper answered ABORT")
    if status not in _SOLVED + _UNSOLVED:
        raise InputError(f"it answered {status[:40]}")
    return Reply(
        cost if math.isfinite(cost) else None,
        seconds if 0 <= seconds < math.inf else None,
        status in _SOLVED,
        round(length) if 0 < length < NO_LIMIT else None,
    )


def _number(text: str) -> float:
    try:
        return parse_number(text, "")
    except InputError:
        return math.nan


PROTOCOLS = {
    "irace": Protocol(
        ("{configuration_id}", "{instance_id}", "{seed}", "{instance}", "{bound}", "{flags}"), _irace_reply
    ),
    "smac": Protocol(("{instance}", "{specifics}", "{cutoff}", "{runlength}", "{seed}", "{flags}"), _smac_reply),
    "aclib": Protocol(
        ("--instance", "{instance}", ("--cutoff", "{bound}"), "--seed", "{seed}", "--config", "{flags}"), _smac_reply
    ),
}
