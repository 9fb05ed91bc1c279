"""`report`: one HTML file about results folders, finished or not, or about tables of results."""

from pathlib import Path
from typing import Annotated

import typer

from sweep.commands.compare import By, Cutoff, Given, Ignore, Maximize, Minimize, features


def command(
    folders: Given,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="[default: report.html in the one folder, or else in the current one]"),
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write each chart there, as PDF and SVG for a paper.")
    ] = None,
    by: By = None,
    minimize: Minimize = None,
    maximize: Maximize = None,
    cutoff: Cutoff = None,
    ignore: Ignore = None,
) -> None:
    """Write a report: one HTML file that works offline."""
    from sweep.comparison.imported import Meaning
    from sweep.reporting.api import report
    from sweep.reporting.result import Comparison
    from sweep.wording import printable

    comparison = Comparison(folders, Meaning(minimize, maximize, cutoff, features(by), ignore or ()))
    path = report(comparison, out, figures=figures, by=features(by))
    for warning in comparison.remarks:
        print(f"Warning: {printable(warning)}")
    print(printable(comparison.verdict))
    print(f"Report: {printable(str(path))}")
    if figures:
        print(f"Figures: {printable(str(figures))}, with their captions in figures.tex")
