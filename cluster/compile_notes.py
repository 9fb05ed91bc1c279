"""Which tasks are compiling, and what. Workers note it in Ray's key-value store, where the driver looks it up."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

_NAMESPACE = b"sweep-compiling"
_SECONDS = 1.0


def note(ray: Any, what: str | None) -> None:
    """In a task. A note only informs, so it may get lost."""
    store, key = ray._private.worker.global_worker.gcs_client, ray.get_runtime_context().get_task_id().encode()
    with suppress(ray.exceptions.RayError):
        if what:
            store.internal_kv_put(key, what.encode(), True, _NAMESPACE, _SECONDS)
        else:
            store.internal_kv_del(key, False, _NAMESPACE, _SECONDS)


def noted(ray: Any, references: Iterable[Any]) -> list[str]:
    """Of the tasks with these results."""
    store, keys = ray._private.worker.global_worker.gcs_client, [each.task_id().hex().encode() for each in references]
    with suppress(ray.exceptions.RayError):
        notes = store.internal_kv_multi_get(keys, _NAMESPACE, _SECONDS) if keys else {}
        return sorted({what.decode() for what in notes.values()})
    return []
