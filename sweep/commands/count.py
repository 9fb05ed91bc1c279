"""`count`: the exact number of solutions."""

import json
from pathlib import Path
from typing import Annotated

import typer

from solvers import registry
from sweep.commands import single


def command(
    problem: single.Problem,
    instance: Annotated[str, typer.Option(metavar="X", help="A size or a file, such as 8, 6x10 or 6x6:closed.")],
    as_json: single.AsJson = False,
) -> None:
    """Count all solutions: queens, tilings up to symmetry, small tours."""
    puzzle = registry.puzzle(problem)
    loaded = puzzle.load(instance, Path())
    single.tell_notes(loaded)
    count = 0 if puzzle.obstacle(loaded) else puzzle.count(loaded)
    typer.echo(json.dumps({"count": count}) if as_json else count)
