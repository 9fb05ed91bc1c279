"""`problem.check`: the function or command that judges a solver's answers."""

import ast
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from solvers import InputError
from solvers.runners.checker import CHECKER_PLACEHOLDERS, Checker
from solvers.runners.command import check_command, flat, named, program_digests
from solvers.user_code.callables import pack_object
from solvers.user_code.installed import package_digests
from solvers.user_code.sources import find_function, find_module
from solvers.values.errors import match_name
from solvers.values.files import File
from solvers.values.records import Budget
from studies.reading.context import Context

_ARGUMENTS = "(instance, answer)"


def read_checker(given: Any, files: dict[str, File], context: Context) -> Checker:
    """`files` are further ones that it needs."""
    if callable(given):
        return _callable(given, files)
    if isinstance(given, str):
        return _function(given, files, context.base(given))
    return _command(flat(given), files, context.base)


def _callable(function: Callable[..., Any], files: dict[str, File]) -> Checker:
    name = str(getattr(getattr(function, "func", function), "__name__", type(function).__name__))
    try:
        inspect.signature(function).bind(None, None)
    except TypeError:
        raise InputError(f"{name} must take {_ARGUMENTS}") from None
    except ValueError:  # A compiled function may not show its arguments.
        pass
    pickled, fingerprint, sources = pack_object(function, name)
    code = {f"the function {name}": fingerprint} | package_digests(sources.packages)
    return Checker(name, files | sources.files, pickled, code=code)


def _function(spec: str, files: dict[str, File], base: Path) -> Checker:
    if ":" not in spec:
        raise InputError(
            f'expected "module:function", or a command such as ["./verify", "{{instance}}", "{{output}}"], got {spec!r}'
        )
    name, sources = find_module(spec, base, "function")
    module, _, function = name.partition(":")
    if source := sources.paths.get(module):
        definitions = {node.name: node for node in sources.trees[source].body if isinstance(node, ast.FunctionDef)}
        if function not in definitions:
            find_function(spec, base)  # It refuses the name, unless the module may get it in another way.
        elif not definitions[function].decorator_list and not _takes_two(definitions[function].args):
            raise InputError(f"{function} in {source} must take {_ARGUMENTS}")
    return Checker(name, files | sources.files, code=package_digests(sources.packages))


def _takes_two(arguments: ast.arguments) -> bool:
    positional = len(arguments.posonlyargs + arguments.args)
    enough = positional >= 2 or arguments.vararg is not None
    return enough and positional - len(arguments.defaults) <= 2 and None not in arguments.kw_defaults


def _command(arguments: list[str], files: dict[str, File], base: Callable[[str], Path]) -> Checker:
    used = named(arguments)
    for name in sorted(filter(str.isidentifier, used.difference(CHECKER_PLACEHOLDERS))):
        nearest = match_name(name, CHECKER_PLACEHOLDERS, "placeholder")
        raise InputError(f"unknown placeholder {name!r}: did you mean {nearest!r}?")
    command, shipped = check_command(arguments, base, Budget(evaluations=1), (), CHECKER_PLACEHOLDERS)
    if "output" not in used:
        raise InputError("the command never receives the answer: add {output}, the file that holds it")
    name = Path(next(iter(shipped), str(command[0]))).name
    return Checker(name, files | shipped, command=tuple(flat(command)), code=program_digests(command, files | shipped))
