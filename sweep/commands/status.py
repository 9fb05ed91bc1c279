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
    from sweep.launching.standing import describe, standing_of

    standing = standing_of(folder)
    if as_json:
        print(json.dumps(standing.to_json()))
    else:
        describe(standing, folder, Display(Console()))
