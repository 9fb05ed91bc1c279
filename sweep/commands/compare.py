"""`compare`: rank the arms of results folders, or of tables of results."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from solvers import InputError
from sweep.exit_codes import EXIT_WORSE

Given = Annotated[
    list[Path], typer.Argument(metavar="DIR...", help="Results folders, or CSV files of results from elsewhere.")
]
By = Annotated[
    list[str] | None,
    typer.Option(metavar="FEATURE", help="In the paper's table, a row for each value of it. It may be repeated."),
]
Minimize = Annotated[
    str | None,
    typer.Option(metavar="WHAT", help="In a CSV file: cost, gap, seconds, par2, time-to-solution, or a heading."),
]
Maximize = Annotated[str | None, typer.Option(metavar="WHAT", help="In a CSV file: score, gap, or a heading.")]
Cutoff = Annotated[float | None, typer.Option(metavar="SECONDS", help="The time limit of a CSV file's runs.")]
Ignore = Annotated[
    list[str] | None, typer.Option(metavar="HEADING", help="A column of a CSV file to leave out. It may be repeated.")
]


def features(by: list[str] | None) -> list[str]:
    return [name.strip() for each in by or () for name in each.split(",")]


def command(
    folders: Given,
    form: Annotated[
        Literal["terminal", "json", "csv", "markdown", "latex"] | None,
        typer.Option("--format", case_sensitive=False, help="What to print.  [default: terminal]"),
    ] = None,
    table: Annotated[
        Literal["arms", "pairs", "instances", "settings", "ablation", "paper"] | None,
        typer.Option(case_sensitive=False, help="Print only this table. CSV holds one: by default the arms."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format json.")] = False,
    by: By = None,
    against: Annotated[
        str | None, typer.Option(metavar="ARM", help="Exit with code 3 if another arm is clearly worse than this one.")
    ] = None,
    margin: Annotated[
        str | None,
        typer.Option(metavar="SIZE", help="With --against, a loss that is allowed: 5%, or in the goal's unit."),
    ] = None,
    minimize: Minimize = None,
    maximize: Maximize = None,
    cutoff: Cutoff = None,
    ignore: Ignore = None,
) -> None:
    """Rank the arms by their validation runs, and test their differences."""
    if as_json and form not in (None, "json"):
        raise InputError(f"--json contradicts --format {form}")
    if table not in (None, "paper") and (as_json or form == "json"):
        raise InputError(f"--table {table} doesn't apply to JSON, which holds that table anyway")
    if by and table != "paper":
        raise InputError("--by needs --table paper")
    if margin is not None and against is None:
        raise InputError("--margin needs --against ARM")

    from rich.console import Console

    from sweep.comparison.gate import Margin, gate
    from sweep.comparison.imported import Meaning
    from sweep.reporting import export
    from sweep.reporting.result import Comparison
    from sweep.reporting.terminal import print_view
    from sweep.reporting.view import View
    from sweep.wording import printable

    allowed = Margin() if margin is None else Margin.parse(margin)
    comparison = Comparison(folders, Meaning(minimize, maximize, cutoff, features(by), ignore or ()))
    view = View(comparison, table, features(by), () if against is None else gate(comparison, against, allowed))
    if as_json or form == "json":
        sys.stdout.write(export.to_json(view))
    elif form == "csv":
        sys.stdout.write(export.to_csv(view))
        for remark in [*(f"Warning: {warning}" for warning in view.warnings), view.verdict]:
            print(printable(remark), file=sys.stderr)
    elif form in ("markdown", "latex"):
        sys.stdout.write((export.to_latex if form == "latex" else export.to_markdown)(view))
    else:
        print_view(view, Console())
    if not all(check.passed for check in view.checks):
        raise typer.Exit(EXIT_WORSE)
