"""`ablate`: which of the winner's changes made its gain."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sweep.commands.launch import Cpus, NoDashboard
from sweep.launching.interrupts import EXIT_INTERRUPTED


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder whose searches have ended.")],
    arms: Annotated[
        list[str] | None, typer.Option("--arm", metavar="NAME", help="Only this arm. Default: all.")
    ] = None,
    start: Annotated[
        list[str] | None,
        typer.Option(
            "--from",
            metavar="NAME=VALUE",
            help="Start from this value, or from the trial of this number. Default: the baseline.",
        ),
    ] = None,
    steps: Annotated[
        int, typer.Option(metavar="N", min=1, help="At most N steps; the last makes all other changes.")
    ] = 10,
    seeds: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=100_000, help="For each step and instance. Default: as in validation."),
    ] = None,
    cpus: Cpus = None,
    address: Annotated[
        str | None, typer.Option("--address", metavar="ADDRESS", help="Join a Ray cluster: HOST:PORT or auto.")
    ] = None,
    no_dashboard: NoDashboard = False,
) -> None:
    """Walk from each arm's baseline, or another setting, to its winner, one parameter at a time."""
    from rich.console import Console

    from sweep.launching import ablating, api
    from sweep.launching.display import Display
    from sweep.reporting.terminal import print_ablation
    from sweep.wording import command_line

    display = Display(Console())
    try:
        ablating.ablate(
            folder, arms or (), start or (), steps, seeds, api.place(address, cpus, not no_dashboard), display
        )
    except KeyboardInterrupt:
        display.say(f"Stopped. Finished runs are saved in {folder}. To resume:\n  {command_line(*sys.argv[1:])}")
        raise typer.Exit(EXIT_INTERRUPTED) from None
    display.say()
    print_ablation(folder, display.console)
    display.say(f"Next: {command_line('report', folder)}")
