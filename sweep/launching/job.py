"""The program of a detached launch's Ray job. It runs on the cluster's head, in a folder with its request and files."""

import json
import os
import socket
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from solvers import InputError
from sweep.exit_codes import EXIT_BAD_INPUT, EXIT_FAILED
from sweep.launching.interrupts import EXIT_INTERRUPTED

REQUEST = "request.json"
ELSEWHERE = "The head doesn't share the launch's disk, so results are kept in "
"""Starts a line of the job's log, which is how the launch learns the place."""


class Request(NamedTuple):
    study: dict[str, object]
    marker: str
    """A file in the launch's results folder. If the head can see it, the two share a disk."""
    cpus: int | None
    versions: dict[str, str]
    """Of the packages that decide results, at the launch."""
    allow_changed_code: bool
    retry_failed: bool


def main() -> int:
    request = Request(**json.loads(Path(REQUEST).read_text(encoding="utf-8")))
    try:
        return _run(request)
    except KeyboardInterrupt:
        print("Stopped. Finished runs are saved: launch again to resume.")
        return EXIT_INTERRUPTED
    except ImportError as error:
        print(f"error: the cluster's head lacks a dependency: {error}")
        return EXIT_BAD_INPUT
    except (InputError, OSError) as error:
        print(f"error: {error}")
        return EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED


def _run(request: Request) -> int:
    from rich.console import Console

    from cluster.address import parse_address
    from cluster.versions import mismatch
    from studies.study import Study
    from sweep.launching.api import run_study
    from sweep.launching.run_loop import Placement
    from sweep.store.files import KEPT_BYTES, files_in, with_paths

    if problem := mismatch(request.versions, "the cluster's head"):
        raise InputError(problem)
    folder = Path(request.marker).parent
    if not os.access(request.marker, os.W_OK):
        folder = Path(os.environ.get("SWEEP_RESULTS") or Path.home() / "sweep-results") / folder.name
        print(f"{ELSEWHERE}{socket.gethostname()}:{folder}")
    placement = Placement(parse_address(os.environ["RAY_ADDRESS"]), request.cpus, in_job=True)
    document = with_paths(request.study, lambda file: str(file.find(str(Path.cwd())) or file.path))
    for file in files_in(document):
        if not Path(file.path).is_file():
            raise InputError(
                f"{file.path} is not on the head, and a detached launch brings only {KEPT_BYTES // 2**20} MiB "
                "of instances: copy them to the same place there, or launch without --detach"
            )
    study = replace(Study.from_json(document), allow_changed_code=request.allow_changed_code)
    abandoned = run_study(study, folder, placement, Console(force_terminal=False, width=120), request.retry_failed)
    return EXIT_FAILED if abandoned else 0


if __name__ == "__main__":
    sys.exit(main())
