"""`replay`: confirm one stored run."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    run_id: Annotated[str, typer.Argument(metavar="RUN_ID", help="A run's id, or enough of its start.")],
) -> None:
    """Run a stored run again from the folder alone, and confirm its solution."""
    from sweep.replay import describe, find_run, replay
    from sweep.wording import printable

    run = find_run(folder, run_id)
    print(printable(describe(run)), flush=True)
    finding = replay(folder, run)
    print(printable(finding.message))
    raise typer.Exit(0 if finding.confirmed else 1)
