"""Compiles a user's function, with the helpers that it calls, into a C function that the kernels call by its address.

It may allocate, its indices are checked, and it gives NaN where it raises. One with `@njit` keeps what it declares.
"""

import ctypes
import functools
import math
import types
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.ccallback import CFunc
from numba.core.dispatcher import Dispatcher
from numba.core.typing.templates import builtin_registry
from numba.extending import overload

from solvers.kernel.cache import KernelCache
from solvers.kernel.compiling import compiling
from solvers.problems.user_defined.data import as_length, reader_of
from solvers.problems.user_defined.faults import compiler_fault
from solvers.problems.user_defined.problem import Function
from solvers.problems.user_defined.roles import ARGUMENT_TYPES, TABLES, Role
from solvers.user_code.fingerprints import USED_PART, fingerprint, names_in
from solvers.user_code.installed import is_installed
from solvers.values.errors import InputError

_WORDS = numba.types.CPointer(numba.int64)
_ARGUMENTS = (_WORDS, _WORDS, numba.int64, numba.int64, numba.int64)
"""The data's words, the genome and its length, and two numbers or addresses: see `roles`."""
_FROM_PYTHON = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p, *[ctypes.c_int64] * 3)

_NOT_KEPT = {"nopython", "forceobj", "looplift", "boundscheck", "nogil", "parallel", "inline", "forceinline"}
"""Options that say how code runs, which is ours to decide: a run has one core, and `inline` would drop a signature."""

_compiled: dict[str, Any] = {}
_dispatchers: dict[str, Any] = {}


class _Declared(NamedTuple):
    """What `@njit` says of a function that can change its result."""

    signatures: tuple[Any, ...] = ()
    options: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def of(cls, function: Any) -> "_Declared":
        if not isinstance(function, Dispatcher):
            return cls()
        options = {name: value for name, value in function.targetoptions.items() if name not in _NOT_KEPT}
        if function.locals:
            options["locals"] = function.locals
        signatures = () if function._can_compile else tuple(function.nopython_signatures)  # type: ignore[attr-defined]
        return cls(signatures, tuple(sorted(options.items())))

    def __str__(self) -> str:
        return repr((self.signatures, [(k, sorted(v) if isinstance(v, set) else v) for k, v in self.options]))


class CompiledFunction:
    def __init__(self, function: Function, role: Role, data: Any, tables: Any = None) -> None:
        """Only the types of the data and of the tables count."""
        if not isinstance(source := getattr(function, "py_func", function), types.FunctionType):
            raise InputError(f"{function!r} is no plain function, which is what Numba compiles")
        self.name, self.role, self.source, self.function = source.__name__, role, source, function
        self.gets_tables = role.gets_tables and tables is not None
        leading = (data, tables) if self.gets_tables or role is TABLES else (data,)
        self._leading = numba.typeof(leading)
        described = _Copier(lambda copy, original: (copy, str(_Declared.of(original))), id)
        use = (str(self._leading), _field_names(leading), role.arguments, role.body.__name__, role.item)
        self._key = fingerprint((described.copy(function), use))[0][:24]
        if self._key not in _compiled:
            _compiled[self._key] = self._compile(described.foreign), described.foreign
        compiled = _compiled[self._key][0]
        self.call = _FROM_PYTHON(compiled.address)
        self.address: int = compiled._library.get_pointer_to_function(compiled.native_name.removeprefix("cfunc."))
        """For kernels: of the function in Numba's own calling convention, which the C function only passes on to."""

    @property
    def dispatcher(self) -> Any:
        """For Python, and for a user's own compiled code. It is compiled on first use, once in a process."""
        if self._key not in _dispatchers:
            _dispatchers[self._key] = _Copier(functools.partial(self._jitted, from_python=True)).copy(self.function)
        return _dispatchers[self._key]

    @functools.cached_property
    def plain(self) -> Any:
        """The same without compiling, so that its errors have a traceback, but for parts that would then differ."""
        compiled = _Copier(functools.partial(self._jitted, from_python=True))
        return _Copier(lambda copy, each: compiled.copy(each) if any(_Declared.of(each)) else copy).copy(self.function)

    def _jitted(self, copy: Any, original: Any, *, from_python: bool = False) -> Any:
        copy.__qualname__ += self._key + "_" * from_python  # Two editions in one process must not share a symbol.
        declared = _Declared.of(original)
        ours = {"boundscheck": True, "no_cpython_wrapper": not from_python, "no_cfunc_wrapper": True}
        dispatcher = numba.njit(**dict(declared.options) | ours, forceinline=original is self.function)(copy)
        if declared.signatures:
            _hold_to(dispatcher, declared.signatures)
        return dispatcher

    def _compile(self, foreign: list[Any]) -> Any:
        users = _Copier(self._jitted).copy(self.function)
        body = self.role.body(users, self.role)
        body.__qualname__ += self._key
        read = reader_of(numba.types.Tuple([numba.int64, numba.int64, self._leading]))
        wrapper = _wrapper(numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)(body), read)
        wrapper.__qualname__ += self._key
        compiled: Any = CFunc(wrapper, (_ARGUMENTS, numba.float64), {}, {})
        with compiling(self._key), warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            if not foreign:
                compiled._cache = KernelCache(self._key, one_signature=True)
            try:
                compiled.compile()
            except Exception:  # Numba's message for the function alone is the clearer one.
                arguments = dict(zip(("data", "tables")[: 1 + self.gets_tables], self._leading, strict=False))
                arguments |= {name: ARGUMENT_TYPES.get(name, numba.int64) for name in self.role.arguments}
                raise compiler_fault(users, arguments, self.role.returns) from None
        return compiled


def _hold_to(dispatcher: Any, signatures: tuple[Any, ...]) -> None:
    """As `@njit(signatures)`, but compiled on first use: by then it has its globals, and the cache may spare it."""

    def first(name: str, *arguments: Any, **named: Any) -> Any:
        del dispatcher.get_call_template, dispatcher._compile_for_args
        try:
            for signature in signatures:
                dispatcher.compile(signature)
        except Exception:
            _hold_to(dispatcher, signatures)
            raise
        dispatcher.disable_compile()
        return dispatcher if name == "_compile_for_args" else dispatcher.get_call_template(*arguments, **named)

    for name in ("get_call_template", "_compile_for_args"):  # for a call from compiled code, and from Python
        setattr(dispatcher, name, functools.partial(first, name))


def _wrapper(body: Any, read: Any) -> Any:
    def call(words: Any, genes: Any, length: int, i: int, j: int) -> float:
        given, genome = read(words), numba.carray(genes, as_length(length))
        try:
            return body(given, genome, i, j)
        except Exception:
            return math.nan

    return call


def _field_names(data: Any) -> Any:
    return [getattr(data, "_fields", None), *map(_field_names, data)] if isinstance(data, tuple) else None


class _Copier:
    """Copies a function of the user's with only the globals that it uses, each copied in the same way.

    `wrap(copy, original)` takes each function's place. Numba's other objects, such as `@vectorize` makes, are
    **foreign**: they are used as they are, and since an edit to them can't be seen, their callers aren't cached.
    """

    def __init__(self, wrap: Callable[[Any, Any], Any], wrap_foreign: Callable[[Any], Any] = lambda each: each) -> None:
        self._wrap, self._wrap_foreign = wrap, wrap_foreign
        self._made: dict[Any, Any] = {}
        self.foreign: list[Any] = []

    def copy(self, original: Any) -> Any:
        if original not in self._made:
            function = getattr(original, "py_func", original)
            code = function.__code__
            scope: dict[str, Any] = {"__name__": "solvers.problems.user_defined", "__builtins__": function.__builtins__}
            cells = tuple(types.CellType() for _ in code.co_freevars)
            copy = types.FunctionType(code, scope, function.__name__, function.__defaults__, cells)
            self._made[original] = self._wrap(copy, original)
            attributes = frozenset(names_in(code, "LOAD_ATTR", "LOAD_METHOD"))
            for name in sorted({*names_in(code, "LOAD_GLOBAL")} & function.__globals__.keys()):
                scope[name] = self._used(function.__globals__[name], attributes)
            for cell, given in zip(cells, function.__closure__ or (), strict=True):
                cell.cell_contents = self._used(given.cell_contents, attributes)
        return self._made[original]

    def _used(self, value: Any, attributes: frozenset[str]) -> Any:
        if isinstance(value, types.ModuleType):
            return self._part(value, attributes) if _is_users(value) else value
        function = value.py_func if isinstance(value, Dispatcher) else value
        if isinstance(function, types.FunctionType):
            if is_installed(Path(function.__code__.co_filename)):
                return value
            if not _is_overloaded(value):
                return self.copy(value)
        elif not _holds_numba_code(value):
            return value
        self.foreign.append(value)
        return self._wrap_foreign(value)

    def _part(self, module: types.ModuleType, names: frozenset[str]) -> types.ModuleType:
        if (module, names) not in self._made:
            part = self._made[module, names] = types.ModuleType(module.__name__)
            used = sorted(names & vars(module).keys())
            vars(part).update({USED_PART: used} | {name: self._used(vars(module)[name], names) for name in used})
        return self._made[module, names]


def _is_users(module: types.ModuleType) -> bool:
    file = getattr(module, "__file__", None)
    return file is not None and not is_installed(Path(file))


def _is_overloaded(function: Any) -> bool:
    """Whether `@overload` gives it another body. `@register_jitable` gives it its own."""
    templates = (each for value, kind in builtin_registry.globals if value is function for each in kind.templates)
    return any(template._overload_func.__name__ != "ov_wrap" for template in templates)


def _holds_numba_code(value: Any) -> bool:
    if isinstance(value, tuple):
        return any(map(_holds_numba_code, value))
    return type(value).__module__.startswith("numba.") and not isinstance(value, numba.types.Type)


@overload(np.ix_, strict=False)
def _ix(rows: Any, columns: Any) -> Any:
    """Cost functions often use `np.ix_`, which Numba lacks."""
    kinds = numba.types
    if all(isinstance(each, kinds.Array) and isinstance(each.dtype, kinds.Integer) for each in (rows, columns)):
        return lambda rows, columns: (np.expand_dims(rows, 1), np.expand_dims(columns, 0))
    return None
