"""The program of a detached launch's Ray job. It runs on the cluster's head, in a folder with its request and files.

It imports little at first, so that it can record what the head lacks. It records:

- `elsewhere`: `host:path` of the results, if the head doesn't share the launch's disk
- `started`: once it has claimed the folder and joined Ray, with the head's `arithmetic`
- `ended`: finished, failed or interrupted, with the `refusal` of bad input or another `error`
"""

import json
import os
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from cluster.address import parse_address
from cluster.connection import Connection
from cluster.errors import ClusterError
from cluster.jobs import OwnJob
from cluster.versions import arithmetic, mismatch
from solvers import InputError
from sweep.exit_codes import EXIT_BAD_INPUT, EXIT_FAILED
from sweep.launching.interrupts import EXIT_INTERRUPTED


def main(job: OwnJob) -> int:
    def end(exit_code: int, state: str, **cause: str) -> int:
        for text in cause.values():
            print(f"error: {text}")
        with suppress(ClusterError):  # Ray's loss may be the cause.
            job.record(ended=state, **cause)
        return exit_code

    try:
        abandoned = _run(job)
    except KeyboardInterrupt:
        print("Stopped. Finished runs are saved: launch again to resume.")
        return end(EXIT_INTERRUPTED, "interrupted")
    except ImportError as error:
        return end(EXIT_BAD_INPUT, "failed", refusal=f"the cluster's head lacks a dependency: {error}")
    except InputError as error:
        return end(EXIT_BAD_INPUT, "failed", refusal=str(error))
    except OSError as error:
        return end(EXIT_FAILED, "failed", error=str(error))
    if abandoned:
        return end(EXIT_FAILED, "failed", error=f"all runs of {', '.join(abandoned)} failed")
    return end(0, "finished")


def _run(job: OwnJob) -> list[str]:
    from rich.console import Console

    from studies.study import Study
    from sweep.launching.api import run_study
    from sweep.launching.detached import REQUEST, JobRequest, marker
    from sweep.launching.run_loop import Placement
    from sweep.store.files import KEPT_BYTES, files_in, with_paths

    class OnHead(Placement):
        @contextmanager
        def connect(self, check_interrupt: Callable[[], None]) -> Iterator[Connection]:
            with super().connect(check_interrupt) as connection:
                job.record(started="yes", arithmetic=arithmetic())
                yield connection

    request = JobRequest(**json.loads(Path(REQUEST).read_text(encoding="utf-8")))
    if problem := mismatch(request.versions, "the cluster's head"):
        raise InputError(problem)
    folder = Path(request.folder)
    if not os.access(marker(folder, job.id), os.W_OK):
        folder = Path(os.environ.get("SWEEP_RESULTS") or Path.home() / "sweep-results") / folder.name
        job.record(elsewhere=f"{socket.gethostname()}:{folder}")
    document = with_paths(request.study, lambda file: str(file.find(str(Path.cwd())) or file.path))
    for file in files_in(document):
        if not Path(file.path).is_file():
            raise InputError(
                f"{file.path} is not on the head, and a detached launch brings only {KEPT_BYTES // 2**20} MiB "
                "of instances: copy them to the same place there, or launch without --detach"
            )
    study = replace(Study.from_json(document), allow_changed_code=request.allow_changed_code)
    placement = OnHead(job.head, request.cpus, in_job=True)
    return run_study(study, folder, placement, Console(force_terminal=False, width=120), request.retry_failed)


if __name__ == "__main__":
    sys.exit(main(OwnJob(parse_address(os.environ["RAY_ADDRESS"]), sys.argv[1])))
