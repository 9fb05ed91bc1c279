"""The table `logs`: what the runs of users' solvers printed."""

from pathlib import Path

import pyarrow.compute as pc

from solvers.values.records import Log
from sweep.store import schema
from sweep.store.folder import LOGS
from sweep.store.reader import scan
from sweep.store.writer import TableWriter

SEARCH_LOG_BYTES = 64 * 2**20
"""What a folder keeps of the logs that it can do without, before compression."""


class LogWriter:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._table: TableWriter | None = None
        spare = scan(folder, LOGS, ["size"], ~pc.field("required"))
        self._room = SEARCH_LOG_BYTES - sum(pc.sum(part["size"]).as_py() or 0 for part in spare)

    def add(self, run_id: str, log: Log, *, required: bool) -> None:
        if required or log.size <= self._room:
            self._room -= 0 if required else log.size
            self._table = self._table or TableWriter(self._folder / LOGS, schema.LOGS)
            self._table.add({"run_id": run_id, "required": required, "size": log.size, **log._asdict()})

    def flush(self) -> None:
        if self._table:
            self._table.flush()


def read_log(folder: Path, run_id: str) -> Log | None:
    """Of a run that was done more than once, the last."""
    rows = [row for part in scan(folder, LOGS, Log._fields, pc.field("run_id") == run_id) for row in part.to_pylist()]
    return Log(**rows[-1]) if rows else None
