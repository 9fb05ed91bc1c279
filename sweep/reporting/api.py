"""`sweep.report`: writing the page, and its charts as files for a paper."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from solvers import InputError
from sweep.comparison.opening import Given
from sweep.reporting.export import latex_text
from sweep.reporting.page import Page
from sweep.reporting.result import Comparison, compare
from sweep.store.folder import replacing


def report(
    results: Given | Comparison | Sequence[Given],
    out: str | Path | None = None,
    *,
    figures: str | Path | None = None,
    by: str | Sequence[str] = (),
) -> Path:
    """Write one HTML file about results, a folder, a table, a list of those or a comparison, and return its path.

    By default it is `report.html` in the one folder, or else in the current directory. With `figures`, that
    folder gets each chart as PDF and SVG. `by` names features whose values are the rows of the table of results.
    """
    if not isinstance(results, Comparison):
        results = compare(results) if isinstance(results, str | os.PathLike | pd.DataFrame) else compare(*results)
    first, *others = results.sources
    path = Path(out).expanduser() if out else Path() if others or first.imported is not None else first.path
    if path.is_dir():
        path /= "report.html"
    # The file is replaced, so a slip such as `--out DIR/manifest.json` would cost results.
    if path.exists() and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {path}: it exists and is no .html file, so it is not replaced")
    if figures:
        _prepare_folder(Path(figures).expanduser())
    page = Page(results, [by] if isinstance(by, str) else by)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(page.html().encode())
    if figures:
        _export_figures(page, Path(figures).expanduser())
    return path


def _prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--figures {folder}: cannot make the folder: {error.strerror}") from None


def _export_figures(page: Page, folder: Path) -> None:
    """Write each chart as PDF and SVG, and LaTeX with the method and all of them."""
    taken: Counter[str] = Counter()
    blocks = [r"% Needs \usepackage{graphicx}, and this folder in \graphicspath.", *map(latex_text, page.method)]
    for number, (scope, chart) in enumerate(page.charts, 1):
        name = f"{_slug(scope)}-{_slug(chart.title)}".strip("-")
        taken[name] += 1
        name += f"--{taken[name]}" * (taken[name] > 1)
        for form, content in chart.for_paper().items():
            with replacing(folder / f"{name}.{form}", sync=False) as file:
                file.write(content)
        caption = latex_text(f"{chart.title}: {scope}. {chart.note}")
        lines = [r"\begin{figure}[htbp]\centering", rf"\includegraphics{{{name}.pdf}}", rf"\caption{{{caption}}}"]
        # LaTeX holds only so many figures that wait for their place.
        blocks.append(
            "\n".join([*lines, rf"\label{{fig:{name}}}", r"\end{figure}", *[r"\clearpage"] * (number % 18 == 0)])
        )
    with replacing(folder / "figures.tex", sync=False) as file:
        file.write(("\n\n".join(blocks) + "\n").encode())


def _slug(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", plain.lower())[:60].strip("-")
