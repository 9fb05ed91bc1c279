"""The status of a folder's launch, seen from another process, and how to end it from there."""

import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from cluster.errors import ClusterError
from sweep.launching.detached import JobRecord, read_job_record
from sweep.launching.display import Display, overview
from sweep.launching.progress import Snapshot, read_snapshot
from sweep.store.folder import LOG, MANIFEST, STOP, is_live
from sweep.store.manifest import read_manifest
from sweep.store.reader import read_runs, read_trials
from sweep.wording import command_line, counted

_STOP_SECONDS = 60.0
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Status:
    state: str
    """starting, running, finished, failed or interrupted; unknown for a job whose cluster doesn't answer."""
    record: JobRecord | None
    study: str | None = None
    runs: int | None = None
    """Stored in this folder, like `failed_runs` and `trials`."""
    failed_runs: int | None = None
    trials: int | None = None
    progress: Snapshot | None = None
    job_log: str | None = None
    """The last lines of a job that keeps its results elsewhere, or why they can't be had."""

    def to_json(self) -> dict[str, Any]:
        document = asdict(self)
        record = document.pop("record")
        return document | {"job": record and record["job"] | {"results": record["elsewhere"]}}


def status_of(folder: Path) -> Status:
    record, live = read_job_record(folder), is_live(folder)
    state, job_log = record.remote_status() if record and record.elsewhere else (None, None)
    if not (folder / MANIFEST).exists() and (live or record):
        return Status(state or ("starting" if live else "unknown"), record, job_log=job_log)

    study = read_manifest(folder)["study"].get("name")
    progress = read_snapshot(folder)
    if state is None:
        state = progress.state if progress else "starting"
        if state in ("starting", "running") and not live:  # It was killed, with no time to say so.
            state = "interrupted"
        elif state in ("interrupted", "failed") and live:
            state = "starting"
    statuses = read_runs(folder, ["status"])["status"].to_pylist()
    trials = read_trials(folder).num_rows
    return Status(state, record, study, len(statuses), statuses.count("failed"), trials, progress, job_log)


def describe(status: Status, folder: Path, display: Display) -> None:
    record, progress = status.record, status.progress
    display.say(f"{f'Study {status.study} in ' if status.study else ''}{folder}: {status.state}", "bold")
    if progress:
        display.console.print(overview(progress.ended_as(status.state)))
    if status.runs is not None and status.trials is not None:
        failed = f" ({status.failed_runs:,} failed)" if status.failed_runs else ""
        display.say(f"Stored here: {counted(status.runs, 'run')}{failed} and {counted(status.trials, 'trial')}.")
    if record:
        log = f"; its log is {folder / LOG}" if (folder / LOG).exists() else ""
        display.say(f"Detached as Ray job {record.job.id}{log}.")
    if status.job_log:
        display.say(status.job_log)
    dashboard = record.job.dashboard if record else progress and progress.dashboard
    if status.state == "running" and dashboard:
        display.say(f"Ray dashboard: {dashboard}")
    if record and record.elsewhere:
        display.say(f"Results are kept in {record.elsewhere}. To download them:\n  {record.download_command(folder)}")
    elif status.state == "interrupted":
        display.say("To resume, repeat the launch command.")
    elif status.runs:
        display.say(f"Next: {command_line('report', folder)}")


def stop(folder: Path) -> bool:
    """Ask the folder's launch to save and end, and wait until it has. False if none was running."""
    record = read_job_record(folder)
    remote = record.job if record and record.elsewhere else None

    def running() -> bool:
        return not remote.state().ended if remote else is_live(folder)

    if not running():
        if record is None:
            read_manifest(folder)
        return False
    if not (record and record.stop()):
        (folder / STOP).touch()
    deadline = time.monotonic() + _STOP_SECONDS
    while running():
        if time.monotonic() > deadline:
            raise ClusterError(f"{folder}: the launch was asked to stop, but still runs after {_STOP_SECONDS:g} s")
        time.sleep(_POLL_SECONDS)
    return True
