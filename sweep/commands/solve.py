"""`solve`: one run, in this process."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from solvers import InputError, registry
from solvers.api import DEFAULT_SECONDS, plan
from solvers.runners.observation import SolverError
from solvers.values.compile_notice import observing_compilation
from sweep.commands import single
from sweep.exit_codes import EXIT_FAILED


def command(
    problem: single.Problem,
    instance: single.InstanceSpec = None,
    algorithm: Annotated[
        str, typer.Option(metavar="A", help="One that `list` shows, or module:function of your own.")
    ] = "annealing",
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A parameter; `list PROBLEM ALGORITHM` shows them."),
    ] = None,
    evaluations: Annotated[str | None, typer.Option(metavar="N", help="Stop after so many, such as 2e6.")] = None,
    seconds: Annotated[
        str | None,
        typer.Option(metavar="S", help=f"Stop after so much CPU time; {DEFAULT_SECONDS:g} if no limit is given."),
    ] = None,
    seed: Annotated[str, typer.Option(metavar="N", help="With --evaluations, a seed repeats a run exactly.")] = "0",
    picture: single.Picture = None,
    as_json: single.AsJson = False,
) -> None:
    """Run one algorithm once, and draw what it finds.

    An algorithm's first use on a machine compiles it, which takes some seconds outside the budget.
    """
    loaded = registry.load_solvable(problem, instance, Path())
    task = plan(loaded, algorithm, dict(map(_assignment, settings or ())), evaluations, seconds, seed)
    single.check_picture(picture)
    single.tell_notes(loaded)
    with _showing_compilation(f"{task.runner.name} for {loaded.problem}"):
        try:
            result = task.run()
        except SolverError as error:
            cause = str(error).partition("\nTraceback (")[0]  # It has named the user's line by then.
            typer.echo(f"error: {task.runner.name} failed: {cause}", err=True)
            raise typer.Exit(EXIT_FAILED) from None
    if as_json:
        link = registry.problem(loaded.problem).link(loaded, result.solution)
        typer.echo(json.dumps({**vars(result), "status": "ok", "link": link}))
    else:
        single.show(loaded, result.solution, result.score, result.cost, result.solved)
        counted = "" if result.evaluations is None else f"{result.evaluations:,} evaluations in "
        typer.echo(
            f"{result.algorithm}, seed {result.seed}: {counted}"
            f"{result.cpu_seconds:.3g} CPU seconds (stop reason: {result.stop_reason})"
        )
        for note in result.notes:
            typer.echo(f"note: {note}", err=True)
    single.write_picture(picture, loaded, result.solution)


@contextmanager
def _showing_compilation(what: str) -> Iterator[None]:
    """On a terminal only, in a line that goes away."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.text import Text

    status = Console(stderr=True).status(Text(f"Compiling {what}, once for this machine and outside the budget"))
    with observing_compilation(lambda compiling: status.start() if compiling else status.stop()):
        yield


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set {text}: expected NAME=VALUE")
    value = value.strip()
    quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
    return name, value[1:-1] if quoted else value
