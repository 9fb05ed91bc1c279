"""Files that are known by the digest of their bytes, so that a study and its tasks stay small."""

import hashlib
import os
import re
import stat
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from solvers.errors import InputError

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
