"""A comparison in the terminal."""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import rich.table
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from sweep.reporting.layout import Table
from sweep.reporting.result import Comparison, compare
from sweep.reporting.tables import summary_tables, tables_of
from sweep.reporting.view import View
from sweep.wording import printable

MOST_SETTINGS = 60
_GAP = 2


def print_ranking(comparison: Comparison, console: Console) -> None:
    _print(View(comparison), summary_tables(comparison, MOST_SETTINGS), console)


def print_view(view: View, console: Console) -> None:
    _print(view, view.tables(MOST_SETTINGS), console)


def print_ablation(folder: Path, console: Console) -> None:
    _print_tables(tables_of(compare(folder), "ablation"), console)


def _print_tables(tables: Iterable[Table], console: Console) -> None:
    for table in tables:
        console.print(Text(printable(table.title), style="bold"), soft_wrap=True)
        widths = _widths(table, console.width)
        if table.spans:
            console.print(_shared_headings(table, widths), soft_wrap=True)
        console.print(_draw(table, widths), crop=False)
        if table.note:
            console.print(Text(table.note, style="dim"))
        console.print()


def _print(view: View, tables: Iterable[Table], console: Console) -> None:
    """The verdict comes last, next to the prompt."""
    _print_tables(tables, console)
    for warning in view.warnings:
        console.print(Text(f"Warning: {printable(warning)}", style="yellow"), soft_wrap=True)
    console.print(Text(printable(view.verdict), style="bold"), soft_wrap=True)


def _widths(table: Table, room: int) -> list[int]:
    """Headings wrap where room is short. Cells never do: a line that is too long beats a digit that is lost."""
    cells = [max(map(cell_len, column.cells)) for column in table.columns]
    widths = [max(width, cell_len(column.head)) for width, column in zip(cells, table.columns, strict=True)]
    if _covered(widths) > room:
        words = [max(map(cell_len, column.head.split(" "))) for column in table.columns]
        widths = list(map(max, cells, words))
    start = 0
    for over, count in table.spans:
        widths[start] += max(cell_len(over) - _covered(widths[start : start + count]), 0)
        start += count
    return widths


def _covered(widths: list[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _shared_headings(table: Table, widths: list[int]) -> Text:
    parts, left = [], iter(widths)
    for over, count in table.spans:
        room = _covered(list(islice(left, count))) - cell_len(over)
        parts.append(" " * (room // 2) + over + " " * (room - room // 2))
    return Text((" " * _GAP).join(parts).rstrip(), style="bold")


def _draw(table: Table, widths: list[int]) -> rich.table.Table:
    drawn = rich.table.Table(
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        padding=(0, _GAP - 1, 0, 0),
        width=_covered(widths),
    )
    for column, width in zip(table.columns, widths, strict=True):
        drawn.add_column(Text(column.head), justify="right" if column.numeric else "left", width=width)
    for row in range(len(table.rows)):
        drawn.add_row(*(Text(column.cells[row], "bold" if row in column.bold else "") for column in table.columns))
    return drawn
