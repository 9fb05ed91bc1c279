"""job.json: which Ray job a detached launch became, so that `status` and `stop` can find it."""

import shlex
from dataclasses import asdict, dataclass
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from cluster.errors import ClusterError, NoAnswer
from cluster.jobs import RayJob
from solvers import InputError
from sweep.store.folder import JOB, busy, read_note, write_json


@dataclass(frozen=True)
class JobRecord:
    job: RayJob
    elsewhere: str | None = None
    """`host:path` of the results, if the cluster's head doesn't share this disk."""

    def save(self, folder: Path) -> None:
        write_json(folder / JOB, asdict(self))

    def download_command(self, folder: Path) -> str:
        return shlex.join(["rsync", "-a", f"{self.elsewhere}/", f"{folder.absolute()}/"])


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
