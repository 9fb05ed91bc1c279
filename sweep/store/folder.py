"""The layout of a results folder, its lock, and the one way in which its files are written."""

import fcntl
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from solvers import InputError

RUNS = "runs"
TRIALS = "trials"
PROVISIONAL = "provisional.parquet"
"""The part of `trials` that is written anew as further runs change its rows."""
ABLATION = "ablation"
REPLACED = "replaced"
"""Tables with the columns of `runs`."""
LOGS = "logs"
MACHINES = "machines.json"
PICTURES = "pictures"
FILES = "files"
MANIFEST = "manifest.json"
JOURNAL = "optuna.journal"
PROGRESS = "progress.json"
JOB = "job.json"
LOG = "launch.log"
LOCK = ".lock"
STOP = ".stop"

# `is_live` holds the lock for an instant, so a launch doesn't give up at its first try.
_LOCK_PATIENCE_SECONDS = 0.5


@contextmanager
def replacing(path: Path, *, sync: bool = True) -> Iterator[BinaryIO]:
    """Write a file aside and rename it into place, so that a reader or a crash meets the old file or the new one."""
    aside = path.with_name(f".{path.name}.tmp")  # Parquet readers skip names that start with a dot.
    try:
        with aside.open("wb") as file:
            yield file
            file.flush()
            if sync:
                os.fsync(file.fileno())
        aside.replace(path)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {os.strerror(error.errno or 0)}") from None
    finally:
        aside.unlink(missing_ok=True)


def write_json(path: Path, document: Any) -> None:
    with replacing(path) as file:
        file.write(json.dumps(document, indent=1).encode() + b"\n")


def read_note(path: Path) -> dict[str, Any] | None:
    """Read a JSON file that the folder can do without."""
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return document if isinstance(document, dict) else None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's only writer. The system drops the lock when the process dies, so it is never stale."""
    with (folder / LOCK).open("ab") as file:
        deadline = time.monotonic() + _LOCK_PATIENCE_SECONDS
        while not _try_lock(file, fcntl.LOCK_EX):
            if time.monotonic() > deadline:
                raise busy(folder)
            time.sleep(0.02)
        (folder / STOP).unlink(missing_ok=True)
        yield


def busy(folder: Path) -> InputError:
    return InputError(f"{folder}: another launch is running in this folder; stop it first or choose another --out")


def is_live(folder: str | Path) -> bool:
    """Whether a launch is writing to the folder now."""
    try:
        with (Path(folder) / LOCK).open("rb") as file:
            return not _try_lock(file, fcntl.LOCK_SH)
    except OSError:
        return False


def _try_lock(file: BinaryIO, mode: int) -> bool:
    try:
        fcntl.flock(file, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
