"""A callable as a solver: also a closure, or one from a notebook, which no worker could import."""

import functools
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from solvers.user_code.fingerprints import fingerprint
from solvers.user_code.installed import is_installed
from solvers.user_code.sources import LEADING, UNKNOWN, Found, Signature, Sources, is_ours, source_of
from solvers.values.errors import InputError
from solvers.values.files import File
from solvers.values.parameters import Value


class Packed(NamedTuple):
    found: Found
    pickled: File
    fingerprint: str


def pack(function: Callable[..., Any]) -> Packed:
    name = _name(function)
    signature = _signature(function, name)
    pickled, digest, sources = pack_object(function, name)
    return Packed(Found(name, sources.files, sources.packages, signature), pickled, digest)


def pack_object(value: Any, name: str) -> tuple[File, str, Sources]:
    """Its pickle, its fingerprint, and the modules that it needs."""
    import cloudpickle

    try:
        pickled = cloudpickle.dumps(value)
    except Exception as error:  # Any object may refuse in its own way.
        raise InputError(
            f"{name} can't be sent to the workers: {error}. Make such an object inside the function"
        ) from None
    digest, modules = fingerprint(value)
    sources = Sources()
    for module in sorted(modules):
        sources.add(module, _home(module))
    return File.holding(pickled), digest, sources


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
