"""`stop`: end a results folder's launch."""

from pathlib import Path
from typing import Annotated

import typer


def command(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]) -> None:
    """Make a launch save its finished runs and end. Launching again resumes it."""
    from sweep.launching.status import stop

    if stop(folder):
        print(f"Stopped the launch of {folder}. Finished runs are saved: repeat the launch command to resume.")
    else:
        print(f"No launch is running in {folder}.")
