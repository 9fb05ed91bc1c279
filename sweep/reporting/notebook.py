"""Results and comparisons as Jupyter shows them. They take the notebook's own style for tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape

from solvers.values.parameters import Params
from sweep.comparison.analysis import Analysis
from sweep.reporting import tables
from sweep.reporting.layout import Column, Table
from sweep.wording import plain, printable

_MOST_SETTINGS = 20


def summary(analysis: Analysis) -> Iterator[Table]:
    return tables.summary_tables(analysis, _MOST_SETTINGS)


def best_table(best: Mapping[str, Params], note: str) -> Table:
    settings = [", ".join(f"{name} = {plain(value)}" for name, value in each.items()) for each in best.values()]
    return Table("Best parameters", [Column("arm", list(best), False), Column("parameters", settings, False)], note)


def fragment(verdict: str, warnings: Iterable[str], shown: Iterable[Table]) -> str:
    items = "".join(f"<li>{_text(warning)}</li>" for warning in warnings)
    body = f"<p><b>{_text(verdict)}</b></p>{items and f'<ul>{items}</ul>'}{''.join(map(_table, shown))}"
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _table(table: Table) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        sides = ["right" if column.numeric else "left" for column in table.columns]
        each = (
            f'<{tag} style="text-align: {side}">{_text(cell)}</{tag}>' for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(each)}</tr>"

    head, body = row("th", [column.head for column in table.columns]), "".join(row("td", each) for each in table.rows)
    return (
        f'<h4>{_text(table.title)}</h4><table style="margin-left: 0"><thead>{head}</thead><tbody>{body}</tbody></table>'
        f"<p><small>{_text(table.note)}</small></p>"
    )


def _text(text: str) -> str:
    """A notebook reads what lies between two dollar signs in one element as mathematics."""
    return escape(printable(text)).replace("$", "<span>$</span>")
