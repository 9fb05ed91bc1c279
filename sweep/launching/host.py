"""The background process of `launch --detach` without an address: an embedded Ray that lasts as long as one job.

It copies the job's log to its own output, because Ray's files go when Ray does.
"""

import sys
import time
from pathlib import Path

from cluster.errors import ClusterError
from cluster.jobs import RayJob
from cluster.local_node import LocalNode
from solvers import InputError
from sweep.launching.job_record import JobRecord

_POLL_SECONDS = 1.0
_SUBMISSION_SECONDS = 120.0


def host(folder: Path, job_id: str, cpus: int) -> None:
    with LocalNode(cpus, dashboard=True) as node:
        node.wait_until_up()
        if node.dashboard is None:
            raise ClusterError("Ray's dashboard, which takes the job, didn't start")
        job = RayJob(node.dashboard, job_id)
        JobRecord(job).save(folder)
        _follow(job, node)


def _follow(job: RayJob, node: LocalNode) -> None:
    copied, ended = 0, False
    heard = time.monotonic()
    while not ended and node.alive:
        time.sleep(_POLL_SECONDS)
        try:
            ended, log = job.state().ended, job.log()
        except (InputError, ClusterError):  # not submitted yet, or a busy moment
            if not copied and time.monotonic() - heard > _SUBMISSION_SECONDS:
                raise
            continue
        print(log[copied:], end="", flush=True)
        copied = len(log)
    time.sleep(2 * _POLL_SECONDS)  # Whoever waits for the job gets to hear how it ended.


if __name__ == "__main__":
    try:
        host(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")
