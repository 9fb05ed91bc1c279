"""A comparison as JSON, CSV, Markdown or LaTeX. In each, a name stays text whatever it holds."""

import json
import re
from collections.abc import Callable, Iterable

import pandas as pd

from sweep.reporting.layout import Table
from sweep.reporting.result import Comparison
from sweep.reporting.tables import tables_of
from sweep.wording import printable

_FORMULA_START = ("=", "+", "-", "@")
_LATEX = str.maketrans(
    {
        **{letter: "\\" + letter for letter in "#$%&_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "`": r"\textasciigrave{}",
        # After a line's end, these two would be read as its options.
        "[": "{[}",
        "*": "{*}",
    }
)


def to_json(comparison: Comparison) -> str:
    return json.dumps(comparison.to_dict(), allow_nan=False) + "\n"


def to_csv(comparison: Comparison, part: str | None) -> str:
    """One table with all its digits: by default the arms, or the settings where no arm is ranked."""
    table: pd.DataFrame = getattr(comparison, part or ("arms" if comparison.groups else "settings"))
    texts = {name: table[name].map(_cell) for name in table.select_dtypes(exclude="number").columns}
    return table.assign(**texts).to_csv(index=False, lineterminator="\n")


def to_markdown(comparison: Comparison, part: str | None) -> str:
    blocks = [_markdown(comparison.verdict), *(f"**Warning:** {_markdown(text)}" for text in comparison.warnings)]
    for table in tables_of(comparison, part):
        head, *body = _lines(table, _markdown, " | ")
        rule = " | ".join("---:" if column.numeric else ":---" for column in table.columns)
        blocks += [f"### {_markdown(table.title)}", "\n".join(f"| {line} |" for line in [head, rule, *body])]
        blocks += [_markdown(table.note)] if table.note else []
    return "\n\n".join(blocks) + "\n"


def to_latex(comparison: Comparison, part: str | None) -> str:
    remarks = [r"Needs \usepackage{booktabs}.", *map(latex_text, [comparison.verdict, *comparison.warnings])]
    blocks = ["\n".join(f"% {remark}" for remark in remarks)]
    for table in tables_of(comparison, part):
        # Headings stand a word to a line, which keeps wide tables on the page.
        head = " & ".join(_stacked(column.head, "r" if column.numeric else "l") for column in table.columns)
        lines = [
            r"\begin{table}[htbp]",
            r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\caption{{{latex_text(f'{table.title}. {table.note}'.strip())}}}\smallskip",
            rf"\begin{{tabular}}{{{''.join('r' if column.numeric else 'l' for column in table.columns)}}}",
            r"\toprule",
            rf"{head} \\",
            r"\midrule",
            *(rf"{line} \\" for line in _lines(table, latex_text, " & ")[1:]),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks) + "\n"


def _lines(table: Table, escape: Callable[[str], str], separator: str) -> list[str]:
    rows: list[Iterable[str]] = [[column.head for column in table.columns], *table.rows]
    return [separator.join(map(escape, row)) for row in rows]


def _cell(value: object) -> object:
    """A spreadsheet takes an apostrophe to mean that text follows."""
    if isinstance(value, dict):
        return json.dumps(value)
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_START) else text


def _markdown(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]<>|&~$#@]|:(?=/)", r"\\\g<0>", printable(text).strip())
    return re.sub(r"^(\d*)([-+.)] )", r"\1\\\2", escaped)  # It would start a list.


def latex_text(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", printable(text).translate(_LATEX))


def _stacked(head: str, side: str) -> str:
    words = list(map(latex_text, head.split(" ")))
    stack = r"\\".join(words)
    return rf"\shortstack[{side}]{{{stack}}}" if len(words) > 1 else stack
