"""Our other packages have names that a user's own files may have too, and Python looks in the user's folder first."""

import os
import sys
from importlib import import_module

_SIBLINGS = ("solvers", "studies", "cluster")


def import_siblings() -> None:
    """Import the packages that lie beside this one, whatever comes first on the path."""
    root = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))  # noqa: PTH100, PTH120 (pathlib may be the user's too)
    if sys.argv[:1] == ["-m"] and sys.path[:1] == [os.getcwd()] != [root] and "sweep" in sys.orig_argv:  # noqa: PTH109
        del sys.path[0]  # `python -m sweep` needs nothing from there, and a `random.py` would break it.
    path = sys.path[:]
    sys.path[:] = [*(entry for entry in path if not _shadows(entry or ".")), root]
    try:
        for name in _SIBLINGS:
            module = import_module(name)
            if not _is_ours(next(iter(getattr(module, "__path__", ())), "")):
                raise ImportError(
                    f"sweep has a package called {name}, and {module.__file__} was imported under that name: "
                    "rename that file"
                )
    finally:
        sys.path[:] = path


def _shadows(folder: str) -> bool:
    places = [f"{folder}/{name}" for name in _SIBLINGS]
    return any(_exists(f"{each}.py") or (_exists(f"{each}/__init__.py") and not _is_ours(each)) for each in places)


def _is_ours(package: str) -> bool:
    return any(_exists(f"{package}/{name}.py") for name in ("runners/judging", "resuming", "local_node"))


def _exists(path: str) -> bool:
    return os.path.exists(path)  # noqa: PTH110
