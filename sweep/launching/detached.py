"""Detached launches: submitting a study as a Ray job, and finding that job again for `status` and `stop`.

The job, whose program is `job.py`, records its state with Ray, which serves it to a launch that shares no disk with the
head. Run as a program, this module is the background Ray of `--detach` without an address.
"""

import json
import re
import secrets
import shlex
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from cluster.address import Address
from cluster.connection import dashboard_directions, dashboard_of
from cluster.cores import available_cpus
from cluster.environment import child_environment, ensure_token
from cluster.errors import ClusterError, NoAnswer
from cluster.jobs import JobState, RayJob
from cluster.local_node import LocalNode
from solvers import InputError
from solvers.user_code.sources import OUR_PACKAGES
from sweep.launching.display import Display
from sweep.store.folder import JOB, LOG, busy, read_note, write_json
from sweep.wording import command_line

REQUEST = "request.json"

_PROGRAM = "sweep.launching.job"
_POLL_SECONDS = 0.3
_COPY_SECONDS = 1.0
_SUBMISSION_SECONDS = 120.0
_LOG_LINES = 6
_STATES_BY_RAYS_STATUS = {"pending": "starting", "succeeded": "finished", "stopped": "interrupted"}


class JobRequest(NamedTuple):
    """What the job is to do."""

    study: dict[str, Any]
    folder: str
    cpus: int | None
    versions: dict[str, str]
    """Of the packages that decide results, at the launch."""
    allow_changed_code: bool
    retry_failed: bool


def marker(folder: Path, job_id: str) -> Path:
    """A file that exists while the launch waits for its job. If the head can see it, the two share a disk."""
    return folder / f".{job_id}"


@dataclass(frozen=True)
class JobRecord:
    """job.json: which Ray job a detached launch became."""

    job: RayJob
    elsewhere: str | None = None
    """`host:path` of the results, if the cluster's head doesn't share this disk."""

    def save(self, folder: Path) -> None:
        write_json(folder / JOB, asdict(self))

    def download_command(self, folder: Path) -> str:
        return shlex.join(["rsync", "-a", f"{self.elsewhere}/", f"{folder.absolute()}/"])

    def remote_status(self) -> tuple[str | None, str]:
        """The job's state and the last lines of its log, or None and why they can't be had."""
        try:
            found, log = self.job.state(), self.job.log()
        except (InputError, ClusterError) as error:
            return None, f"The job's cluster doesn't answer: {error}"
        # Ray's status serves until the job's process is gone, and for a job that was killed before it could record.
        state = found.recorded.get("ended") if found.ended else None
        state = state or _STATES_BY_RAYS_STATUS.get(found.status, found.status)
        return state, "\n".join(log.splitlines()[-_LOG_LINES:])

    def stop(self) -> bool:
        """Stop the job through Ray, whose dashboard then shows it as stopped. False if only the folder can do it."""
        try:
            self.job.stop()
        except (InputError, ClusterError):
            if self.elsewhere:
                raise
            return False
        return True


def read_job_record(folder: Path) -> JobRecord | None:
    try:
        return TypeAdapter(JobRecord).validate_python(read_note(folder / JOB))
    except ValidationError:
        return None


def forget_earlier_job(folder: Path) -> None:
    """Forget an earlier launch's job before a new launch. One that still runs elsewhere keeps the folder busy."""
    record = read_job_record(folder)
    if record and record.elsewhere:
        try:
            ended = record.job.state().ended
        except NoAnswer:
            raise
        except (InputError, ClusterError):  # Its cluster is gone.
            ended = True
        if not ended:
            raise busy(folder)
    (folder / JOB).unlink(missing_ok=True)


def new_job(name: str, folder: Path, address: Address | None, cpus: int | None, undo: ExitStack) -> RayJob:
    """Give a claimed folder a job that is yet to be submitted. Without an address, this starts a Ray for it."""
    job_id = f"sweep-{re.sub(r'[^A-Za-z0-9]+', '-', name).strip('-')[:40]}-{secrets.token_hex(3)}"
    undo.callback(_withdraw, folder, job_id)
    if address is None:
        return _start_host(folder, job_id, cpus or available_cpus(), undo)
    job = RayJob(str(address) if address.is_dashboard else dashboard_of(address), job_id)
    JobRecord(job).save(folder)
    return job


def _withdraw(folder: Path, job_id: str) -> None:
    """A submission that fails or is interrupted leaves no job behind."""
    record = read_job_record(folder)
    if record and record.job.id == job_id:
        record.stop()
        (folder / JOB).unlink()


def submit(job: RayJob, request: JobRequest, files: dict[str, Path], *, hosted: bool) -> Mapping[str, str]:
    """Wait only until the job has taken the study on, and return what it has recorded, or raise its error."""
    folder = Path(request.folder)
    marker(folder, job.id).touch()
    try:
        job.submit(_PROGRAM, {REQUEST: json.dumps(request._asdict()), **files}, () if hosted else OUR_PACKAGES)
        while not _has_taken_on(job, found := job.state()):
            time.sleep(_POLL_SECONDS)
    finally:
        marker(folder, job.id).unlink(missing_ok=True)
    JobRecord(job, found.recorded.get("elsewhere")).save(folder)
    return found.recorded


def _has_taken_on(job: RayJob, found: JobState) -> bool:
    recorded = found.recorded
    if "started" in recorded or recorded.get("ended") == "finished":
        return True
    if found.ended:
        kind = InputError if "refusal" in recorded else ClusterError
        raise kind(f"job {job.id}: {recorded.get('refusal') or recorded.get('error') or found.message}")
    return False


def announce(record: JobRecord, folder: Path, display: Display, *, hosted: bool) -> None:
    display.say(f"Submitted as Ray job {record.job.id}. It goes on without this terminal.", "bold")
    display.say(dashboard_directions(record.job.dashboard, ensure_token() if hosted else None))
    display.say(f"  {command_line('status', folder)}\n  {command_line('stop', folder)}")
    if record.elsewhere:
        display.say(f"The head doesn't share the launch's disk, so results are kept in {record.elsewhere}")
        display.say(f"To download them, at any time:\n  {record.download_command(folder)}")
    else:
        display.say(f"Results are written straight to {folder.absolute()}")


def _start_host(folder: Path, job_id: str, cpus: int, undo: ExitStack) -> RayJob:
    with (folder / LOG).open("wb") as log:
        host = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(folder.resolve()), job_id, str(cpus)],
            env=child_environment(),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    undo.callback(host.terminate)
    while (record := read_job_record(folder)) is None:
        if host.poll() is not None:
            raise ClusterError((folder / LOG).read_text(errors="replace").strip())
        time.sleep(_POLL_SECONDS)
    return record.job


def _host(folder: Path, job_id: str, cpus: int) -> None:
    """An embedded Ray that lasts as long as one job, and as the launch that waits to hear of that job."""
    with LocalNode(cpus, dashboard=True) as node:
        node.wait_until_up()
        if node.dashboard is None:
            raise ClusterError("Ray's dashboard, which takes the job, didn't start")
        job = RayJob(node.dashboard, job_id)
        JobRecord(job).save(folder)
        _copy_log(job, node)
        deadline = time.monotonic() + _SUBMISSION_SECONDS
        while node.alive and marker(folder, job_id).exists() and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)


def _copy_log(job: RayJob, node: LocalNode) -> None:
    """To our own output, until the job ends: Ray's files go when Ray does."""
    copied, ended = 0, False
    deadline = time.monotonic() + _SUBMISSION_SECONDS
    while not ended and node.alive:
        time.sleep(_COPY_SECONDS)
        try:
            ended, log = job.state().ended, job.log()
        except (InputError, ClusterError):  # not submitted yet, or a busy moment
            if not copied and time.monotonic() > deadline:
                raise
            continue
        print(log[copied:], end="", flush=True)
        copied = len(log)


if __name__ == "__main__":
    try:
        _host(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
    except (InputError, OSError) as error:
        sys.exit(str(error))
