"""Changing stored rows: a failed run that is done again, or one that turns out wrong.

A run that leaves `runs` is kept in `replaced`.
"""

from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from sweep.store import schema
from sweep.store.folder import REPLACED, RUNS
from sweep.store.reader import parts, read_part
from sweep.store.writer import TableWriter, write_part


class RowReplacer:
    """Puts each new row into the part that holds the row with its `run_id`, by replacing that one file."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._rows: dict[str, dict[str, Any]] = {}
        failed = pc.field("status") == "failed"
        self._parts = {
            run_id: path
            for path in parts(folder / RUNS)
            for run_id in read_part(path, ["run_id"], failed)["run_id"].to_pylist()
        }

    def add(self, row: dict[str, Any]) -> None:
        self._rows[row["run_id"]] = row

    def flush(self) -> None:
        for path in {self._parts[run_id] for run_id in self._rows}:
            ids = [run_id for run_id in self._rows if self._parts[run_id] == path]
            fresh = pa.Table.from_pylist([self._rows[run_id] for run_id in ids], schema.RUNS)
            _set_aside(self._folder, path, pc.field("run_id").isin(ids), fresh)
            for run_id in ids:
                del self._rows[run_id]


def set_aside_runs(folder: Path, which: pc.Expression) -> None:
    for path in parts(folder / RUNS):
        if len(read_part(path, ["run_id"], which)):
            _set_aside(folder, path, which, schema.RUNS.empty_table())


def drop_rows(directory: Path, which: pc.Expression) -> None:
    for path in parts(directory):
        if len((rows := read_part(path)).filter(which)):
            write_part(path, rows.filter(~which))


def change_rows(directory: Path, changes: dict[str, dict[str, Any]]) -> None:
    """Give runs other values in some columns, by their ids."""
    for path in parts(directory) if changes else ():
        if len(read_part(path, ["run_id"], pc.field("run_id").isin(list(changes)))):
            rows = [row | changes.get(row["run_id"], {}) for row in read_part(path, schema.RUNS.names).to_pylist()]
            write_part(path, pa.Table.from_pylist(rows, schema.RUNS))


def _set_aside(folder: Path, path: Path, which: pc.Expression, fresh: pa.Table) -> None:
    rows = read_part(path, schema.RUNS.names).cast(schema.RUNS)
    kept = TableWriter(folder / REPLACED, schema.RUNS)
    for row in rows.filter(which).to_pylist():
        kept.add(row)
    kept.flush()
    write_part(path, pa.concat_tables([rows.filter(~which), fresh]))
