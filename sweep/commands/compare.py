"""`compare`: rank the arms of one or several results folders."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from solvers import InputError


def command(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Results folders.")],
    form: Annotated[
        Literal["terminal", "json", "csv", "markdown", "latex"] | None,
        typer.Option("--format", case_sensitive=False, help="What to print.  [default: terminal]"),
    ] = None,
    table: Annotated[
        Literal["arms", "pairs", "instances", "settings", "ablation"] | None,
        typer.Option(case_sensitive=False, help="Print only this table. CSV holds one: by default the arms."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format json.")] = False,
) -> None:
    """Rank the arms by their validation runs, and test their differences."""
    if as_json and form not in (None, "json"):
        raise InputError(f"--json contradicts --format {form}")
    if table and (as_json or form == "json"):
        raise InputError("--table doesn't apply to JSON, which holds every table")

    from rich.console import Console

    from sweep.reporting import export
    from sweep.reporting.result import compare
    from sweep.reporting.terminal import print_comparison
    from sweep.wording import printable

    comparison = compare(*folders)
    if as_json or form == "json":
        sys.stdout.write(export.to_json(comparison))
    elif form == "csv":
        sys.stdout.write(export.to_csv(comparison, table))
        for remark in [*(f"Warning: {warning}" for warning in comparison.warnings), comparison.verdict]:
            print(printable(remark), file=sys.stderr)
    elif form in ("markdown", "latex"):
        sys.stdout.write((export.to_latex if form == "latex" else export.to_markdown)(comparison, table))
    else:
        print_comparison(comparison, table, Console())
