"""How kernels are compiled: three decorators, and clocks that leave compiling out.

Every kernel is built without Numba's runtime. The compiler then refuses code that allocates, and passing arrays
around costs no reference counting. Buffers come from Python, inside a `NamedTuple`.
"""

import gc
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import entrypoints

from solvers.kernel.cache import KernelCache, one_at_a_time
from solvers.kernel.pipeline import LinkedOnly, Outermost, for_any_constants
from solvers.values.compile_notice import tell_compiling

F = TypeVar("F", bound=Callable[..., Any])

Fields = Any
"""A NumPy record: named scalars that a kernel can change in place."""

_BARE = {"_nrt": False, "error_model": "numpy"}
ROUTINE = _BARE | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": LinkedOnly}
INLINE = ROUTINE | {"forceinline": True}

_uncharged_cpu = _uncharged_wall = 0.0

# On first seeing a state, inside a run's budget, Numba would look for its extensions and import more of NumPy.
entrypoints.init_all()
numba.typeof(np.zeros(1))


def fields(**initial: Any) -> Fields:
    """A record with these fields, each of the type of its initial value."""
    layout = np.dtype([(name, np.asarray(value).dtype) for name, value in initial.items()], align=True)
    return np.array([tuple(initial.values())], dtype=(np.record, layout))[0]


def inline(function: F) -> F:
    """A small function for kernels only, merged into each caller."""
    return cast(F, for_any_constants(numba.njit(**INLINE)(function)))


def routine(function: F) -> F:
    """A larger function for kernels only. A call copies its whole state to the stack, so keep it out of hot loops."""
    return cast(F, for_any_constants(numba.njit(**ROUTINE)(function)))


def entry(function: F) -> F:
    """A kernel that Python calls, compiled once for each machine. Kernels must not call it."""
    dispatcher = numba.njit(**_BARE, no_cfunc_wrapper=True, nogil=True, pipeline_class=Outermost)(function)
    compile_for = dispatcher._compile_for_args
    name = f"{function.__module__}.{function.__name__}.{zlib.crc32(function.__code__.co_code):x}"
    dispatcher._cache = KernelCache(name)

    def compile_once(*arguments: Any) -> Any:
        with compiling(name):
            try:
                return compile_for(*arguments)
            finally:
                if dispatcher._cache_misses:
                    gc.collect(0)  # Runs pause the collector, and compiling leaves much garbage.

    dispatcher._compile_for_args = compile_once
    return cast(F, dispatcher)


@contextmanager
def outside_budget() -> Iterator[None]:
    """For what a process does once, which would otherwise be charged to whichever run came first."""
    global _uncharged_cpu, _uncharged_wall
    cpu, wall = cpu_clock(), wall_clock()
    try:
        yield
    finally:
        _uncharged_cpu, _uncharged_wall = time.thread_time() - cpu, time.monotonic() - wall


@contextmanager
def compiling(name: str) -> Iterator[None]:
    try:
        with outside_budget(), one_at_a_time(name):
            yield
    finally:
        tell_compiling(False)


def cpu_clock() -> float:
    """This thread's CPU seconds, without those spent `outside_budget`, as on compiling or loading kernels."""
    return time.thread_time() - _uncharged_cpu


def wall_clock() -> float:
    return time.monotonic() - _uncharged_wall
