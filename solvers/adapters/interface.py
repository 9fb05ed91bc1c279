"""What an adapter gives and gets.

An adapter is a module with:

- `SUFFIXES`: the endings of its model files, without those of compression
- `version()`: the installed solver's
- `options(threads)`: an `Option` for each parameter that a study may set
- `solve(model, changes, run)`: from a file, the fixed and the changed values and a `Run` to a dict with
  `status`, and any of `objective`, `bound`, `maximize` and `solution`
- `check(model, answer)`: whether the solution in that dict is right, with its objective
- optionally `STARTS`, the changes that a search tries first
- optionally `THREADS`, the `Option` that `solve` sets to `run.threads`, which is printed with the changes
- optionally `TOLERANCE`, the share by which right objectives and bounds may differ; `STOPS_ITSELF = False`; and
  `FORM`, which says in words what the written options are
"""

import math
import shlex
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from typing import Any

from solvers.values.parameters import Parameter, Value
from solvers.values.records import Budget, Clock

OPTIMAL, FEASIBLE, INFEASIBLE, UNBOUNDED, UNKNOWN = STATUSES = (
    *("optimal", "feasible", "infeasible", "unbounded", "unknown"),
)

_FEW_VALUES = 8
_FACTORS = (0.01, 0.1, 0.3, 3, 10, 100)
_SHORTEST_WAIT, _LOOKS = 0.002, 50
"""`stopping` looks so often in a run's seconds whether capping has ended it."""


@dataclass(frozen=True)
class Option:
    """One parameter of a solver. Its type is that of its default."""

    name: str
    default: Value
    written: str
    """As the solver takes it. `{}` stands for the value, with `true` and `false`, and `{!r}` for it in Python."""
    _: KW_ONLY
    low: float = -math.inf
    high: float = math.inf
    choices: Sequence[str] = ()
    search: bool | Sequence[Value] = True
    """Its values in the default space. True takes them from the default and the limits, and False leaves it out."""

    @property
    def parameter(self) -> Parameter:
        return Parameter(self.name, self.default, "", self.low, self.high, tuple(self.choices), search=self._searched)

    @property
    def _searched(self) -> tuple[Value, ...] | None:
        if self.search is False:
            return None
        if isinstance(self.default, bool):
            return (False, True)
        if isinstance(self.default, str):
            values: list[Any] = list(
                dict.fromkeys([self.default, *(self.choices if self.search is True else self.search)])
            )
        else:
            numbers: Any = self._around(self.default) if self.search is True else self.search
            values = sorted({self.default, *(type(self.default)(n) for n in numbers if self.low <= n <= self.high)})
        return tuple(values) if len(values) > 1 else None

    def _around(self, default: float) -> list[float]:
        """Round steps on a log scale. A count also gets 0 and its limit of -1 or 1: often "never" or "no limit"."""
        whole, span = isinstance(default, int), self.high - self.low
        if whole and span < _FEW_VALUES:
            return list(range(int(self.low), int(self.high) + 1))
        if span < math.inf and default > self.low + span / 4 and span < 10**6:  # Such as a share, or a decay.
            steps = [default + share * (end - default) for end in (self.low, self.high) for share in (0.3, 0.6, 0.9)]
        elif default > 0:
            steps = [default * factor for factor in _FACTORS]
        else:
            steps = [1, 3, 10, 100] if whole else [0.01, 0.1, 1]
        if whole:
            return [*(round(float(f"{step:.2g}")) for step in steps), 0, *[self.low] * (self.low in (-1, 1))]
        return [float(f"{step:.3g}") for step in steps]


def as_written(written: str, value: Value) -> str:
    """An option's `written`, with this value."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    text = shlex.quote(text) if written.startswith("-") else text
    return repr(value).join(part.replace("{}", text) for part in written.split("{!r}"))


class Run:
    """What a solver is given for one run. Its clock starts with the call."""

    def __init__(self, seed: int, threads: int, seconds: float, clock: Clock) -> None:
        self.seed, self.threads, self.seconds, self.clock = seed, threads, seconds, clock
        self._report = Budget(seconds=seconds, clock=clock).report
        self._now = time.monotonic if clock == "wall" else time.process_time
        self._began = self._now()

    def __reduce__(self) -> tuple[Any, ...]:
        return Run, (self.seed, self.threads, self.seconds, self.clock)

    def __repr__(self) -> str:
        return f"Run(seed={self.seed}, threads={self.threads}, seconds={self.seconds:.4g}, clock={self.clock!r})"

    def elapsed(self) -> float:
        return self._now() - self._began

    def left(self) -> float:
        """It is 0 also once capping has ended the run."""
        return 0 if self._report(None) else max(self.seconds - self.elapsed(), 0)

    def found(self, objective: float, maximize: bool = False) -> None:
        """Tell of a better solution."""
        self._report(-objective if maximize else objective)

    @contextmanager
    def stopping(self, stop: Callable[[], object]) -> Iterator[None]:
        """Calls `stop` from another thread once the time is up. Most solvers' own limits know only the wall clock."""
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(max(min(self.left(), self.seconds / _LOOKS) / self.threads, _SHORTEST_WAIT)):
                if not self.left():
                    stop()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            ended.set()
            watcher.join()
