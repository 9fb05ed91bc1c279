"""Files that travel with a study. A large one is known by the digest of its bytes, so that tasks stay small."""

import functools
import hashlib
import os
import re
import shutil
import stat
import tempfile
import time
from base64 import b64decode, b64encode
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from solvers.values.errors import InputError
from solvers.values.text import MAX_FILE_BYTES

HELD_UP_TO_BYTES = 64 * 2**10

_REMEMBERED_FROM_BYTES = 16 * 2**20
"""The digest of a larger file is kept in the user's cache, so that a resume doesn't read it again."""
_CLOCK_STEP_SECONDS = 2.0
"""A file that changed more recently than this can change again without its times showing it."""

_digests: dict[tuple[int, ...], str] = {}


@dataclass(frozen=True)
class FileRef:
    sha256: str
    bytes: int
    path: str = field(compare=False)
    """Where the driver finds it."""

    @staticmethod
    def of(path: Path) -> "FileRef":
        try:
            return FileRef(file_digest(path), path.stat().st_size, os.path.abspath(path))  # noqa: PTH100 (keeps links)
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None

    def find(self, copies: str | None = None) -> Path | None:
        """A file on this machine that has these bytes: the original, or else one in the folder `copies`."""
        for path in [Path(self.path), *([Path(copies, self.sha256)] if copies else [])]:
            with suppress(OSError):
                if path.stat().st_size == self.bytes and file_digest(path) == self.sha256:
                    return path
        return None

    def local(self, copies: str | None = None) -> Path:
        if (path := self.find(copies)) is None:
            raise self.lost()
        return path

    def lost(self, *, changed: bool = False) -> InputError:
        fault = "has changed since the study read it" if changed or os.path.exists(self.path) else "is missing"  # noqa: PTH110
        return InputError(f"{self.path} {fault}: put back the file whose SHA-256 is {self.sha256}")


def file_digest(path: Path) -> str:
    """The SHA-256 of a file, which is read only if it has changed since it was last read."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise OSError(0, "not a regular file")
    key = (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    if key in _digests:
        return _digests[key]
    note = None
    if status.st_size >= _REMEMBERED_FROM_BYTES:
        with suppress(OSError, RuntimeError):
            note = user_cache() / "digests" / "-".join(map(str, key))
            if re.fullmatch("[0-9a-f]{64}", digest := note.read_text(errors="replace")):
                return _digests.setdefault(key, digest)
    settled = time.time() - status.st_ctime > _CLOCK_STEP_SECONDS
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    if settled:
        _digests[key] = digest
        if note:
            with suppress(OSError):
                note.parent.mkdir(parents=True, exist_ok=True)
                note.write_text(digest)
    return digest


def user_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sweep"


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


def references(files: Mapping[str, File], pickled: File | None = None) -> list[FileRef]:
    return [each.file for each in (*files.values(), pickled) if each and each.file]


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
