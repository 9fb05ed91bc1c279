"""`tune`: from a solver and a folder of models to a study file, which it launches."""

from pathlib import Path
from typing import Annotated

import typer

from sweep.commands import launch


def command(
    solver: Annotated[
        str, typer.Argument(metavar="SOLVER", help="cp-sat, highs, scip, cadical, or an adapter's file.")
    ],
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Holds the model files, also in folders below it.")],
    seconds: Annotated[float, typer.Option(metavar="S", help="The time limit of each run.")] = 10,
    runs: Annotated[int, typer.Option(metavar="N", min=1, help="The runs of the search.")] = 500,
    test_share: Annotated[float, typer.Option(metavar="SHARE", help="The share of the models to hold out.")] = 0.3,
    threads: Annotated[
        int, typer.Option(metavar="N", min=1, help="For each run. With several, time is that of the wall clock.")
    ] = 1,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The study's seed.")] = 1,
    study: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The study file to write. Default: <solver>-<folder>.toml.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The results folder; an existing one resumes. Default: results/<study name>."),
    ] = None,
    cpus: launch.Cpus = None,
    address: Annotated[
        str | None, typer.Option("--address", metavar="ADDRESS", help="Join a Ray cluster: HOST:PORT or auto.")
    ] = None,
    no_dashboard: launch.NoDashboard = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Write the study file and print its cost.")] = False,
) -> None:
    """Tune a ready solver on a folder of models, and print the changes that pay.

    It writes a study file, which you can edit, and launches it. The same line again resumes.
    """
    from sweep.launching.tuning import Wishes, write_study
    from sweep.wording import printable

    path, note = write_study(Wishes(solver, folder, seconds, runs, test_share, threads, seed), study, out)
    print(printable(note), flush=True)
    launch.command(str(path), out, cpus=cpus, address=address, no_dashboard=no_dashboard, dry_run=dry_run)
