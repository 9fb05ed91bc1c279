"""Compiled kernels on disk. The cache only ever saves time: whatever is wrong with it, the kernel is compiled instead.

Each kernel is one file that begins with the checksum of its rest, so there is no index that two writers could damage.
"""

import fcntl
import functools
import hashlib
import os
import pickle
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize

from solvers.values.compile_notice import tell_compiling
from solvers.values.files import user_cache

KEPT_DAYS = 30
"""A file that hasn't been used for so long is removed."""

_LOCK_PATIENCE_SECONDS = 120.0
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _source_digest() -> str:
    digest = hashlib.sha256(f"{sys.implementation.cache_tag} {numba.__version__} {np.__version__}".encode())
    package = Path(__file__).parent.parent
    for path in sorted(package.rglob("*.py")):
        if path.parent.name not in (
            "adapters",
            "processes",
            "runners",
            "user_code",
        ):  # These hold nothing that is compiled.
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


# Numba's own key misses an edit to a callee in another file, so ours covers the whole package. It ignores where the
# source lies, so that every copy of the same code, such as one shipped by Ray, shares the cache.
_SOURCE_DIGEST = _source_digest()


class KernelCache(caching.NullCache):
    """Of one function. With the types of its arguments, `name` must cover all that it is compiled from."""

    def __init__(self, name: str, *, one_signature: bool = False) -> None:
        self._name, self._one_signature = name, one_signature

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = self._load(signature, context)
        tell_compiling(compiled is None)
        return compiled

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            path = self._path(signature, context.codegen())
            stored = path.read_bytes()
        except OSError:
            return None
        checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        with suppress(OSError):
            os.utime(path)
        if self._one_signature or b"NRT_" in payload:  # A user's code may need all that Numba has, which loads slowly.
            context.refresh()
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # It holds addresses that mean nothing in another process.
            return
        payload = serialize.dumps(compiled._reduce())
        with suppress(OSError):
            _prune()
            path = self._path(signature, compiled.codegen)
            aside = path.with_suffix(f".{secrets.token_hex(4)}.tmp")
            try:
                aside.write_bytes(hashlib.sha256(payload).digest() + payload)
                aside.replace(path)
            finally:
                aside.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = repr((None if self._one_signature else str(signature), codegen.magic_tuple()))
        return _folder() / f"{self._name}.{hashlib.sha256(key.encode()).hexdigest()[:16]}.kernel"


@contextmanager
def one_at_a_time(name: str) -> Iterator[None]:
    """Whoever comes second waits, and then loads the result. Without a lock, or after a long wait, both compile."""
    with ExitStack() as stack:
        with suppress(OSError):
            lock = stack.enter_context((_folder() / f"{name}.lock").open("w"))
            deadline = time.monotonic() + _LOCK_PATIENCE_SECONDS
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.02)
        yield


def _folder() -> Path:
    """Made anew each time, since the user may delete it at any moment."""
    try:
        folder = user_cache() / _SOURCE_DIGEST
    except RuntimeError as error:  # There is no home folder.
        raise OSError(str(error)) from None
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@functools.cache
def _prune() -> None:
    """Once in a process that compiles: of this version's kernels and of every other's."""
    oldest = time.time() - KEPT_DAYS * 86_400
    own = _folder()
    for folder in [*own.parent.glob("[0-9a-f]" * len(_SOURCE_DIGEST)), own.parent / "digests"]:
        with suppress(OSError):
            unused = folder.stat().st_mtime < oldest and folder != own
            for path in folder.iterdir():
                if path.stat().st_mtime < oldest:
                    path.unlink()
            if unused:
                folder.rmdir()
