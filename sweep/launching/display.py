"""Progress for people: a live table on a terminal or in a notebook, plain lines anywhere else."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.padding import Padding
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from solvers.values.goals import GOALS
from sweep.launching.progress import ArmLine, Snapshot
from sweep.wording import counted, listed

_FIRST_LINE_SECONDS = 5.0
_LONGEST_SILENCE_SECONDS = 60.0
_ARMS_ON_A_LINE = 8
_LINES_AROUND_TABLE = 6
# A closed terminal or pipe must not end a launch. Rich answers a broken pipe with SystemExit.
_READER_GONE = (OSError, SystemExit)


class Display:
    """Everything is printed as plain text, never as markup: names and errors are the user's."""

    def __init__(self, console: Console) -> None:
        self.console = console
        self._live = Live(console=console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False)
        self._is_live = console.is_terminal and not console.is_dumb_terminal
        self._began = time.monotonic()
        self._next_line = 0.0
        self._notebook = None if console.quiet else _notebook_display()
        self._cell: Any = None

    def say(self, text: str = "", style: str = "") -> None:
        with suppress(*_READER_GONE):
            self.console.print(Text(printable(text), style), soft_wrap=True)

    def show(self, snapshot: Snapshot) -> None:
        now = time.monotonic()
        if self._notebook:
            table = Padding(overview(snapshot), 0)
            if self._cell:
                self._cell.update(table)
            else:
                self._cell = self._notebook(table, display_id=True)
        elif self._is_live:
            with suppress(*_READER_GONE):
                self._live.start()
                self._live.update(overview(snapshot, self.console.height - _LINES_AROUND_TABLE), refresh=True)
        elif now >= self._next_line or snapshot.state != "running":
            self.say(plain_line(snapshot))
            self._next_line = now + min(max(_FIRST_LINE_SECONDS, (now - self._began) / 10), _LONGEST_SILENCE_SECONDS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(*_READER_GONE):
            self._live.stop()


def _notebook_display() -> Callable[..., Any] | None:
    """IPython's `display`, if this process is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return ipython.display.display if ipython and hasattr(ipython.get_ipython(), "kernel") else None


def overview(snapshot: Snapshot, max_rows: int | None = None) -> RenderableType:
    """A table of the arms over a summary. Where not all fit, those at work come first."""
    arms = snapshot.arms
    if max_rows is not None and len(arms) > max(max_rows, 1):
        arms = sorted(arms, key=lambda arm: arm.runs_left == 0)[: max(max_rows, 1)]
    table = Table(box=None, pad_edge=False, header_style="bold")
    table.add_column("arm", overflow="fold")
    table.add_column("phase", no_wrap=True)
    table.add_column("")
    for title in ("trials", "runs", "failed", "best so far"):
        table.add_column(title, justify="right", no_wrap=True)
    for arm in arms:
        table.add_row(
            Text(printable(snapshot.label(arm))),
            Text(arm.phase, "red" if arm.phase == "abandoned" else ""),
            ProgressBar(max(arm.runs_done + arm.runs_left, 1), arm.runs_done, width=16, complete_style="cyan"),
            f"{arm.trials_done:,}" + f"/{arm.trials:,}" * arm.counts_trials,
            f"{arm.runs_done:,}",
            Text(f"{arm.runs_failed:,}", "red" if arm.runs_failed else "dim"),
            _best(arm),
        )
    hidden = len(snapshot.arms) - len(arms)
    return Group(table, Text(f"({hidden} more arms) " * bool(hidden) + summary(snapshot)))


def plain_line(snapshot: Snapshot) -> str:
    shown = [arm for arm in snapshot.arms if arm.best is not None]
    bests = [f"{snapshot.label(arm)} {_best(arm)}" for arm in shown[:_ARMS_ON_A_LINE]]
    more = ", ..." if len(shown) > _ARMS_ON_A_LINE else ""
    return summary(snapshot) + (f"; best so far: {', '.join(bests)}{more}" if bests else "")


def summary(snapshot: Snapshot) -> str:
    done, left = snapshot.runs_done, snapshot.runs_left
    parts = [f"{done:,} of at most {done + left:,} runs" if left else counted(done, "run")]
    if snapshot.runs_failed:
        parts.append(f"{snapshot.runs_failed:,} failed")
    parts.append(f"{duration(snapshot.seconds_elapsed)} elapsed")
    if snapshot.state == "running":
        if snapshot.seconds_left is not None:
            parts.append(f"up to {duration(snapshot.seconds_left)} left")
        nodes = f" on {snapshot.nodes} nodes" if snapshot.nodes > 1 else ""
        parts.append(counted(snapshot.cores, "core") + nodes if snapshot.cores else "waiting for a node with cores")
        if snapshot.compiling:
            parts.append(f"compiling {printable(listed(snapshot.compiling))}")
    return ", ".join(parts)


def duration(seconds: float) -> str:
    minutes, whole_seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return (
        f"{hours:,} h {minutes} min"
        if hours
        else f"{minutes} min {whole_seconds} s"
        if minutes
        else f"{whole_seconds} s"
    )


def printable(text: str) -> str:
    """Without the control characters that a terminal would act on."""
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in text)


def _best(arm: ArmLine) -> str:
    if arm.best is None:
        return ""
    goal = GOALS[arm.minimize]
    best = f"{goal.sign * arm.best + 0.0:,.{6 if abs(arm.best) >= 1e4 else 4}g}"
    return f"gap {best}%" if goal.relative else f"{goal.measure} {best}"
