"""Tables of text, which the terminal, Markdown, LaTeX and the report each draw."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sweep.wording import MISSING, number, printable, span

LONGEST_VALUE = 40


@dataclass(frozen=True)
class Column:
    head: str
    cells: list[str]
    numeric: bool = True


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[Column]
    note: str = ""

    def __post_init__(self) -> None:
        """A column with nothing in it is left out."""
        self.columns[1:] = [column for column in self.columns[1:] if set(column.cells) != {MISSING}]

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
