"""A digest of code and of the values that it uses."""

import dis
import hashlib
import io
import pickle
import sys
import types
from collections.abc import Iterator
from typing import Any

from solvers.values.moved import FORMER_NAMES

USED_PART = "__used__"
"""A module that has this list of names counts with their values."""

_CLASS_BOOKKEEPING = {
    "__dict__",
    "__doc__",
    "__firstlineno__",
    "__module__",
    "__slotnames__",
    "__weakref__",
    "_abc_impl",
}


def fingerprint(value: Any) -> tuple[str, set[str]]:
    """The same in every process, unlike a pickle. Also gives the modules that the value refers to."""
    for remember in (False, True):  # Only data that contains itself needs a pickler with a memory.
        stream = io.BytesIO()
        describer = _Describer(stream, protocol=5)
        describer.fast = not remember
        try:
            describer.dump(value)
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
            used = () if id(value) in self._met else vars(value).get(USED_PART, ())
            self._met[id(value)] = value
            return [value.__name__, *(getattr(value, name) for name in used)]
        if type(value) in (set, frozenset):
            return sorted(value, key=repr)
        if isinstance(value, types.CodeType):
            self.modules.update(names_in(value, "IMPORT_NAME"))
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
            return f"{FORMER_NAMES.get(value.__module__, value.__module__)}:{value.__qualname__}"
        if isinstance(value, type):
            return [value.__bases__, {k: v for k, v in vars(value).items() if k not in _CLASS_BOOKKEEPING}]
        used = sorted({*names_in(value.__code__, "LOAD_GLOBAL", "LOAD_NAME")} & value.__globals__.keys())
        cells = [cell.cell_contents for cell in value.__closure__ or () if "empty" not in repr(cell)]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, [value.__globals__[k] for k in used]]


def _is_importable(value: Any) -> bool:
    found: Any = None if value.__module__ == "__main__" else sys.modules.get(value.__module__)
    for part in value.__qualname__.split("."):
        found = getattr(found, part, None)
    return found is value or value.__module__ == "builtins"


def names_in(code: types.CodeType, *operations: str) -> Iterator[str]:
    """What these operations of the bytecode name, also in nested functions."""
    yield from (each.argval for each in dis.get_instructions(code) if each.opname in operations)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from names_in(constant, *operations)
