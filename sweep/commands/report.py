"""`report`: one HTML file about one or several results folders."""

from pathlib import Path
from typing import Annotated

import typer

from solvers import InputError


def command(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Results folders, finished or not.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="[default: report.html in the one folder, or else in the current one]"),
    ] = None,
) -> None:
    """Write a report: one HTML file that works offline."""
    from sweep.comparison.result import compare
    from sweep.comparison.wording import printable
    from sweep.report.page import render
    from sweep.store.folder import replacing

    path = out or (folders[0] if len(folders) == 1 else Path()) / "report.html"
    if path.is_dir():
        path /= "report.html"
    # The file is replaced, so a slip such as `--out DIR/manifest.json` would cost results.
    if path.exists() and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {path}: it exists and is no .html file, so it is not replaced")
    comparison = compare(*folders)
    page = render(comparison)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(page.encode())
    print(printable(comparison.verdict))
    print(f"Report: {printable(str(path))}")
