"""The Ray task: a batch of runs.

Our other modules load only after the worker's packages have been checked, so that a node which lacks one says so.
"""

import pickle
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cluster import compile_notes
from cluster.versions import mismatch

if TYPE_CHECKING:
    from cluster.runs import Order, Report

BATCH_SECONDS = 1.0
BATCH_BYTES = 4 * 2**20


def run_batch(message: bytes, file_server: Any = None) -> bytes | str:
    """Return pickled reports for the first orders, or a sentence on why this node can't do any.

    The message holds the pickled orders, the driver's versions and the isolation: Ray is quickest with plain bytes.
    """
    import ray

    pickled_orders, drivers_versions, isolation = pickle.loads(message)
    address = ray.util.get_node_ip_address()
    if problem := mismatch(drivers_versions, f"node {address}"):
        return problem

    try:
        from cluster.file_transfer import with_files
        from cluster.runs import node_name
        from solvers import InputError

        orders = pickle.loads(pickled_orders)
    except ImportError as error:
        return f"node {address} lacks a dependency: {error}. Install it there, then launch again"
    copies = Path(ray._private.worker._global_node.get_session_dir_path(), "sweep-files")  # type: ignore[attr-defined]
    try:
        orders = [with_files(order, copies, file_server) for order in orders]
    except InputError as error:
        return str(error)
    except OSError as error:
        return f"node {address} cannot keep the study's files in {copies}: {error.strerror}"
    cores = int(ray.get_runtime_context().get_assigned_resources().get("CPU", 1))
    orders = [order._replace(cores=cores) for order in orders]
    with _dying_of_signals():
        return pickle.dumps(do_orders(orders, node_name(address), isolation, partial(compile_notes.note, ray)))


@contextmanager
def _dying_of_signals() -> Iterator[None]:
    """Ray's handlers raise an exception inside the run, which would be stored as the solver's failure."""
    handlers = {number: signal.signal(number, signal.SIG_DFL) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def do_orders(
    orders: "list[Order]", node: str, isolation: int = 0, note: Callable[[str | None], None] = lambda _: None
) -> "list[Report]":
    """Stops early when the batch proves longer or larger than the driver expected. The rest goes out again."""
    from cluster.isolation import attempt_isolated
    from cluster.machine import probe_seconds, processor
    from cluster.runs import Isolation, attempt
    from solvers.values.compile_notice import observing_compilation

    def observed(order: "Order") -> "Report":
        task = order.task
        with observing_compilation(lambda on: note(f"{task.runner.name} for {task.instance.problem}" if on else None)):
            return attempt(order, node)

    reports = []
    size = 0
    deadline = time.monotonic() + BATCH_SECONDS
    isolated = attempt_isolated(orders, node, watch_memory=isolation == Isolation.WATCHING_MEMORY)
    with closing(isolated if isolation else (observed(order) for order in orders)) as attempts:
        for report in attempts:
            reports.append(report._replace(processor=processor(), probe_seconds=probe_seconds()))
            size += report.size
            if size >= BATCH_BYTES or time.monotonic() >= deadline:
                break
    return reports
