"""`score`: the verifier's verdict on a solution."""

import json
from pathlib import Path
from typing import Annotated

import typer

from solvers import InputError, registry
from solvers.values.goals import GOALS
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
    kind = registry.searchable(problem, Path())
    single.check_picture(picture)
    loaded, candidate = kind.read_solution(solution, None if instance is None else kind.load(instance, Path()), Path())
    try:
        score, cost = verified = kind.verify(loaded, candidate)
    except InputError as error:
        raise InputError(f"{solution if len(solution) < 200 else 'solution'}: {error}") from None
    solved = kind.is_solved(loaded, verified, GOALS["cost"])
    single.tell_notes(loaded)
    if as_json:
        verdict = {"problem": kind.name, "score": score, "cost": cost, "solved": solved}
        typer.echo(json.dumps({**verdict, "link": kind.link(loaded, candidate)}))
    else:
        single.show(loaded, candidate, score, cost, solved)
    single.write_picture(picture, loaded, candidate)
