"""`inspect`: a results folder's trials in optuna-dashboard."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder, finished or not.")],
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="On loopback.  [default: 8080, or else a free one]")
    ] = None,
) -> None:
    """Browse the trials in optuna-dashboard, also during a launch."""
    from studies.showing.dashboard import serve
    from sweep.store.folder import JOURNAL
    from sweep.store.manifest import read_manifest

    read_manifest(folder)
    serve(folder / JOURNAL, port, lambda url: print(f"Optuna dashboard: {url} (read-only; Ctrl-C ends it)", flush=True))
