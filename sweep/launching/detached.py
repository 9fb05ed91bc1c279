"""`launch --detach`: submits a study as a Ray job, and waits only until the job has taken it on."""

import json
import re
import secrets
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from cluster.connection import dashboard_directions, dashboard_of
from cluster.environment import child_environment, ensure_token
from cluster.errors import ClusterError, NoAnswer
from cluster.jobs import RayJob
from cluster.local_node import available_cpus
from cluster.versions import kernel_versions
from solvers import InputError
from studies.study import Study
from sweep.launching import job as program
from sweep.launching.claim import claimed
from sweep.launching.display import Display
from sweep.launching.job_record import JobRecord, forget_earlier_job, read_job_record
from sweep.launching.messages import introduce
from sweep.launching.run_loop import RAY_IS_UP, WORKER_PACKAGES, Placement
from sweep.launching.shell_command import command_line
from sweep.store.files import files_to_keep
from sweep.store.folder import JOB, LOG

_POLL_SECONDS = 0.3


def submit(study: Study, folder: Path, placement: Placement, display: Display, retry_failed: bool = False) -> None:
    if placement.address is None and not placement.dashboard:
        raise InputError("--detach can't go with --no-dashboard: Ray takes jobs through its dashboard")
    placement.check_fits(study)
    job_id = f"sweep-{re.sub(r'[^A-Za-z0-9]+', '-', study.name).strip('-')[:40]}-{secrets.token_hex(3)}"
    marker = folder.resolve() / f".{job_id}"
    request = program.Request(
        study.to_json(), str(marker), placement.cpus, kernel_versions(), study.allow_changed_code, retry_failed
    )
    with ExitStack() as undo:
        with claimed(folder, study):
            forget_earlier_job(folder)
            introduce(study, folder, display)
            undo.callback(_withdraw, folder, job_id)
            if (address := placement.address) is None:
                display.say("Starting Ray in the background ...")
                job = _start_host(folder, job_id, placement.cpus or available_cpus(), undo)
            else:
                job = RayJob(str(address) if address.is_dashboard else dashboard_of(address), job_id)
                JobRecord(job).save(folder)
        marker.touch()
        try:
            packages = ("sweep", "studies", *WORKER_PACKAGES) if address else ()
            files = {file.sha256: file.local() for file in files_to_keep(request.study, folder)} if address else {}
            job.submit(program.__name__, {program.REQUEST: json.dumps(request._asdict()), **files}, packages)
            log = _wait_until_taken(job, folder, hosted=address is None)
        finally:
            marker.unlink(missing_ok=True)
        undo.pop_all()

    elsewhere = re.search(f"^{re.escape(program.ELSEWHERE)}(.+)$", log, re.MULTILINE)
    display.say(f"Submitted as Ray job {job.id}. It goes on without this terminal.", "bold")
    display.say(dashboard_directions(job.dashboard, None if placement.address else ensure_token()))
    display.say(f"  {command_line('status', folder)}\n  {command_line('stop', folder)}")
    if elsewhere:
        record = JobRecord(job, elsewhere[1])
        record.save(folder)
        display.say(f"{elsewhere[0]}\nTo download them, at any time:\n  {record.download_command(folder)}")
    else:
        display.say(f"Results are written straight to {folder.absolute()}")


def _withdraw(folder: Path, job_id: str) -> None:
    """A submission that fails or is interrupted leaves no job behind."""
    record = read_job_record(folder)
    if record and record.job.id == job_id:
        with suppress(InputError, ClusterError):
            record.job.stop()
        (folder / JOB).unlink()


def _start_host(folder: Path, job_id: str, cpus: int, undo: ExitStack) -> RayJob:
    with (folder / LOG).open("wb") as log:
        host = subprocess.Popen(
            [sys.executable, "-P", "-m", "sweep.launching.host", str(folder.resolve()), job_id, str(cpus)],
            env=child_environment(),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    undo.callback(host.terminate)
    while (record := read_job_record(folder)) is None:
        if host.poll() is not None:
            raise ClusterError((folder / LOG).read_text(errors="replace").strip().removeprefix("error: "))
        time.sleep(_POLL_SECONDS)
    return record.job


def _wait_until_taken(job: RayJob, folder: Path, *, hosted: bool) -> str:
    """Return the job's log once the study is running or done, or raise what the job says went wrong."""
    exit_code: int | None
    while True:
        try:
            state, log = job.state(), job.log()
        except (InputError, ClusterError) as error:
            if not hosted or isinstance(error, NoAnswer):
                raise
            # A short job has ended and taken its Ray with it.
            ended, log = True, (folder / LOG).read_text(errors="replace")
            exit_code, message = (1 if "error: " in log else 0), ""
        else:
            ended, exit_code, message = state.ended, state.exit_code, state.message
        if RAY_IS_UP in log or (ended and exit_code == 0):
            return log
        if ended:
            cause = log.rpartition("error: ")[2].strip() if "error: " in log else message
            raise (InputError if exit_code == program.EXIT_BAD_INPUT else ClusterError)(f"job {job.id}: {cause}")
        time.sleep(_POLL_SECONDS)
