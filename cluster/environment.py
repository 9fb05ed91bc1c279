"""The settings that keep Ray quiet, and ways to apply them without leaving a mark on the calling process."""

import os
import secrets
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from solvers import InputError
from solvers.processes.environment import snapshot

PACKAGE_ROOT = Path(__file__).resolve().parent.parent
"""The folder that holds our packages: a checkout, or site-packages."""

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",  # Even "disabled" gets reported in some set-ups.
    "RAY_worker_niceness": "0",  # Solvers would inherit 15, and only root can go back from there.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # Under `uv run`, Ray would upload the working directory.
}

LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
"""Despite its name, this keeps Ray on 127.0.0.1 on Linux too."""

METRICS = "RAY_enable_metrics_collection"

THRIFTY = {
    METRICS: "0",
    "RAY_event_stats": "0",
    "METRICS_RECORD_INTERVAL_S": "3600",
    "EVENT_AGENT_REPORT_INTERVAL_SECONDS": "5",
    "RAY_raylet_report_resources_period_milliseconds": "1000",
    "RAY_local_fs_monitor_interval_ms": "5000",
    "RAY_raylet_check_gc_period_milliseconds": "2000",
    "RAY_kill_idle_workers_interval_ms": "1000",
    "RAY_gcs_pull_resource_loads_period_milliseconds": "5000",
    "RAY_task_events_report_interval_ms": "2000",
    "RAY_DASHBOARD_AGENT_CHECK_PARENT_INTERVAL_S": "5",
    "REPORTER_UPDATE_INTERVAL_MS": "15000",
    "SCAN_EVENT_DIR_INTERVAL_SECONDS": "10",
    "AUTOSCALER_UPDATE_INTERVAL_S": "15",
}
"""Defaults for the nodes that we start: no metrics for Prometheus, and fewer reports that nobody waits for."""


@contextmanager
def changed_environment(changes: Mapping[str, str]) -> Iterator[None]:
    """Set variables for a while. Afterwards they are as before, and so are all that Ray set meanwhile."""
    before = dict(os.environ)
    os.environ.update(changes)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update({name: value for name, value in before.items() if os.environ.get(name) != value})


def child_environment() -> dict[str, str]:
    """The environment in which a child process imports the same packages as this one, from any folder."""
    search_path = [str(PACKAGE_ROOT), *filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))]
    return {**os.environ, **snapshot(), "PYTHONPATH": os.pathsep.join(dict.fromkeys(search_path))}


def without_proxy(host: str) -> dict[str, str]:
    """Variables under which requests to a host, and the token in them, go past the user's web proxy."""
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    return dict.fromkeys(("no_proxy", "NO_PROXY"), f"{exempt},{host}" if exempt else host)


def quiet_home(parent: Path) -> Path:
    """A home folder for Ray's head. Unless it finds this file there, it asks cloud metadata addresses where it is."""
    home = parent / "home"
    home.mkdir(exist_ok=True)
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    return home


def ensure_token() -> Path | None:
    """The file with the user's Ray token, made if there is none. None if the token is in the environment."""
    if os.environ.get("RAY_AUTH_TOKEN"):
        return None
    path = Path(os.environ.get("RAY_AUTH_TOKEN_PATH") or Path.home() / ".ray" / "auth_token").absolute()
    try:
        if not path.exists():
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=path.parent) as file:  # readable by its owner alone
                file.write(secrets.token_hex(32))
                file.flush()
                with suppress(FileExistsError):  # Another launch was first, and its token stands.
                    os.link(file.name, path)
        if not path.read_bytes().strip():
            raise InputError(f"{path}: Ray's token file is empty: delete it and a new token is made")
    except OSError as error:
        raise InputError(
            f"{path}: cannot keep Ray's token there ({error.strerror}): set RAY_AUTH_TOKEN_PATH to another file"
        ) from None
    return path
