"""Appending rows to a folder of Parquet parts."""

import re
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from sweep.store.folder import replacing
from sweep.store.reader import parts, read_part

PART_BYTES = 8 * 2**20
"""A part is full at this size in memory. It bounds the cost of a flush."""

_PART_NAME = re.compile(r"part-(\d+)\.parquet")
# Long and never repeated: a dictionary or a minimum and maximum would only cost time and space.
_BULKY = {"solution", "trace", "error", "front", "command", "stdout", "stderr"}


class TableWriter:
    """Merges new rows into the newest part, by replacing that one file, until it is full.

    A row stays under the file name that it was first written to, and no name ever goes away. So a reader that lists
    the folder and opens the files later finds them all and sees each row once, whenever the writer is killed.
    """

    def __init__(self, directory: Path, schema: pa.Schema, part_bytes: int = PART_BYTES) -> None:
        self._directory = directory
        self._schema = schema
        self._part_bytes = part_bytes
        self._rows: list[dict[str, Any]] = []
        self._newest = schema.empty_table()
        directory.mkdir(exist_ok=True)
        for leftover in directory.glob(".*.tmp"):
            leftover.unlink()
        numbers = [int(name[1]) for path in parts(directory) if (name := _PART_NAME.fullmatch(path.name))]
        self._number = max(numbers, default=0)
        if not numbers:
            self._write(self._newest)  # A table with no rows yet still opens, with its columns.
        elif (stored := read_part(self._path)).schema.equals(schema):
            self._keep(stored)
        else:
            self._number += 1

    def add(self, row: dict[str, Any]) -> None:
        self._rows.append(row)

    def flush(self) -> None:
        """Store the rows added so far. After an error the folder is as it was, and the rows are still waiting."""
        if self._rows:
            fresh = pa.Table.from_pylist(self._rows, self._schema)
            merged = pa.concat_tables([self._newest, fresh]).combine_chunks()
            self._write(merged)
            self._rows = []
            self._keep(merged)

    @property
    def _path(self) -> Path:
        return self._directory / f"part-{self._number:06d}.parquet"

    def _keep(self, newest: pa.Table) -> None:
        if newest.nbytes < self._part_bytes:
            self._newest = newest
        else:
            self._newest = self._schema.empty_table()
            self._number += 1

    def _write(self, table: pa.Table) -> None:
        write_part(self._path, table)


def write_part(path: Path, table: pa.Table) -> None:
    plain = [name for name in table.column_names if name not in _BULKY]
    with replacing(path) as file:
        pq.write_table(
            table, file, compression="zstd", use_dictionary=plain, write_statistics=plain, write_page_checksum=True
        )
