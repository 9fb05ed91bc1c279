"""Reading a results folder. All of it is safe while a launch writes there."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from solvers import InputError
from sweep.store import schema
from sweep.store.folder import RUNS, TRIALS
from sweep.store.manifest import read_manifest

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Results", "load", "read_manifest", "read_runs", "read_trials"]

_REQUIRED = {RUNS: schema.RUNS, TRIALS: schema.TRIALS}


class Results:
    """A results folder. Each table is read when it is first used; load the folder again to see later rows."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.manifest: dict[str, Any] = read_manifest(folder)

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """One row for each run."""
        return read_runs(self.folder).to_pandas()

    @cached_property
    def trials(self) -> "pd.DataFrame":
        """One row for each trial."""
        return read_trials(self.folder).to_pandas()

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"


def load(folder: str | Path) -> Results:
    """Open a results folder, finished or not."""
    return Results(folder)


def read_runs(
    folder: str | Path, columns: Sequence[str] | None = None, filter: pc.Expression | None = None
) -> pa.Table:
    """The runs that pass the filter, which may use any column. Only the columns needed are read."""
    return _read_table(Path(folder), RUNS, columns, filter)


def read_trials(folder: str | Path) -> pa.Table:
    return _read_table(Path(folder), TRIALS, None, None)


def scan(
    folder: Path, table: str, columns: Sequence[str] | None = None, filter: pc.Expression | None = None
) -> Iterator[pa.Table]:
    """A table part by part, for work whose memory must not grow with the study."""
    return (read_part(path, columns, filter) for path in parts(folder / table))


def check_parts(folder: Path) -> None:
    """Read every byte of both tables, and raise `InputError` at the first damaged part."""
    for table in _REQUIRED:
        for path in parts(folder / table):
            read_part(path)


def parts(directory: Path) -> list[Path]:
    return sorted(path for path in directory.glob("*.parquet") if not path.name.startswith((".", "_")))


def read_part(path: Path, columns: Sequence[str] | None = None, filter: pc.Expression | None = None) -> pa.Table:
    # The file is opened once, so the newest part is read whole even if a launch replaces it meanwhile.
    with pa.OSFile(str(path)) as file:
        try:
            part = pq.ParquetFile(file, page_checksum_verification=True)
            if missing := set(_REQUIRED[path.parent.name].names) - set(part.schema_arrow.names):
                raise _damaged(path, f"it has no column {min(missing)}")
            if filter is None:
                return part.read(columns, use_threads=False)
            wanted = None if columns is None else list(columns)
            return pq.read_table(
                file, columns=wanted, filters=filter, page_checksum_verification=True, use_threads=False
            )
        except (OSError, pa.ArrowInvalid, UnicodeError) as error:
            raise _damaged(path, str(error).strip().partition("\n")[0]) from None


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path}: damaged part ({cause}). Restore it from a copy, "
        "or move it out of the folder and launch again to redo what it held"
    )


def _read_table(folder: Path, table: str, columns: Sequence[str] | None, filter: pc.Expression | None) -> pa.Table:
    read_manifest(folder)
    if tables := list(scan(folder, table, columns, filter)):
        return pa.concat_tables(tables, promote_options="default")
    empty = _REQUIRED[table].empty_table()
    return empty if columns is None else empty.select(columns)
