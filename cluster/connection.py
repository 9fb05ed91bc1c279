"""Makes this process the driver of an embedded Ray or of an existing cluster, and puts it back as it was."""

import logging
import shlex
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from cluster.address import Address, parse_address
from cluster.cores import available_cpus
from cluster.environment import PACKAGE_ROOT, QUIET, changed_environment, without_proxy
from cluster.errors import ClusterError
from cluster.local_node import LocalNode
from solvers import InputError
from solvers.user_code.sources import OUR_PACKAGES
from solvers.values.records import Resources

_REFRESH_SECONDS = 1.0
_ANSWER_SECONDS = 10.0
_SILENCE_SECONDS = 30.0  # After 60, Ray ends the driver's process without a word.
_HANDLED_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Connection:
    """A running Ray, as the driver sees it."""

    def __init__(self, dashboard: str | None, node: LocalNode | None, *, embedded: bool) -> None:
        import ray

        self.ray: Any = ray
        """Importing it takes a second and sets environment variables, so only this module does that."""
        self.dashboard = dashboard
        self.embedded = embedded
        self.token_path = node.token_path if node and embedded else None
        self.worker_nodes: dict[str, Resources] = {}
        """The nodes that have cores, by their ids."""
        self.cores = self.nodes = 0
        self._node = node
        self._heard = time.monotonic() - _REFRESH_SECONDS
        self.refresh()

    def refresh(self) -> None:
        """Notice nodes that came or went. Cheap enough to call in a loop."""
        if time.monotonic() - self._heard < _REFRESH_SECONDS:
            return
        self.check()
        try:
            nodes = _living_nodes(self.ray._private.worker.global_worker.gcs_client, _REFRESH_SECONDS)
        except self.ray.exceptions.RayError:
            if time.monotonic() - self._heard > _SILENCE_SECONDS:
                raise ClusterError(f"Ray's head hasn't answered for {_SILENCE_SECONDS:g} s") from None
            return
        self.worker_nodes = {
            node.node_id.hex(): Resources(cores, int(node.resources_total.get("memory", 0)))
            for node in nodes
            if (cores := int(node.resources_total.get("CPU", 0)))
        }
        self.cores, self.nodes = sum(node.cores for node in self.worker_nodes.values()), len(self.worker_nodes)
        self._heard = time.monotonic()

    def check(self) -> None:
        """Raise `ClusterError` if Ray itself is gone."""
        if self._node and not self._node.alive:
            raise ClusterError("Ray died on this machine, or was ended from outside")


@contextmanager
def start_embedded(cpus: int | None, *, dashboard: bool, check_interrupt: Callable[[], None]) -> Iterator[Connection]:
    """Start a Ray of our own, on loopback. Nothing of it remains afterwards."""
    with LocalNode(cpus or available_cpus(), dashboard=dashboard) as node, _ray_imported("127.0.0.1", loopback=True):
        node.wait_until_up(check_interrupt)
        with _driver(node.address):
            yield Connection(node.dashboard, node, embedded=True)


@contextmanager
def join(address: Address, packages: Sequence[str], *, check_interrupt: Callable[[], None]) -> Iterator[Connection]:
    """Join a cluster, and have Ray carry our packages to its workers."""
    with _ray_imported(address.host, loopback=address.is_loopback), ExitStack() as stack:
        node = None
        if not _has_node_here(_checked_client(address)):  # Ray lets a driver in only through a node on its machine.
            node = stack.enter_context(LocalNode(0, head_address=str(address)))
            node.wait_until_up(check_interrupt)
        context = stack.enter_context(_driver(str(address), runtime_env=shipped(packages)))
        yield Connection(f"http://{context.dashboard_url}" if context.dashboard_url else None, node, embedded=False)


def shipped(packages: Sequence[str]) -> dict[str, Any] | None:
    """The Ray runtime environment that carries these packages of ours."""
    if not packages:
        return None
    return {"py_modules": [str(PACKAGE_ROOT / package) for package in packages], "excludes": ["__pycache__"]}


def dashboard_directions(dashboard: str, token_path: Path | None) -> str:
    show = f"cat {shlex.quote(str(token_path))}" if token_path else "ray get-auth-token"
    return f"Ray dashboard: {dashboard} (it asks for the token that `{show}` prints)"


def dashboard_of(address: Address) -> str:
    """The dashboard of the cluster whose head is at this address."""
    with _ray_imported(address.host, loopback=address.is_loopback):
        found = _checked_client(address).internal_kv_get(b"dashboard", namespace=b"dashboard", timeout=_ANSWER_SECONDS)
    if not found:
        raise InputError(f"--address {address}: this cluster has no dashboard, which Ray needs to take a job")
    dashboard = parse_address(f"http://{found.decode()}")
    if dashboard.is_loopback and not address.is_this_machine:
        raise InputError(
            f"--address {address}: the cluster takes jobs only on its head's loopback. Open a tunnel with "
            f"`ssh -L {dashboard.port}:127.0.0.1:{dashboard.port} {address.host}` and give --address {dashboard}"
        )
    return str(dashboard)


@contextmanager
def _ray_imported(host: str, *, loopback: bool) -> Iterator[None]:
    excepthook = sys.excepthook
    with changed_environment(QUIET | without_proxy(host)):
        logging.getLogger("ray.widgets.util").disabled = True  # In a notebook it asks for widgets that we don't use.
        import ray
        from ray._private import ray_constants

        if ray.is_initialized():
            raise InputError("this process is already connected to Ray: call ray.shutdown() first")
        # Ray reads the variable for this at import, which may have been long ago.
        before = ray_constants.ENABLE_RAY_CLUSTER
        ray_constants.ENABLE_RAY_CLUSTER = not loopback
        try:
            yield
        finally:
            ray_constants.ENABLE_RAY_CLUSTER = before
            sys.excepthook = excepthook


def _checked_client(address: Address) -> Any:
    """A client of the cluster's head, once it has accepted our token and proved to run our versions."""
    from ray._common.usage.usage_lib import get_cluster_metadata
    from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
    from ray._private.utils import check_version_info
    from ray._raylet import GcsClient  # type: ignore[attr-defined]
    from ray.exceptions import AuthenticationError, RayError

    try:
        ensure_token_if_auth_enabled(create_token_if_missing=False)
        client = GcsClient(address=str(address))
        if metadata := get_cluster_metadata(client):
            check_version_info(metadata, "this machine")
    except (AuthenticationError, RayError, RuntimeError) as error:
        raise InputError(f"--address {address}: {str(error).strip()}") from None
    return client


def _living_nodes(client: Any, timeout: float) -> list[Any]:
    from ray.core.generated.gcs_pb2 import GcsNodeInfo  # type: ignore[attr-defined]

    return list(client.get_all_node_info(timeout=timeout, state_filter=GcsNodeInfo.GcsNodeState.ALIVE).values())


def _has_node_here(client: Any) -> bool:
    from ray._private.services import find_node_ids

    return not find_node_ids().isdisjoint(node.node_id.hex() for node in _living_nodes(client, _ANSWER_SECONDS))


def _job_config() -> Any:
    """Ray puts the driver's folders first on its workers' path, where a user's file could replace our modules."""
    from ray.job_config import JobConfig

    def is_harmless(folder: str) -> bool:
        names = {*OUR_PACKAGES, *sys.stdlib_module_names}
        modules = [*Path(folder).glob("*.py"), *(path.parent for path in Path(folder).glob("*/__init__.py"))]
        return Path(folder) == PACKAGE_ROOT or names.isdisjoint(path.stem for path in modules)

    class Config(JobConfig):
        def _serialize(self) -> str:
            self._py_driver_sys_path: list[str] = list(filter(is_harmless, self._py_driver_sys_path))
            self._cached_pb = None
            return super()._serialize()

    return Config()


@contextmanager
def _driver(address: str, runtime_env: dict[str, Any] | None = None) -> Iterator[Any]:
    import ray

    on_main_thread = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in _HANDLED_SIGNALS if on_main_thread}
    # Ray's own notices of lost workers would tear the progress table, and the pool reports those losses.
    ray._private.worker._worker_logs_enabled = False
    try:
        try:
            context = ray.init(
                address,
                job_config=_job_config(),
                runtime_env=runtime_env,
                log_to_driver=False,
                logging_level=logging.ERROR,
            )
        except (ConnectionError, RuntimeError) as error:
            raise ClusterError(f"couldn't connect to Ray at {address}: {error}") from None
        except SystemExit:  # A SIGTERM met Ray's handler.
            raise KeyboardInterrupt from None
        finally:
            for number, handler in handlers.items():  # Ray's own would exit without saving.
                signal.signal(number, handler)
        yield context
    finally:
        ray.shutdown()
        ray._private.worker._worker_logs_enabled = True
