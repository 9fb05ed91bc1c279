"""Files that travel with a solver."""

import os
import shutil
from base64 import b64decode, b64encode
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from solvers.errors import InputError
from solvers.text import MAX_FILE_BYTES


@dataclass(frozen=True)
class File:
    """Held as text, so that a manifest can store it and a reader can see the code."""

    content: str
    base64: bool = False
    executable: bool = False

    @staticmethod
    def read(path: Path) -> "File":
        try:
            if path.stat().st_size > MAX_FILE_BYTES:
                raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
            raw = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        executable = os.access(path, os.X_OK)
        try:
            return File(raw.decode(), executable=executable)
        except UnicodeDecodeError:
            return File(b64encode(raw).decode(), base64=True, executable=executable)

    def write(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b64decode(self.content) if self.base64 else self.content.encode())
        if self.executable:
            path.chmod(0o700)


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
def unpacked(files: Mapping[str, File], folder: Path) -> Iterator[None]:
    """Put the files in an empty folder for one run, and remove the folder afterwards."""
    try:
        for name, file in files.items():
            if not stays_inside(name):
                raise InputError(f"{name}: a solver's file may not lie outside its folder")
            file.write(folder / name)
        yield
    finally:
        shutil.rmtree(folder, ignore_errors=True)
