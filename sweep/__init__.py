"""Tune and compare metaheuristics."""

import sys
from importlib import import_module
from typing import Any

from sweep.siblings import import_siblings

import_siblings()

# Each name's module loads on first use, so that the commands start fast.
_HOMES = {
    "Comparison": "sweep.reporting.result",
    "InputError": "solvers.values.errors",
    "Results": "sweep.results",
    "compare": "sweep.reporting.result",
    "launch": "sweep.launching.api",
    "load": "sweep.results",
    "report": "sweep.reporting.api",
}

__all__ = ["Comparison", "InputError", "Results", "compare", "launch", "load", "report"]

# The former home of `compare` and `Comparison`, which stored pickles name.
sys.modules["sweep.comparison.result"] = sys.modules[__name__]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
