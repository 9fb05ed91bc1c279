"""A callable as a solver: also a closure, or one from a notebook, which no worker could import."""

import dis
import functools
import hashlib
import inspect
import io
import pickle
import sys
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from solvers.errors import InputError
from solvers.own.files import File
from solvers.own.installed import is_installed
from solvers.own.sources import LEADING, UNKNOWN, Found, Signature, Sources, is_ours, source_of
from solvers.parameters import Value

_CLASS_BOOKKEEPING = {
    "__dict__",
    "__doc__",
    "__firstlineno__",
    "__module__",
    "__slotnames__",
    "__weakref__",
    "_abc_impl",
}


class Packed(NamedTuple):
    found: Found
    pickled: File
    fingerprint: str
    """Of its code and the values that it uses. Unlike the pickle, it is the same in every process."""


def pack(function: Callable[..., Any]) -> Packed:
    import cloudpickle

    name = _name(function)
    signature = _signature(function, name)
    try:
        pickled = cloudpickle.dumps(function)
    except Exception as error:  # Any object may refuse in its own way.
        raise InputError(
            f"{name} can't be sent to the workers: {error}. Make such an object inside the function"
        ) from None
    fingerprint, modules = _fingerprint(function)
    sources = Sources()
    for module in sorted(modules):
        sources.add(module, _home(module) or Path("/dev/null"))
    return Packed(Found(name, sources.files, sources.packages, signature), File.holding(pickled), fingerprint)


def _name(function: Any) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__))


def _signature(function: Callable[..., Any], name: str) -> Signature:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return UNKNOWN
    try:
        leading = signature.bind_partial(*range(LEADING)).arguments
    except TypeError:
        raise InputError(f"{name} must take (instance, seed, budget), and then its parameters") from None
    rest = [each for each in signature.parameters.values() if each.name not in leading]
    named = [each for each in rest if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    return Signature(
        None if any(each.kind is each.VAR_KEYWORD for each in rest) else [each.name for each in named],
        [each.name for each in named if each.default is each.empty],
        {each.name: each.default for each in named if type(each.default) in Value.__args__},
    )


def _home(module: str) -> Path | None:
    """The folder of the user's from which a module is imported. None if it is installed."""
    root = module.partition(".")[0]
    for folder in (Path(entry).absolute() for entry in sys.path):
        if source := source_of(root, folder) or source_of(module, folder):
            return None if is_installed(source) or is_ours(source) else folder
    return None


def _fingerprint(function: Callable[..., Any]) -> tuple[str, set[str]]:
    """Also the modules that it refers to."""
    for remember in (False, True):  # Only data that contains itself needs a pickler with a memory.
        stream = io.BytesIO()
        describer = _Describer(stream, protocol=5)
        describer.fast = not remember
        try:
            describer.dump(function)
            break
        except Exception:  # What cloudpickle has a way of its own for counts up to that point.
            continue
    return hashlib.sha256(stream.getbuffer()).hexdigest(), describer.modules


class _Describer(pickle.Pickler):
    """Pickles code without its file, lines and comments, and sets in order. What it writes is never read."""

    def __init__(self, stream: io.BytesIO, protocol: int) -> None:
        super().__init__(stream, protocol)
        self.modules: set[str] = set()
        self._met: dict[int, object] = {}

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType):
            self.modules.add(value.__name__)
            return value.__name__
        if type(value) in (set, frozenset):
            return sorted(value, key=repr)
        if isinstance(value, types.CodeType):
            self.modules.update(_names(value, "IMPORT_NAME"))
            constants = [each for each in value.co_consts if not self._is_docstring(each, value)]
            return [value.co_code, constants, value.co_names, value.co_varnames]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, types.MappingProxyType):
            return [dict(value)]
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            self.modules.add("numba")
            return [value.py_func]
        return self._definition(value) if isinstance(value, types.FunctionType | type) else None

    @staticmethod
    def _is_docstring(constant: object, code: types.CodeType) -> bool:
        loaded = (each.argval for each in dis.get_instructions(code) if each.opcode in dis.hasconst)
        return constant is code.co_consts[0] and isinstance(constant, str) and constant not in loaded

    def _definition(self, value: Any) -> Any:
        if id(value) in self._met:
            return value.__name__
        self._met[id(value)] = value
        if _is_importable(value):
            self.modules.add(value.__module__)
            return f"{value.__module__}:{value.__qualname__}"
        if isinstance(value, type):
            return [value.__bases__, {k: v for k, v in vars(value).items() if k not in _CLASS_BOOKKEEPING}]
        used = sorted({*_names(value.__code__, "LOAD_GLOBAL", "LOAD_NAME")} & value.__globals__.keys())
        cells = [cell.cell_contents for cell in value.__closure__ or () if "empty" not in repr(cell)]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, [value.__globals__[k] for k in used]]


def _is_importable(value: Any) -> bool:
    found: Any = None if value.__module__ == "__main__" else sys.modules.get(value.__module__)
    for part in value.__qualname__.split("."):
        found = getattr(found, part, None)
    return found is value or value.__module__ == "builtins"


def _names(code: types.CodeType, *operations: str) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname in operations)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant, *operations)
