"""Tables of text, which the terminal, Markdown, LaTeX and the report each draw, and the wording of their cells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import pandas as pd

from solvers.values.text import size_text
from sweep.comparison.groups import Limits, seconds_on
from sweep.wording import MISSING, number, plain, printable, span

LONGEST_VALUE = 40


@dataclass(frozen=True)
class Column:
    head: str
    cells: list[str]
    numeric: bool = True
    over: str = ""
    """A heading that it shares with its neighbours."""
    bold: frozenset[int] = frozenset()
    """Rows."""

    @property
    def full_head(self) -> str:
        return f"{self.over} {self.head}" if self.over else self.head


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[Column]
    note: str = ""
    footer: int = 0
    """So many of the last rows sum up the others."""
    long: bool = False
    """Whether LaTeX may break it across pages."""

    def __post_init__(self) -> None:
        """A column with nothing in it is left out, unless it is needed to show a heading that it shares."""
        kept = self.columns[:1]
        for over, run in groupby(self.columns[1:], lambda column: column.over):
            own = list(run)
            kept += [column for column in own if set(column.cells) - {MISSING, ""}] or own[: bool(over)]
        self.columns[:] = kept

    @property
    def spans(self) -> list[tuple[str, int]]:
        """Each shared heading, and how many columns it covers. Empty if there is none."""
        found = [(over, len(list(own))) for over, own in groupby(column.over for column in self.columns)]
        return found if any(over for over, _ in found) else []

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


def figures(head: str, values: pd.Series | Sequence[Any], spell: Callable[[Any], str] = number) -> Column:
    return Column(printable(head), [MISSING if pd.isna(value) else printable(spell(value)) for value in values])


def names(head: str, values: pd.Series | Sequence[str]) -> Column:
    return Column(head, [printable(value) for value in values], numeric=False)


def spans(lows: pd.Series, highs: pd.Series) -> Column:
    return Column("95% interval", [span(low, high) for low, high in zip(lows, highs, strict=True)])


def shortened(text: str) -> str:
    """A parameter can hold a whole board."""
    return text if len(text) <= LONGEST_VALUE else text[: LONGEST_VALUE - 3] + "..."


def budget_text(limits: Limits) -> str:
    """Such as `1,000 evaluations`, or `3 to 60 wall-clock s by instance and 4 GB of memory`."""
    parts = []
    seconds = seconds_on(str(limits.clock)).replace("seconds", "s")
    for values, unit in ((limits.evaluations, "evaluations"), (limits.seconds, seconds)):
        if values and min(values) < max(values):
            parts.append(f"{plain(min(values))} to {plain(max(values))} {unit} by instance")
        elif values:
            parts.append("1 evaluation" if (values[0], unit) == (1, "evaluations") else f"{plain(values[0])} {unit}")
    text = " or ".join(parts) or "no stated limit"
    return f"{text} and {size_text(int(limits.memory))} of memory" if limits.memory else text
