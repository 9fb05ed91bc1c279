"""`status`: how a results folder's launch stands."""

import json
from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Show the progress of a running, detached, interrupted or finished launch."""
    from rich.console import Console

    from sweep.launching.display import Display
    from sweep.launching.status import describe, status_of

    status = status_of(folder)
    if as_json:
        print(json.dumps(status.to_json()))
    else:
        describe(status, folder, Display(Console()))
