"""Reading a results folder. All of it is safe while a launch writes there."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from solvers import InputError
from sweep.store import schema
from sweep.store.folder import ABLATION, LOGS, REPLACED, RUNS, TRIALS
from sweep.store.manifest import read_manifest

_REQUIRED = {RUNS: schema.RUNS, TRIALS: schema.TRIALS, ABLATION: schema.RUNS, REPLACED: schema.RUNS, LOGS: schema.LOGS}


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
    """Read every byte of all tables, and raise `InputError` at the first damaged part."""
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
            expected, stored = _REQUIRED[path.parent.name], part.schema_arrow.names
            missing = [name for name in expected.names if name not in stored]
            if lost := set(missing).difference(schema.LATER_COLUMNS):
                raise _damaged(path, f"it has no column {min(lost)}")
            wanted = [*stored, *missing] if columns is None else list(columns)
            present = [name for name in wanted if name not in missing] or stored[:1]
            if filter is None:
                table = part.read(present, use_threads=False)
            else:
                table = pq.read_table(
                    file, columns=present, filters=filter, page_checksum_verification=True, use_threads=False
                )
            for name in missing:
                table = table.append_column(name, pa.nulls(len(table), expected.field(name).type))
            return table.select(wanted)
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
        return pa.concat_tables(_with_one_type_each(tables), promote_options="permissive")
    empty = _REQUIRED[table].empty_table()
    return empty if columns is None else empty.select(columns)


def _with_one_type_each(tables: list[pa.Table]) -> list[pa.Table]:
    """A new arm can turn a parameter's column into text. Its launch rewrites the parts one by one."""
    texts = {field.name for table in tables for field in table.schema if field.type == pa.string()}
    return [
        table.cast(pa.schema(each.with_type(pa.string()) if each.name in texts else each for each in table.schema))
        for table in tables
    ]
