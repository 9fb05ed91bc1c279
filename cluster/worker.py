"""The Ray task: a batch of runs.

Our other modules load only after the worker's packages have been checked, so that a node which lacks one says so.
"""

import pickle
import time
from contextlib import closing

from cluster.versions import mismatch

BATCH_SECONDS = 1.0
BATCH_BYTES = 4 * 2**20


def run_batch(pickled_orders: bytes, drivers_versions: dict[str, str], isolated: bool) -> bytes | str:
    """Return pickled reports for the first orders, or a sentence on why this node can't do any.

    It stops early when the batch proves longer or larger than the driver expected, and the rest goes out again.
    """
    import ray

    address = ray.util.get_node_ip_address()
    if problem := mismatch(drivers_versions, f"node {address}"):
        return problem

    from cluster.isolation import attempt_isolated
    from cluster.runs import attempt, node_name

    try:
        orders = pickle.loads(pickled_orders)
    except ImportError as error:
        return f"node {address} lacks a dependency: {error}. Install it there, then launch again"
    node = node_name(address)
    reports = []
    size = 0
    deadline = None
    with closing(attempt_isolated(orders, node) if isolated else (attempt(o, node) for o in orders)) as attempts:
        for report in attempts:
            reports.append(report)
            size += report.size
            deadline = deadline or time.monotonic() + BATCH_SECONDS - min(report.wall_seconds, BATCH_SECONDS)
            if size >= BATCH_BYTES or time.monotonic() >= deadline:
                break
    return pickle.dumps(reports)
