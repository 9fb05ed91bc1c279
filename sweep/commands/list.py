"""`list`: what there is to run, and its parameters."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from solvers import InputError, registry
from solvers.problems.base import ProblemType
from solvers.values.parameters import Parameter, Range
from solvers.values.records import Shape
from sweep.commands import single


def command(
    problem: Annotated[str | None, typer.Argument(metavar="[PROBLEM]", help="Show its algorithms' parameters.")] = None,
    algorithm: Annotated[str | None, typer.Argument(metavar="[ALGORITHM]", help="Only this one's.")] = None,
    instance: single.InstanceSpec = None,
    as_json: single.AsJson = False,
) -> None:
    """Show the problems, algorithms and bundled studies, or a problem's parameters."""
    if problem is None:
        _overview(as_json)
    else:
        kind = registry.searchable(problem, Path())
        shape = _shape(kind, instance) if kind.runs_own_code else None
        _parameters(kind.name, shape, [algorithm] if algorithm else registry.algorithms_for(kind.name), as_json)


def _shape(kind: ProblemType, instance: str | None) -> Shape | None:
    try:
        return kind.load_one(instance, Path()).shape
    except InputError as error:
        hint = "" if instance else "\nIts parameters depend on its genome: give an --instance"
        raise InputError(f"{error}{hint}") from None


def _overview(as_json: bool) -> None:
    from studies.reading.catalogue import bundled

    puzzles = [registry.puzzle(name) for name in registry.PUZZLES]
    algorithms = []
    for name in registry.ALGORITHMS:
        homes = [puzzle.name for puzzle in puzzles if name in registry.algorithms_for(puzzle.name)]
        summary = registry.algorithm([*homes, "module:NAME"][0], name).summary
        algorithms.append({"name": name, "problems": homes, "summary": summary})
    sections: dict[str, list[dict[str, Any]]] = {
        "problems": [{"name": p.name, "instances": p.instance_help, "summary": p.summary} for p in puzzles],
        "algorithms": algorithms,
        "studies": [{"name": name, "summary": summary} for name, summary in bundled().items()],
    }
    if as_json:
        typer.echo(json.dumps(sections))
        return
    for row in algorithms:
        row["problems"] = "all" if len(row["problems"]) == len(puzzles) else ", ".join(row["problems"]) or "your own"
    for title, rows in sections.items():
        _print_table(title.capitalize(), rows)
    typer.echo("Parameters: python -m sweep list PROBLEM [ALGORITHM]")


def _parameters(problem: str, shape: Shape | None, algorithms: list[str], as_json: bool) -> None:
    from solvers.settings import declared

    by_name = {registry.algorithm(problem, name).name: declared(problem, name, shape).values() for name in algorithms}
    if as_json:
        typer.echo(json.dumps({name: [_as_json(p) for p in parameters] for name, parameters in by_name.items()}))
        return
    for name, parameters in by_name.items():
        _print_table(f"{name} on {problem}", [_as_row(p) for p in parameters])


def _as_json(parameter: Parameter) -> dict[str, Any]:
    document: dict[str, Any] = {"name": parameter.name, "type": parameter.type.__name__, "default": parameter.default}
    if parameter.type in (int, float):
        document |= {"low": parameter.low, "high": None if parameter.high == math.inf else parameter.high}
    return {**document, "choices": list(parameter.choices) or None, "help": parameter.help}


def _as_row(parameter: Parameter) -> dict[str, Any]:
    words = [parameter.help]
    if parameter.choices:
        words.append(f"One of {', '.join(parameter.choices)}.")
    if parameter.type in (int, float):
        words.append(f"{parameter.span.capitalize()}.")
    if parameter.when:
        words.append(f"Only with {parameter.when[0]} = {', '.join(map(_spell, parameter.when[1]))}.")
    if isinstance(parameter.search, Range):
        words.append(f"Default space: {parameter.search.low:g} to {parameter.search.high:g}.")
    elif parameter.search:
        words.append(f"Default space: {', '.join(map(_spell, parameter.search))}.")
    return {"name": parameter.name, "default": _spell(parameter.default), "meaning": " ".join(words)}


def _spell(value: object) -> str:
    return json.dumps(value).strip('"')


def _print_table(title: str, rows: list[dict[str, Any]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    first, *others = rows[0]
    columns = Column(first, style="bold", no_wrap=True), *(Column(name, overflow="fold") for name in others)
    table = Table(*columns, title=title, title_justify="left", box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*row.values())
    Console(markup=False, highlight=False).print(table)
