"""`best`: each arm's winner."""

import json
from pathlib import Path
from typing import Annotated

import typer

from sweep.exit_codes import EXIT_FAILED


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print a list with an object for each arm.")] = False,
) -> None:
    """Print each arm's winner, as its solver takes it.

    The exit code is 1 if no arm has one.
    """
    from studies.study import Study
    from sweep.comparison.analysis import Analysis
    from sweep.reporting.answer import answers, ruled_out
    from sweep.store.folder import is_live
    from sweep.store.manifest import read_manifest
    from sweep.wording import printable

    study = Study.from_json(read_manifest(folder)["study"])
    found = answers(study, Analysis([folder]))
    if is_live(folder):
        typer.echo("The study is still running, so its winners may change.", err=True)
    if as_json:
        print(json.dumps([answer.as_json() for answer in found], indent=2))
    else:
        for each in ruled_out(study, folder).values():
            print(printable(each.sentence))
        for answer in found:
            print(printable(answer.sentence), *answer.usage_lines, sep="\n")
    if not any(answer.usage for answer in found):
        raise typer.Exit(EXIT_FAILED)
