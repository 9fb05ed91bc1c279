"""`python -m sweep`: the table of commands, and how errors become exit codes."""

import sys
from importlib import import_module

import typer

from solvers import InputError

# `sweep.commands.<name>` has a function `command`.
COMMANDS = [
    # Studies
    "launch",
    "status",
    "stop",
    "ablate",
    # Results
    "compare",
    "report",
    "inspect",
    "replay",
    # Single runs
    "solve",
    "score",
    "count",
    "list",
]

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Tune and compare metaheuristics. Start with: python -m sweep launch",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for name in COMMANDS:
        app.command(name)(import_module(f"sweep.commands.{name}").command)
    return app


def main() -> None:
    try:
        build_app()(prog_name="python -m sweep")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT)
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(EXIT_FAILED)
