"""The process that owns a Ray node on this machine. `LocalNode` starts it, with its settings as JSON.

It prints the node's addresses as one line of JSON and waits for the end of its standard input, which comes however
its parent ends. Then, or when Ray dies, it ends every process below it and removes Ray's files.
"""

import gc
import json
import os
import shutil
import signal
import site
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import psutil

from cluster.environment import METRICS, THRIFTY, changed_environment, quiet_home
from solvers.processes.descendants import adopt_orphans

_LONGEST_TEMP_DIR = 36  # Ray puts its sockets below it, and a socket's path has at most 107 bytes.
_OBJECT_STORE_BYTES = 2**30
_NO_AGENT = (
    '--dashboard_agent_command=sh -c "exec sleep 2000000000"',
    *(f"--{port}=-1" for port in ("metrics-agent-port", "metrics_export_port", "dashboard_agent_listen_port")),
)
"""Of a raylet's repeated flags the last counts. It insists on some command, adds flags to it, and ends with it."""
_VITAL = {"gcs_server", "raylet"}


class _Scratch(NamedTuple):
    ray: Path
    runs: Path
    """In the user's TMPDIR, also where that is too long for Ray."""

    @staticmethod
    def made() -> "_Scratch":
        runs = Path(tempfile.mkdtemp(prefix="sweep-ray-"))
        fits = len(os.fsencode(runs)) <= _LONGEST_TEMP_DIR
        return _Scratch(runs if fits else Path(tempfile.mkdtemp(prefix="sweep-ray-", dir="/tmp")), runs)


def main(settings: dict[str, Any]) -> None:
    gc.set_threshold(100_000)  # Importing Ray is nearly all that this process does.
    report = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    adopt_orphans()  # Such as a dead worker's children.
    scratch = _Scratch.made()
    signal.signal(signal.SIGTERM, lambda *_: _end(scratch))
    threading.Thread(target=_end_with_parent, args=(scratch,), daemon=True).start()
    try:
        node = _start_node(scratch, **settings)
        dashboard = f"http://{node.webui_url}" if node.webui_url else None
        print(json.dumps({"address": node.gcs_address, "dashboard": dashboard}), file=report, flush=True)
        while _VITAL.isdisjoint(name for name, _ in node.dead_processes()):
            time.sleep(0.5)
    except Exception as error:
        print(json.dumps({"error": str(error) or repr(error)}), file=report, flush=True)
    finally:
        _end(scratch)


def _start_node(scratch: _Scratch, *, cpus: int, dashboard: bool, head_address: str | None) -> Any:
    """Start a head, or a node of the cluster at `head_address`.

    `ray.init` can't do this: it gives the head's processes and the workers one and the same home folder.
    """
    os.environ.update(THRIFTY | dict(os.environ))  # Ray reads them as it is imported.
    from ray._private.node import Node
    from ray._private.parameter import RayParams
    from ray._private.services import get_node_ip_address
    from ray._private.utils import write_ray_address

    # Workers keep compiled kernels in the user's home, and what a killed run leaves in TMPDIR goes when we do.
    for_workers = {"HOME": str(Path.home()), "TMPDIR": str(scratch.runs)}

    head = head_address is None

    class QuietNode(Node):
        def start_api_server(self, **options: Any) -> None:
            if dashboard:
                super().start_api_server(**options)

        def start_raylet(self, *arguments: Any, **options: Any) -> None:
            if head and not dashboard and os.environ[METRICS] == "0":
                _leave_out_dashboard_agent()
            with changed_environment(for_workers):  # They descend from the raylet.
                super().start_raylet(*arguments, **options)

    os.environ.update(HOME=str(quiet_home(scratch.ray)), PYTHONUSERBASE=site.getuserbase())
    params = RayParams(
        gcs_address=head_address,
        node_ip_address=get_node_ip_address(head_address),
        num_cpus=cpus,
        num_gpus=0,
        object_store_memory=min(_OBJECT_STORE_BYTES, psutil.virtual_memory().available // 8),
        temp_dir=str(scratch.ray),
        dashboard_host="127.0.0.1",
        dashboard_port=None,  # the first free one from 8265
        dashboard_agent_listen_port=0,
        include_log_monitor=False,  # type: ignore[arg-type]
        no_monitor=not dashboard,
    )
    node = QuietNode(params, head=head, shutdown_at_exit=False, ray_init_cluster=head)
    # Without this note of its address, a job joins any one of the Rays that are running on the machine.
    write_ray_address(node.gcs_address, str(scratch.ray))
    return node


def _leave_out_dashboard_agent() -> None:
    """Ray starts this agent even where neither a dashboard nor Prometheus asks it anything, and waits for it."""
    from ray._private import services

    start = services.start_ray_process

    def start_process(command: list[str], process_type: str, *arguments: Any, **options: Any) -> Any:
        return start(
            [*command, *_NO_AGENT] if process_type == "raylet" else command, process_type, *arguments, **options
        )

    services.start_ray_process = start_process


def _end_with_parent(scratch: _Scratch) -> None:
    while os.read(sys.stdin.fileno(), 1024):
        pass
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    time.sleep(2)  # The main thread should do it, so that it starts nothing more, but it may be stuck inside Ray.
    _end(scratch)


def _end(scratch: _Scratch) -> NoReturn:
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
    while below := psutil.Process().children(recursive=True):
        for process in below:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(below, timeout=0.2)
    for folder in scratch:
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
