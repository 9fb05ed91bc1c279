"""A study's large files in its results folder: a copy of each up to a limit, and beyond that a reference."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from solvers.values.files import FileRef
from sweep.store.folder import FILES, replacing

KEPT_BYTES = 256 * 2**20
"""Of instances. A solver's files are always kept."""

Document = dict[str, Any]
"""A study as JSON."""


def files_in(document: Any) -> list[FileRef]:
    files: dict[FileRef, str] = {}
    with_paths(document, lambda file: files.setdefault(file, file.path))
    return list(files)


def with_paths(document: Any, path_of: Callable[[FileRef], str]) -> Any:
    """A copy in which each file has another path."""
    if isinstance(document, list):
        return [with_paths(item, path_of) for item in document]
    if not isinstance(document, dict):
        return document
    copy = {key: with_paths(item, path_of) for key, item in document.items()}
    if isinstance(file := copy.get("file"), dict) and file.keys() == {"sha256", "bytes", "path"}:
        file["path"] = path_of(FileRef(**file))
    return copy


def files_to_keep(document: Document, folder: Path) -> list[FileRef]:
    """The files of solvers and checkers, the instances that the folder has already, and then the smallest."""
    code = [problem.get(key) for problem in document.get("problems", ()) for key in ("definition", "check")]
    kept, room = files_in([document.get("arms"), code]), KEPT_BYTES
    always = len(kept)
    present = {path.name for path in (folder / FILES).glob("*")}
    for file in sorted(files_in(document.get("problems")), key=lambda each: (each.sha256 not in present, each.bytes)):
        if file.bytes <= room and file not in kept[:always]:
            kept.append(file)
            room -= file.bytes
    return kept


def keep_files(document: Document, folder: Path) -> Document:
    """Copy what the folder is to keep. Returns the study for the manifest, with paths from the folder."""
    kept = set(files_to_keep(document, folder))
    for file in kept:
        copy = folder / FILES / file.sha256
        if FileRef(file.sha256, file.bytes, str(copy)).find() is None:
            copy.parent.mkdir(exist_ok=True)
            with file.local().open("rb") as original, replacing(copy, sync=False) as target:
                shutil.copyfileobj(original, target)
    home = folder.resolve()

    def path_of(file: FileRef) -> str:
        if file in kept:
            return ""
        if not os.path.isfile(file.path):  # noqa: PTH113
            raise file.lost()
        return os.path.relpath(file.path, home)

    return with_paths(document, path_of)


def found_from(folder: Path, document: Document) -> Document:
    """A manifest's study with absolute paths. The folder's own copy of a file comes before the original."""
    home = folder.resolve()

    def path_of(file: FileRef) -> str:
        copy = home / FILES / file.sha256
        return os.path.normpath(home / file.path) if file.path and not copy.exists() else str(copy)

    return with_paths(document, path_of)
