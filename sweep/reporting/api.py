"""`sweep.report`."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from solvers import InputError
from sweep.comparison.opening import Given
from sweep.reporting.figures import export, prepare_folder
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
        prepare_folder(Path(figures).expanduser())
    page = Page(results, [by] if isinstance(by, str) else by)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(page.html().encode())
    if figures:
        export(page, Path(figures).expanduser())
    return path
