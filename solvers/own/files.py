"""Files that travel with a solver."""

import functools
import hashlib
import os
import shutil
import tempfile
from base64 import b64decode, b64encode
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from solvers.errors import InputError
from solvers.file_refs import FileRef
from solvers.text import MAX_FILE_BYTES

HELD_UP_TO_BYTES = 64 * 2**10


@dataclass(frozen=True)
class File:
    """A small one is held as text, so that a manifest can store it and a reader can see the code."""

    content: str
    base64: bool = False
    executable: bool = False
    file: FileRef | None = None

    @staticmethod
    def read(path: Path) -> "File":
        file, executable = FileRef.of(path), os.access(path, os.X_OK)
        if file.bytes > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
        if file.bytes > HELD_UP_TO_BYTES:
            return File("", executable=executable, file=file)
        return File.holding(path.read_bytes(), executable)

    @staticmethod
    def holding(raw: bytes, executable: bool = False) -> "File":
        if len(raw) > HELD_UP_TO_BYTES:
            path = Path(_temporary_folder().name, hashlib.sha256(raw).hexdigest())
            path.write_bytes(raw)
            return File("", executable=executable, file=FileRef.of(path))
        try:
            return File(raw.decode(), executable=executable)
        except UnicodeDecodeError:
            return File(b64encode(raw).decode(), base64=True, executable=executable)

    @property
    def sha256(self) -> str:
        return self.file.sha256 if self.file else hashlib.sha256(self.raw(None)).hexdigest()

    def raw(self, copies: str | None) -> bytes:
        if self.file:
            return self.file.local(copies).read_bytes()
        return b64decode(self.content) if self.base64 else self.content.encode()

    def write(self, path: Path, copies: str | None) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        if self.file and self.executable:
            path.hardlink_to(_executable(self.file, copies))
        elif self.file:
            shutil.copyfile(self.file.local(copies), path)
        else:
            path.write_bytes(self.raw(copies))
            if self.executable:
                path.chmod(0o700)


@functools.cache
def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    """For files that last as long as this process."""
    return tempfile.TemporaryDirectory(prefix="sweep-files-", ignore_cleanup_errors=True)


def _executable(file: FileRef, copies: str | None) -> Path:
    """A large program is written once for all runs of a process."""
    path = Path(_temporary_folder().name, f"{file.sha256}.executable")
    if not path.exists():
        path.parent.mkdir(mode=0o700, exist_ok=True)
        unfinished = Path(shutil.copyfile(file.local(copies), path.with_suffix(".part")))
        unfinished.chmod(0o500)
        unfinished.replace(path)
    return path


def references(files: Mapping[str, File]) -> list[FileRef]:
    return [each.file for each in files.values() if each.file]


def stays_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return not path.is_absolute() and ".." not in path.parts


def collect_files(pattern: str, base: Path) -> dict[str, File]:
    """The files that a name, folder or glob pattern covers, by their paths from `base`."""
    if not stays_inside(pattern):
        raise InputError(f"{pattern}: a solver's files must lie in the study's folder or below it")
    try:
        matches = [base / pattern] if (base / pattern).exists() else sorted(base.glob(pattern))
    except (OSError, ValueError):
        matches = []
    paths = [each for match in matches for each in (sorted(match.rglob("*")) if match.is_dir() else [match])]
    paths = [path for path in paths if path.is_file() and "__pycache__" not in path.parts]
    if not paths:
        raise InputError(f"{base / pattern}: no such file")
    if sum(path.stat().st_size for path in paths) > MAX_FILE_BYTES:
        raise InputError(f"{pattern}: larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return {path.relative_to(base).as_posix(): File.read(path) for path in paths}


@contextmanager
def unpacked(files: Mapping[str, File], folder: Path, copies: str | None) -> Iterator[None]:
    """Put the files in an empty folder for one run, and remove the folder afterwards."""
    try:
        for name, file in files.items():
            if not stays_inside(name):
                raise InputError(f"{name}: a solver's file may not lie outside its folder")
            file.write(folder / name, copies)
        yield
    finally:
        shutil.rmtree(folder, ignore_errors=True)
