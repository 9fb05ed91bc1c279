"""Gets large files to the nodes that don't see the driver's disk. Each node fetches a file once, and keeps it."""

import fcntl
import hashlib
import os
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cluster.runs import Order
from solvers.values.files import FileRef

_CHUNK_BYTES = 8 * 2**20
_KEPT_FREE_BYTES = 2**30


class FileServer:
    """An actor on the driver's node."""

    def read(self, path: str, offset: int) -> bytes:
        try:
            with Path(path).open("rb") as file:
                file.seek(offset)
                return file.read(_CHUNK_BYTES)
        except OSError:
            return b""


def start_file_server(ray: Any) -> Any:
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
    return ray.remote(num_cpus=0, scheduling_strategy=here, max_restarts=-1, max_task_retries=-1)(FileServer).remote()


def with_files(order: Order, copies: Path, server: Any) -> Order:
    """The order, once this node has its files. Raises `InputError` if one is no longer what the study read."""
    files = order.task.file_refs
    for file in files:
        if (found := file.find(str(copies))) is None:
            if server is None:
                raise file.lost()
            _fetch(file, copies, server)
        elif found.parent == copies:
            _lock_of(file, copies).touch()  # Its time says when the file was last used.
    return order._replace(task=replace(order.task, copies=str(copies))) if files else order


def _fetch(file: FileRef, copies: Path, server: Any) -> None:
    copies.mkdir(mode=0o700, exist_ok=True)
    with _lock_of(file, copies).open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if file.find(str(copies)):  # Another worker was first.
            return
        _make_room(file.bytes, copies)
        unfinished, digest = copies / f"{file.sha256}.part", hashlib.sha256()
        with unfinished.open("wb") as copy:
            for offset in range(0, file.bytes, _CHUNK_BYTES):
                # Under ray.get, Ray would lend our core to a new worker.
                chunk = server.read.remote(file.path, offset).future().result()
                digest.update(chunk)
                copy.write(chunk)
        if digest.hexdigest() != file.sha256:
            unfinished.unlink()
            raise file.lost(changed=True)
        unfinished.chmod(0o400)
        unfinished.replace(copies / file.sha256)


def _lock_of(file: FileRef, copies: Path) -> Path:
    return copies / f"{file.sha256}.lock"


def _make_room(size: int, copies: Path) -> None:
    """Where the disk runs short, the copies that were used longest ago go."""

    def is_short() -> bool:
        disk = shutil.disk_usage(copies)
        return disk.free < size + min(_KEPT_FREE_BYTES, disk.total // 10)

    for lock in sorted(copies.glob("*.lock"), key=os.path.getmtime) if is_short() else ():
        with suppress(FileNotFoundError):
            lock.with_suffix("").unlink()
        if not is_short():
            return
