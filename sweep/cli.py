"""`python -m sweep`: the table of commands, and how errors become exit codes."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from solvers import InputError
from solvers.values.errors import KernelFault
from sweep.commands.foreign_flags import WithPointers
from sweep.exit_codes import EXIT_BAD_INPUT, EXIT_FAILED

# `sweep.commands.<name>` has a function `command`.
COMMANDS = [
    # Studies
    "tune",
    "launch",
    "status",
    "stop",
    "ablate",
    "convert",
    # Results
    "best",
    "compare",
    "report",
    "inspect",
    "replay",
    "log",
    # Single runs
    "solve",
    "score",
    "count",
    "list",
]


def _print_version(asked: bool) -> None:
    if asked:
        from sweep.store.manifest import installed_versions

        versions = installed_versions()
        print(f"sweep {versions.pop('sweep') or '(not installed)'}")
        print(", ".join(f"{name} {version}" for name, version in versions.items()))
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    pass


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Tune and compare metaheuristics. Start with: python -m sweep launch",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    for name in COMMANDS:
        app.command(name, cls=WithPointers if name == "launch" else None)(
            import_module(f"sweep.commands.{name}").command
        )
    return app


def main() -> None:
    try:
        build_app()(prog_name="python -m sweep")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT)
    except (OSError, KernelFault) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(EXIT_FAILED)
