"""Taking a results folder for a launch: it must be new, or hold the same study and no damage."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow.compute as pc

from solvers import InputError
from studies.arm import Arm
from studies.resuming import continuing
from studies.study import Study
from sweep.store.folder import MANIFEST, RUNS, TRIALS, locked
from sweep.store.manifest import read_manifest
from sweep.store.reader import check_parts, parts, read_runs


@contextmanager
def claimed(folder: Path, study: Study) -> Iterator[Study]:
    """Lock a folder, and give the study as it runs there."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: a file is in the way of the results folder: choose another --out")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"{folder}: cannot make the results folder: {error.strerror}") from None
    with locked(folder):
        study = study_in(folder, study)
        check_parts(folder)
        yield study


def study_in(folder: Path, study: Study) -> Study:
    """The study as it continues what the folder holds."""
    if (folder / MANIFEST).exists():
        stored = read_manifest(folder)["study"]
        try:
            return continuing(study, Study.from_json(stored), lambda arm: _last_validated(folder, arm))
        except InputError as error:
            raise InputError(f"{folder}: {error}") from None
    if parts(folder / RUNS) or parts(folder / TRIALS):
        raise InputError(
            f"{folder}: it holds Parquet parts but no {MANIFEST} to say of which study: "
            "restore that file or choose another --out"
        )
    return study


def _last_validated(folder: Path, arm: Arm) -> int:
    which = (pc.field("phase") == "validation") & (pc.field("arm") == arm.name) & (pc.field("problem") == arm.problem)
    return max(read_runs(folder, ["trial"], which)["trial"].to_pylist(), default=-1)
