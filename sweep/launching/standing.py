"""How a folder's launch stands, seen from another process, and how to end it from there."""

import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from cluster.errors import ClusterError
from solvers import InputError
from sweep.comparison.wording import counted
from sweep.launching.display import Display, overview
from sweep.launching.pasting import command_line
from sweep.launching.receipt import Receipt, read_receipt
from sweep.launching.snapshot import Snapshot, read_snapshot
from sweep.store.folder import LOG, MANIFEST, STOP, is_live
from sweep.store.manifest import read_manifest
from sweep.store.reader import read_runs, read_trials

_STOP_SECONDS = 60.0
_POLL_SECONDS = 0.2
_LOG_LINES = 6
_STATES_OF_JOBS = {"pending": "starting", "succeeded": "finished", "stopped": "interrupted"}


@dataclass(frozen=True)
class Standing:
    state: str
    """starting, running, finished, failed or interrupted; unknown for a job whose cluster doesn't answer."""
    receipt: Receipt | None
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
        receipt = document.pop("receipt")
        return document | {"job": receipt and receipt["job"] | {"results": receipt["elsewhere"]}}


def standing_of(folder: Path) -> Standing:
    receipt, live = read_receipt(folder), is_live(folder)
    state = job_log = None
    if receipt and receipt.elsewhere:
        try:
            status = receipt.job.state().status
            state = _STATES_OF_JOBS.get(status, status)
            job_log = "\n".join(receipt.job.log().splitlines()[-_LOG_LINES:])
        except (InputError, ClusterError) as error:
            job_log = f"The job's cluster doesn't answer: {error}"
    if not (folder / MANIFEST).exists() and (live or receipt):
        return Standing(state or ("starting" if live else "unknown"), receipt, job_log=job_log)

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
    return Standing(state, receipt, study, len(statuses), statuses.count("failed"), trials, progress, job_log)


def describe(standing: Standing, folder: Path, display: Display) -> None:
    receipt, progress = standing.receipt, standing.progress
    display.say(f"{f'Study {standing.study} in ' if standing.study else ''}{folder}: {standing.state}", "bold")
    if progress:
        display.console.print(overview(progress.ended_as(standing.state)))
    if standing.runs is not None and standing.trials is not None:
        failed = f" ({standing.failed_runs:,} failed)" if standing.failed_runs else ""
        display.say(f"Stored here: {counted(standing.runs, 'run')}{failed} and {counted(standing.trials, 'trial')}.")
    if receipt:
        log = f"; its log is {folder / LOG}" if (folder / LOG).exists() else ""
        display.say(f"Detached as Ray job {receipt.job.id}{log}.")
    if standing.job_log:
        display.say(standing.job_log)
    dashboard = receipt.job.dashboard if receipt else progress and progress.dashboard
    if standing.state == "running" and dashboard:
        display.say(f"Ray dashboard: {dashboard}")
    if receipt and receipt.elsewhere:
        display.say(f"Results are kept in {receipt.elsewhere}. To bring them home:\n  {receipt.way_home(folder)}")
    elif standing.state == "interrupted":
        display.say("To resume, repeat the launch command.")
    elif standing.runs:
        display.say(f"Next: {command_line('report', folder)}")


def stop(folder: Path) -> bool:
    """Ask the folder's launch to save and end, and wait until it has. False if none was running."""
    receipt = read_receipt(folder)
    remote = receipt.job if receipt and receipt.elsewhere else None

    def running() -> bool:
        return not remote.state().ended if remote else is_live(folder)

    if not running():
        if receipt is None:
            read_manifest(folder)
        return False
    if not _stop_job(receipt):
        (folder / STOP).touch()
    deadline = time.monotonic() + _STOP_SECONDS
    while running():
        if time.monotonic() > deadline:
            raise ClusterError(f"{folder}: the launch was asked to stop, but still runs after {_STOP_SECONDS:g} s")
        time.sleep(_POLL_SECONDS)
    return True


def _stop_job(receipt: Receipt | None) -> bool:
    """A job is stopped through Ray where that works, so that the dashboard shows it as stopped and not as failed."""
    if receipt is None:
        return False
    try:
        receipt.job.stop()
    except (InputError, ClusterError):
        if receipt.elsewhere:
            raise
        return False
    return True
