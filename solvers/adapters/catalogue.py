"""The ready solvers, and loading an adapter to ask it about its solver."""

import importlib
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

from solvers.adapters.interface import Option, as_written
from solvers.user_code.installed import describe_error, package_digests
from solvers.user_code.sources import find_module
from solvers.user_code.workspace import workspace_of
from solvers.values.errors import InputError, canonical, match_name
from solvers.values.files import File
from solvers.values.parameters import Params

READY = {
    "cp-sat": ("cp_sat", "pip install 'ortools>=9.15'"),
    "highs": ("highs", "pip install 'highspy>=1.16'"),
    "scip": ("scip", "pip install 'pyscipopt>=6'"),
    "cadical": ("cadical", "apt-get install cadical"),
}
"""Each one's module, and the command that installs the solver."""

_REQUIRED = ("SUFFIXES", "version", "options", "solve", "check")


class Adapter(NamedTuple):
    name: str
    module: str
    files: dict[str, File]
    """Those of a user's adapter."""
    packages: dict[str, str]
    """Digests of the packages that those import."""
    version: str
    suffixes: tuple[str, ...]
    options: dict[str, Option]
    tolerance: float
    stops_itself: bool
    form: str
    starts: tuple[Params, ...]
    thread_setting: str
    """What gives the bare solver the threads of our runs. Empty where it has those anyway."""


def names_adapter(algorithm: object) -> bool:
    return isinstance(algorithm, str) and (canonical(algorithm) in READY or algorithm.endswith(".py"))


def open_adapter(spec: str, base: Path, threads: int) -> Adapter:
    """`spec` is a ready solver's name, or the path of a Python file."""
    files, packages, install = {}, {}, None
    if spec.endswith(".py"):
        if not (base / spec).is_file():
            raise InputError(f"{base / spec}: cannot be read: no such file")
        found, sources = find_module(f"{spec}:solve", base, "adapter")
        name = module = found.partition(":")[0]
        files, packages = sources.files, package_digests(sources.packages)
    else:
        name = match_name(spec, READY, "solver")
        module, install = f"solvers.adapters.{READY[name][0]}", READY[name][1]
    with workspace_of(tuple(files.items())).entered(files, None) if files else nullcontext():
        try:
            adapter = importlib.import_module(module)
            if missing := [each for each in _REQUIRED if not hasattr(adapter, each)]:
                raise InputError(
                    f'{spec} is no adapter: it lacks {", ".join(missing)}. A function is "module:function"'
                )
            version, options = str(adapter.version()), {each.name: each for each in adapter.options(threads)}
            suffixes, tolerance = tuple(adapter.SUFFIXES), float(getattr(adapter, "TOLERANCE", 0))
            starts = tuple(map(dict, getattr(adapter, "STARTS", ())))
            own = getattr(adapter, "THREADS", None)
            thread_setting = as_written(own.written, threads) if own and own.default != threads else ""
        except InputError:
            raise
        except Exception as error:  # A user's code may raise anything.
            if install and isinstance(error, ImportError | FileNotFoundError):
                raise InputError(f"{name} is not installed ({error}). Install it with: {install}") from None
            cause = describe_error(error).partition("\nTraceback (")[0]
            raise InputError(f"the adapter {spec} failed: {cause}") from None
    stops_itself, form = bool(getattr(adapter, "STOPS_ITSELF", True)), str(getattr(adapter, "FORM", ""))
    return Adapter(
        name, module, files, packages, version, suffixes, options, tolerance, stops_itself, form, starts, thread_setting
    )
