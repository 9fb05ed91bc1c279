"""The search itself: problems and algorithms. Only the names here are public."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from solvers.problems.user_defined.problem import Bits, Integers, Permutation, Problem
from solvers.values.errors import InputError
from solvers.values.moved import FORMER_NAMES
from solvers.values.records import Result

if TYPE_CHECKING:
    from solvers.adapters.interface import Option
    from solvers.api import solve

_LOADED_ON_USE = {"Option": "solvers.adapters.interface", "solve": "solvers.api"}
"""Each worker starts two more processes from this package, which need neither."""

__all__ = ["Bits", "InputError", "Integers", "Option", "Permutation", "Problem", "Result", "solve"]

sys.modules.update({former: sys.modules[name] for name, former in FORMER_NAMES.items()})

if not TYPE_CHECKING:  # It would make every misspelt name valid.

    def __getattr__(name: str) -> Any:
        if name not in _LOADED_ON_USE:
            raise AttributeError(f"module 'solvers' has no attribute {name!r}")
        return getattr(import_module(_LOADED_ON_USE[name]), name)


def __dir__() -> list[str]:
    return __all__
