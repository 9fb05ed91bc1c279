"""How kernels are compiled: three decorators, and a cache that is safe to share.

Every kernel is built without Numba's runtime. The compiler then refuses code that allocates, and passing arrays
around costs no reference counting. Buffers come from Python, inside a `NamedTuple`.
"""

import fcntl
import functools
import gc
import hashlib
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, entrypoints

from solvers.file_refs import user_cache
from solvers.kernel.linking import LinkedOnly

F = TypeVar("F", bound=Callable[..., Any])

Fields = Any
"""A NumPy record: named scalars that a kernel can change in place."""

_BARE = {"_nrt": False, "error_model": "numpy"}
ROUTINE = _BARE | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": LinkedOnly}
INLINE = ROUTINE | {"forceinline": True}

_compile_seconds = 0.0

# On first seeing a state, inside a run's budget, Numba would look for its extensions and import more of NumPy.
entrypoints.init_all()
numba.typeof(np.zeros(1))


def fields(**initial: Any) -> Fields:
    """A record with these fields, each of the type of its initial value."""
    layout = np.dtype([(name, np.asarray(value).dtype) for name, value in initial.items()], align=True)
    return np.array([tuple(initial.values())], dtype=(np.record, layout))[0]


def inline(function: F) -> F:
    """A small function for kernels only, merged into each caller."""
    return cast(F, numba.njit(**INLINE)(function))


def routine(function: F) -> F:
    """A larger function for kernels only. A call copies its whole state to the stack, so keep it out of hot loops."""
    return cast(F, numba.njit(**ROUTINE)(function))


def entry(function: F) -> F:
    """A kernel that Python calls, compiled once for each machine. Kernels must not call it."""
    dispatcher = numba.njit(**_BARE, no_cfunc_wrapper=True, nogil=True)(function)
    compile_for = dispatcher._compile_for_args

    def compile_once(*arguments: Any) -> Any:
        with compiling(f"{function.__module__}.{function.__name__}"):
            dispatcher._cache = _Cache(function)
            try:
                return compile_for(*arguments)
            finally:
                if dispatcher._cache_misses:
                    gc.collect()  # Runs pause the collector, and compiling leaves much garbage.

    dispatcher._compile_for_args = compile_once
    return cast(F, dispatcher)


@contextmanager
def compiling(name: str) -> Iterator[None]:
    """Outside any budget. Whoever comes second waits and loads the result: Numba's index isn't safe for two writers."""
    global _compile_seconds
    began = time.thread_time()
    try:
        with (cache_folder() / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield
    finally:
        _compile_seconds += time.thread_time() - began


def cpu_clock() -> float:
    """This thread's CPU seconds, without those spent on compiling or loading kernels."""
    return time.thread_time() - _compile_seconds


def _source_digest() -> str:
    digest = hashlib.sha256(f"{numba.__version__} {np.__version__}".encode())
    package = Path(__file__).parent.parent
    for path in sorted(package.rglob("*.py")):
        if path.parent != package / "own":  # Users' own solvers use no kernel.
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


# Numba's own key misses an edit to a callee in another file, so ours covers the whole package.
_SOURCE_DIGEST = _source_digest()


@functools.cache
def cache_folder() -> Path:
    """Where compiled kernels are kept: the user's cache, or a private temporary folder if that can't be written."""
    try:
        folder = user_cache() / _SOURCE_DIGEST
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return Path(_spare_folder().name)
    return folder


@functools.cache
def _spare_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="sweep-kernels-")


class _Locator(caching._CacheLocator):
    """Ignores where the source lies, so that every copy of the same code, such as one shipped by Ray, shares it."""

    def __init__(self, function: Any, source: str) -> None:
        self._module = function.__module__
        self._py_file = source

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_Locator":
        return cls(function, source)

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return _SOURCE_DIGEST

    def get_disambiguator(self) -> str:
        return str(self._module)


class _Cache(caching.FunctionCache):
    class _impl_class(caching.CompileResultCacheImpl):
        _locator_classes = (_Locator,)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # As text, reading the index doesn't import the state class of every puzzle that was ever compiled.
        _, *rest = super()._index_key(signature, codegen)
        return (str(signature), *rest)


def named_cache(function: Any, key: str) -> Any:
    """For a closure whose qualified name holds this key, which must cover all that it is compiled from."""

    class Named(_Cache):
        def _index_key(self, signature: Any, codegen: Any) -> Any:
            return key, codegen.magic_tuple()

    return Named(function)
