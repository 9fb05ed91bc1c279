"""`report`: one HTML file about one or several results folders."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Results folders, finished or not.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="[default: report.html in the one folder, or else in the current one]"),
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write each chart there, as PDF and SVG for a paper.")
    ] = None,
) -> None:
    """Write a report: one HTML file that works offline."""
    from sweep.reporting.api import report
    from sweep.reporting.result import compare
    from sweep.wording import printable

    comparison = compare(*folders)
    path = report(comparison, out, figures=figures)
    print(printable(comparison.verdict))
    print(f"Report: {printable(str(path))}")
    if figures:
        print(f"Figures: {printable(str(figures))}, with their captions in figures.tex")
