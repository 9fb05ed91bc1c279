"""Ray jobs: programs that a cluster's head runs for us, and that outlive whoever submitted them."""

import json
import logging
import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from cluster.address import Address, check_reachable, parse_address
from cluster.connection import shipped
from cluster.environment import QUIET, changed_environment, without_proxy
from cluster.errors import ClusterError, NoAnswer
from solvers import InputError

_STOP_GRACE_SECONDS = 20  # between the SIGTERM and the SIGKILL with which Ray stops a job
_ANSWER_SECONDS = 15.0
_SUBMISSION_SECONDS = 60.0  # The head may first have to start its job agent.


class JobState(NamedTuple):
    status: str
    """Ray's word, in lower case: pending, running, succeeded, failed or stopped."""
    message: str
    recorded: Mapping[str, str]
    """What the job has recorded of itself, with `OwnJob.record`."""

    @property
    def ended(self) -> bool:
        return self.status not in ("pending", "running")


@dataclass(frozen=True)
class RayJob:
    dashboard: str
    id: str

    def submit(self, module: str, files: Mapping[str, str | Path], packages: Sequence[str]) -> None:
        """Have the head run `python -m module ID` in a folder with these files, and with these packages of ours."""
        # The head's shell may not have its virtual environment on the path, so our own Python is tried first.
        python = f"$(command -v {shlex.quote(sys.executable)} || command -v python || command -v python3)"
        variables = {"PYTHONUNBUFFERED": "1", "RAY_JOB_STOP_WAIT_TIME_S": str(_STOP_GRACE_SECONDS)}
        with self._client() as client, tempfile.TemporaryDirectory() as folder:
            for name, content in files.items():
                if isinstance(content, Path):
                    shutil.copyfile(content, Path(folder, name))
                else:
                    Path(folder, name).write_text(content, encoding="utf-8")
            client.submit_job(
                entrypoint=f'exec "{python}" -m {module} {shlex.quote(self.id)}',
                submission_id=self.id,
                runtime_env={"working_dir": folder, "env_vars": variables, **(shipped(packages) or {})},
            )

    def state(self) -> JobState:
        with self._client() as client:
            info = client.get_job_info(self.id)
        return JobState(info.status.value.lower(), info.message or "", info.metadata or {})

    def log(self) -> str:
        with self._client() as client:
            return str(client.get_job_logs(self.id))

    def stop(self) -> None:
        with self._client() as client:
            client.stop_job(self.id)

    @contextmanager
    def _client(self) -> Iterator[Any]:
        check_reachable(parse_address(self.dashboard))
        with changed_environment(QUIET | without_proxy(urlsplit(self.dashboard).hostname or "")):
            for name in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):  # Ray prefers these to the address it is given.
                os.environ.pop(name, None)
            from ray.exceptions import AuthenticationError
            from ray.job_submission import JobSubmissionClient
            from requests import Timeout

            class Client(JobSubmissionClient):
                def _do_request(self, method: str, endpoint: str, **options: Any) -> Any:
                    seconds = _ANSWER_SECONDS if method == "GET" or endpoint.endswith("/stop") else _SUBMISSION_SECONDS
                    try:
                        return super()._do_request(method, endpoint, timeout=seconds, **options)
                    except Timeout:
                        raise NoAnswer(f"no answer within {seconds:g} s. Has a tunnel stalled?") from None

            silenced = logging.root.manager.disable
            logging.disable(logging.WARNING)
            try:
                yield Client(self.dashboard)
            except AuthenticationError as error:
                raise InputError(f"{self.dashboard}: {error}") from None
            except (RuntimeError, OSError, ValueError) as error:
                kind = NoAnswer if isinstance(error, NoAnswer) else ClusterError
                raise kind(f"Ray's job server at {self.dashboard}: {error}") from None
            finally:
                logging.disable(silenced)


@dataclass(frozen=True)
class OwnJob:
    """The job that this process is."""

    head: Address
    id: str

    def record(self, **facts: str) -> None:
        """Add to the job's metadata, which Ray's job server gives with its state.

        Ray has no call for this. It writes the same entry only before this process starts and after it has ended.
        """
        with changed_environment(QUIET | without_proxy(self.head.host)):
            from ray._private.ray_constants import KV_NAMESPACE_JOB
            from ray._raylet import GcsClient  # type: ignore[attr-defined]
            from ray.dashboard.modules.job.common import JobInfoStorageClient
            from ray.exceptions import RayError

            key = JobInfoStorageClient.JOB_DATA_KEY.format(job_id=self.id).encode()
            where = {"namespace": KV_NAMESPACE_JOB, "timeout": _ANSWER_SECONDS}
            try:
                check_reachable(self.head)
                client = GcsClient(address=str(self.head))
                entry = json.loads(client.internal_kv_get(key, **where))
                entry["metadata"] = (entry.get("metadata") or {}) | facts
                client.internal_kv_put(key, json.dumps(entry).encode(), overwrite=True, **where)
            except (RayError, InputError) as error:
                raise ClusterError(f"job {self.id} can't record its state with Ray: {error}") from None
