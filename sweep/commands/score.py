"""`score`: the verifier's verdict on a solution."""

import json
from pathlib import Path
from typing import Annotated

import typer

from solvers import InputError, registry
from sweep.commands import single


def command(
    problem: single.Problem,
    solution: Annotated[
        str,
        typer.Argument(
            metavar="SOLUTION", help="A file or the text itself: JSON, a viewer link or an INF6102 solution."
        ),
    ],
    instance: single.InstanceSpec = None,
    picture: single.Picture = None,
    as_json: single.AsJson = False,
) -> None:
    """Check a solution and score it. With --instance, it must use exactly that instance's pieces."""
    puzzle = registry.puzzle(problem)
    single.check_picture(picture)
    loaded, candidate = puzzle.read_solution(
        solution, None if instance is None else puzzle.load(instance, Path()), Path()
    )
    try:
        score, cost = puzzle.verify(loaded, candidate)
    except InputError as error:
        raise InputError(f"{solution if len(solution) < 200 else 'solution'}: {error}") from None
    single.tell_notes(loaded)
    if as_json:
        verdict = {"problem": puzzle.name, "score": score, "cost": cost, "solved": cost == 0}
        typer.echo(json.dumps({**verdict, "link": puzzle.link(loaded, candidate)}))
    else:
        single.show(loaded, candidate, score, cost)
    single.write_picture(picture, loaded, candidate)
