"""`log`: what one stored run printed."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    run_id: Annotated[str, typer.Argument(metavar="RUN_ID", help="A run's id, or enough of its start.")],
) -> None:
    """Show a run's command, and what it printed."""
    from sweep.replay import describe, find_run
    from sweep.store.folder import ABLATION, RUNS
    from sweep.store.logs import SEARCH_LOG_BYTES, read_log
    from sweep.wording import printable

    run = find_run(folder, run_id, (RUNS, ABLATION))
    log = read_log(folder, run["run_id"])
    lines = [describe(run)]
    if log:
        lines += [f"Command: {log.command}", *[f"Exit code: {log.exit_code}"] * (log.exit_code is not None)]
    lines.append(f"Stop reason: {run['stop_reason']}")
    sections = {"Error": run["error"], "Output": log and log.stdout, "Error output": log and log.stderr}
    for title, text in sections.items():
        if text:
            lines += ["", f"{title}:", *text.rstrip("\n").expandtabs().split("\n")]
    if log and not log.stdout + log.stderr:
        lines.append("It printed nothing.")
    elif not log:
        lines.append(
            "It has no log. Built-in algorithms print nothing, folders before format 4 have no logs, and those of a "
            f"search's finished runs are kept only up to {SEARCH_LOG_BYTES // 2**20} MiB."
        )
    print("\n".join(map(printable, lines)))
