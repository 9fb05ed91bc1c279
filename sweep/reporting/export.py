"""A comparison as JSON, CSV, Markdown or LaTeX. In each, a name stays text whatever it holds."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import pandas as pd

from sweep.reporting.layout import Column, Table
from sweep.reporting.view import View
from sweep.wording import printable

_LETTERS_IN_LARGER_TYPE, _MOST_LETTERS = 74, 108
"""About so many fit a line of a page in each of the two sizes of type."""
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
        "\N{MULTIPLICATION SIGN}": r"$\times$",
        # After a line's end, these two would be read as its options.
        "[": "{[}",
        "*": "{*}",
    }
)


def to_json(view: View) -> str:
    return json.dumps(view.document(), allow_nan=False) + "\n"


def to_csv(view: View) -> str:
    """One table with all its digits."""
    table = view.frame()
    columns = [own if own.dtype.kind in "fiu" else own.map(_cell) for _, own in table.items()]
    return pd.concat(columns, axis=1).rename(columns=_cell).to_csv(index=False, lineterminator="\n")


def to_markdown(view: View) -> str:
    blocks = [_markdown(view.verdict), *(f"**Warning:** {_markdown(text)}" for text in view.warnings)]
    for table in view.tables():
        head = " | ".join(_markdown(column.full_head) for column in table.columns)
        rule = " | ".join("---:" if column.numeric else ":---" for column in table.columns)
        lines = [head, rule, *_lines(table.columns, _markdown, "**{}**", " | ")]
        blocks += [f"### {_markdown(table.title)}", "\n".join(f"| {line} |" for line in lines)]
        blocks += [_markdown(table.note)] if table.note else []
    return "\n\n".join(blocks) + "\n"


def to_latex(view: View) -> str:
    tables = list(view.tables())
    packages = "booktabs" + ",longtable" * any(table.long for table in tables)
    remarks = [rf"Needs \usepackage{{{packages}}}.", *map(latex_text, [view.verdict, *view.warnings])]
    blocks = ["\n".join(f"% {remark}" for remark in remarks)]
    for table in tables:
        blocks += map(_long_table, _side_by_side(table)) if table.long else [_floating_table(table)]
    return "\n\n".join(blocks) + "\n"


def _floating_table(table: Table) -> str:
    sides, head, body = _latex_parts(table)
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{latex_text(f'{table.title}. {table.note}'.strip())}}}\smallskip",
        rf"\begin{{tabular}}{{{sides}}}",
        *head,
        *body,
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines)


def _long_table(table: Table) -> str:
    """It repeats its headings on each page. One that is wider than the text juts out evenly on both sides."""
    sides, head, body = _latex_parts(table)
    size = r"\footnotesize" if _letters(table.columns) <= _LETTERS_IN_LARGER_TYPE else r"\scriptsize"
    lines = [
        rf"\begingroup{size}\setlength{{\tabcolsep}}{{2.5pt}}\setlength{{\LTcapwidth}}{{\linewidth}}",
        r"\setlength{\LTleft}{-2in plus 1fill}\setlength{\LTright}{-2in plus 1fill}",
        rf"\begin{{longtable}}{{@{{}}{sides}@{{}}}}",
        rf"\caption{{{latex_text(f'{table.title}. {table.note}'.strip())}}}\\",
        *head,
        r"\endfirsthead",
        rf"\caption[]{{{latex_text(table.title)}, continued.}}\\",
        *head,
        r"\endhead",
        r"\bottomrule",
        r"\endfoot",
        *body,
        r"\end{longtable}",
        r"\endgroup",
    ]
    return "\n".join(lines)


def _latex_parts(table: Table) -> tuple[str, list[str], list[str]]:
    sides = ["r" if column.numeric else "l" for column in table.columns]
    head, rules, start = [r"\toprule"], [], 1
    for over, count in table.spans:
        rules += [rf"\cmidrule(l){{{start}-{start + count - 1}}}"] * bool(over)
        start += count
    if rules:
        shared = " & ".join(rf"\multicolumn{{{count}}}{{c}}{{{latex_text(over)}}}" for over, count in table.spans)
        head += [rf"{shared} \\", "".join(rules)]
    # Headings stand a word to a line, which keeps wide tables on the page.
    head += [" & ".join(map(_stacked, (column.head for column in table.columns), sides)) + r" \\", r"\midrule"]
    body = [rf"{line} \\" for line in _lines(table.columns, _latex_cell, r"\textbf{{{}}}", " & ")]
    if table.footer:
        body.insert(len(body) - table.footer, r"\midrule")
    return "".join(sides), head, body


def _side_by_side(table: Table) -> Iterator[Table]:
    """The table in parts that each fit a page, with the columns that name the rows in each."""
    leading = [column for column in table.columns if not column.over]
    parts: list[list[Column]] = []
    for _, together in groupby((column for column in table.columns if column.over), lambda column: column.over):
        own = list(together)
        if parts and _letters(leading + parts[-1] + own) <= _MOST_LETTERS:
            parts[-1] += own
        else:
            parts.append(own)
    for number, part in enumerate(parts or [[]], 1):
        title = table.title + f" (part {number} of {len(parts)})" * (len(parts) > 1)
        yield replace(table, title=title, columns=leading + part, note=table.note if number == 1 else "")


def _letters(columns: Sequence[Column]) -> int:
    return sum(1 + max(map(len, [*column.cells, *column.head.split(" ")])) for column in columns)


def _lines(columns: Sequence[Column], escape: Callable[[str], str], bold: str, separator: str) -> list[str]:
    cells = [
        [bold.format(escape(cell)) if row in column.bold else escape(cell) for row, cell in enumerate(column.cells)]
        for column in columns
    ]
    return [separator.join(row) for row in zip(*cells, strict=True)]


def _cell(value: Any) -> Any:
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


def _latex_cell(text: str) -> str:
    """With true minus signs."""
    is_figure = re.fullmatch(r"-?[\d,.]+\*?( to -?[\d,.]+)?", text)
    return latex_text(text).replace("-", "$-$") if is_figure else latex_text(text)


def _stacked(head: str, side: str) -> str:
    words = list(map(latex_text, head.split(" ")))
    stack = r"\\".join(words)
    return rf"\shortstack[{side}]{{{stack}}}" if len(words) > 1 else stack
