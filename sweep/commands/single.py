"""What the commands about one instance share: arguments, notes, and the picture file."""

from pathlib import Path
from typing import Annotated, Any

import typer

from solvers import InputError, registry
from solvers.values.records import Instance

Problem = Annotated[
    str, typer.Argument(metavar="PROBLEM", help=f"One of {', '.join(registry.PUZZLES)}, or module:NAME of your own.")
]
InstanceSpec = Annotated[
    str | None, typer.Option("--instance", metavar="X", help="A size or a file; `list` shows each problem's forms.")
]
Picture = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the solution into this SVG file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def tell_notes(instance: Instance) -> None:
    for note in instance.notes:
        typer.echo(f"note: {note}", err=True)


def check_picture(path: Path | None) -> None:
    """Refuse before the work is done, not after it."""
    if path is None:
        return
    if path.suffix.lower() != ".svg":
        raise InputError(f"--picture {path}: pictures are SVG, so the name must end in .svg")
    try:
        existed = path.exists()
        path.open("a").close()
        if not existed:
            path.unlink()
    except OSError as error:
        raise InputError(f"--picture {path}: cannot be written: {error.strerror}") from None


def write_picture(path: Path | None, instance: Instance, solution: Any) -> None:
    if path is not None:
        if (picture := registry.problem(instance.problem).draw_svg(instance, solution)) is None:
            raise InputError(f"--picture {path}: {instance.problem} has no function draw")
        path.write_text(picture, encoding="utf-8")


def show(instance: Instance, solution: Any, score: float, cost: float, solved: bool) -> None:
    """The drawing, the viewer link, and last the score."""
    problem = registry.problem(instance.problem)
    typer.echo(problem.draw_text(instance, solution))
    if link := problem.link(instance, solution):
        typer.echo(link)
    if (perfect := problem.perfect_score(instance)) is not None:
        typer.echo(f"{score:,} of {perfect:,} {problem.score_unit}, {'solved' if solved else f'cost {cost:,}'}")
        return
    parts = problem.cost_parts(instance, solution)
    named = ", ".join(f"{name} {value:,.12g}" for name, value in parts.items())
    typer.echo(f"cost {cost:,.12g}" + f" ({named})" * (len(parts) > 1) + ", solved" * solved)
