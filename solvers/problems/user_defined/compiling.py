"""Compiles a user's function, with the helpers that it calls, into a C function that the kernels call by its address.

It may allocate, its indices are checked, and it gives NaN where it raises.
"""

import ctypes
import math
import types
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.ccallback import CFunc

from solvers.kernel.cache import KernelCache
from solvers.kernel.compiling import compiling
from solvers.problems.user_defined import numpy_extras  # noqa: F401 (it teaches Numba)
from solvers.problems.user_defined.data import reader_of
from solvers.problems.user_defined.faults import compiler_fault
from solvers.problems.user_defined.problem import Function
from solvers.user_code.fingerprints import USED_PART, fingerprint, names_in
from solvers.user_code.installed import is_installed
from solvers.values.errors import InputError

_WORDS = numba.types.CPointer(numba.int64)
_ARGUMENTS = (_WORDS, _WORDS, numba.int64, numba.int64, numba.int64)
"""The data's words, the genome and its length, and a move's two numbers."""
_FROM_PYTHON = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p, *[ctypes.c_int64] * 3)

_compiled: dict[str, Any] = {}


class Compiled:
    def __init__(self, function: Function, data: Any, numbers: int, item: int | None = None) -> None:
        """The function takes the data, a genome and so many numbers. With `item`, it returns a tuple."""
        self.plain = rebuilt(function, lambda each: each)
        """The same without any compiling, so that its errors have a traceback."""
        if not isinstance(self.plain, types.FunctionType):
            raise InputError(f"{function!r} is no plain function, which is what Numba compiles")
        self.numbers, self.item = numbers, item
        data_type = numba.typeof(data)
        key = fingerprint((self.plain, str(data_type), _field_names(data), numbers, item))[0][:24]
        if key not in _compiled:
            _compiled[key] = self._compile(function, data_type, key)
        self.address: int = _compiled[key].address
        self.call = _FROM_PYTHON(self.address)

    def _compile(self, function: Function, data_type: Any, key: str) -> Any:
        def jitted(each: Any) -> Any:
            each.__qualname__ += key  # Two editions in one process must not share a symbol.
            return numba.njit(
                boundscheck=True,
                no_cpython_wrapper=True,
                no_cfunc_wrapper=True,
                forceinline=each.__code__ is self.plain.__code__,
            )(each)

        users = rebuilt(function, jitted)
        wrapper = _wrapper(users, reader_of(data_type), self.numbers, self.item)
        wrapper.__qualname__ += key
        compiled: Any = CFunc(wrapper, (_ARGUMENTS, numba.float64), {}, {})
        with compiling(key), warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            compiled._cache = KernelCache(key, one_signature=True)
            try:
                compiled.compile()
            except Exception:  # Numba's message for the function alone is the clearer one.
                arguments = (data_type, numba.int64[::1], *[numba.int64] * self.numbers)
                raise compiler_fault(users, arguments, self.item) from None
        return compiled


def _wrapper(users: Any, read: Any, numbers: int, item: int | None) -> Any:
    whole, place = item is None, item or 0
    # Numba leaves out the branches that these constants rule out.
    first, second = numbers > 0, numbers > 1

    def call(words: Any, genes: Any, length: int, i: int, j: int) -> float:
        data, genome = read(words), numba.carray(genes, length)
        try:
            if second:
                value = users(data, genome, i, j)
            elif first:
                value = users(data, genome, i)
            else:
                value = users(data, genome)
            if whole:
                return float(value)
            return float(value[place])
        except Exception:
            return math.nan

    return call


def _field_names(data: Any) -> Any:
    return [getattr(data, "_fields", None), *map(_field_names, data)] if isinstance(data, tuple) else None


def rebuilt(value: Any, wrap: Callable[[Any], Any], names: frozenset[str] = frozenset(), made: Any = None) -> Any:
    """A copy of a function of the user's that has only the globals which it uses, each rebuilt in the same way."""
    made = {} if made is None else made
    function = getattr(value, "py_func", value)
    if isinstance(value, types.ModuleType) and _is_users(value) and (value, names) not in made:
        part = made[value, names] = types.ModuleType(value.__name__)
        used = sorted(names & vars(value).keys())
        vars(part).update({USED_PART: used} | {name: rebuilt(vars(value)[name], wrap, names, made) for name in used})
    if isinstance(value, types.ModuleType):
        return made.get((value, names), value)
    is_outermost = not made
    if not isinstance(function, types.FunctionType):
        return value
    if not is_outermost and is_installed(Path(function.__code__.co_filename)):
        return value
    if function not in made:
        code, scope = function.__code__, {"__name__": "solvers.problems.user_defined"}
        cells = tuple(types.CellType() for _ in code.co_freevars)
        copy = types.FunctionType(code, scope, function.__name__, function.__defaults__, cells)
        made[function], attributes = wrap(copy), frozenset(names_in(code, "LOAD_ATTR", "LOAD_METHOD"))
        for name in sorted({*names_in(code, "LOAD_GLOBAL")} & function.__globals__.keys()):
            scope[name] = rebuilt(function.__globals__[name], wrap, attributes, made)
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = rebuilt(original.cell_contents, wrap, attributes, made)
    return made[function]


def _is_users(module: types.ModuleType) -> bool:
    file = getattr(module, "__file__", None)
    return file is not None and not is_installed(Path(file))
