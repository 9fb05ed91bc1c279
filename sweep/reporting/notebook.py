"""Results and comparisons as Jupyter shows them. They take the notebook's own style for tables."""

from collections.abc import Iterable, Sequence
from html import escape

from sweep.comparison import tables
from sweep.comparison.layout import Column, Table
from sweep.comparison.result import Comparison, compare
from sweep.results import Results
from sweep.wording import plain, printable

_MOST_SETTINGS = 20


def results_html(results: Results) -> str:
    settings = [", ".join(f"{name} = {plain(value)}" for name, value in each.items()) for each in results.best.values()]
    columns = [Column("arm", list(results.best), False), Column("parameters", settings, False)]
    comparison = compare(results)
    best = Table("Best parameters", columns, f"Stored in {results.folder}.")
    return _fragment(comparison, [*tables.summary_tables(comparison, _MOST_SETTINGS), best])


def comparison_html(comparison: Comparison) -> str:
    pairs = [table for index in range(len(comparison.groups)) for table in tables.pair_tables(comparison, index)]
    return _fragment(comparison, [*tables.summary_tables(comparison, _MOST_SETTINGS), *pairs])


def _fragment(comparison: Comparison, shown: Iterable[Table]) -> str:
    warnings = "".join(f"<li>{_text(warning)}</li>" for warning in comparison.warnings)
    body = (
        f"<p><b>{_text(comparison.verdict)}</b></p>{warnings and f'<ul>{warnings}</ul>'}{''.join(map(_table, shown))}"
    )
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
