"""`launch`: run a study, or resume it."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sweep.exit_codes import EXIT_FAILED
from sweep.launching.interrupts import EXIT_INTERRUPTED

Cpus = Annotated[int | None, typer.Option(metavar="N", min=1, help="Use at most N cores. Default: all.")]

NoDashboard = Annotated[bool, typer.Option("--no-dashboard", help="Start Ray without its dashboard.")]


def command(
    study: Annotated[
        str | None,
        typer.Argument(
            metavar="[STUDY]",
            help="A study file, a scenario of irace or SMAC, or a bundled study. Default: quickstart.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The results folder; an existing one resumes. Default: results/<study name>."),
    ] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the study, such as search.runs=500."),
    ] = None,
    cpus: Cpus = None,
    address: Annotated[
        str | None,
        typer.Option(
            "--address", metavar="ADDRESS", help="Join a Ray cluster: HOST:PORT or auto; with --detach also its URL."
        ),
    ] = None,
    detach: Annotated[bool, typer.Option("--detach", help="Submit the study as a Ray job and return.")] = False,
    no_dashboard: NoDashboard = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the study and print what it would cost.")] = False,
    allow_changed_code: Annotated[
        bool, typer.Option("--allow-changed-code", help="Resume though a solver's code has changed, and record that.")
    ] = False,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="First do the runs again that are stored as failed.")
    ] = False,
) -> None:
    """Tune and compare the arms of a study."""
    from rich.console import Console

    from cluster.cores import available_cpus
    from sweep.launching import api, messages
    from sweep.launching.display import Display
    from sweep.wording import command_line

    options = [*["--cpus", str(cpus)] * bool(cpus), *["--address", str(address)] * bool(address)]
    options += ["--detach"] * detach + ["--no-dashboard"] * no_dashboard
    loaded, folder = api.open_study(study, overrides or (), out, allow_changed_code, options)
    display = Display(Console())

    def mention_scenario(verb: str) -> None:
        if study is None and Path("scenario.txt").is_file():
            yours = command_line("launch", "scenario.txt")
            display.say(f"This {verb} the bundled demo. For the scenario.txt in this folder:\n  {yours}", "yellow")

    mention_scenario("is")
    if dry_run:
        messages.introduce(loaded, folder, display)
        messages.describe_cost(loaded, cpus or available_cpus(), display)
        return
    placement = api.place(address, cpus, not no_dashboard, detach=detach)
    if detach:
        api.submit_study(loaded, folder, placement, display, retry_failed)
        return
    resume = command_line(*sys.argv[1:])
    try:
        abandoned = api.run_study(loaded, folder, placement, display.console, retry_failed)
    except KeyboardInterrupt:
        display.say(f"Stopped. Finished runs are saved in {folder}. To resume:\n  {resume}")
        raise typer.Exit(EXIT_INTERRUPTED) from None
    except OSError as error:
        raise OSError(f"{error.strerror or error}\nWhat was stored is safe. To resume:\n  {resume}") from None
    mention_scenario("was")
    if abandoned:
        raise typer.Exit(EXIT_FAILED)
