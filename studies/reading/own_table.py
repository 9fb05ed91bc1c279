"""The keys of an arm that runs the user's own function or program."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from solvers import InputError
from solvers.runners.command import PLACEHOLDERS, program_digests
from solvers.runners.function import Function
from solvers.runners.program import Program
from solvers.user_code.callables import pack
from solvers.user_code.installed import package_digests
from solvers.user_code.sources import Signature, find_function
from solvers.values.errors import at, canonical, match_name
from solvers.values.files import File, collect_files
from solvers.values.parameters import Parameter
from solvers.values.records import Budget
from studies.arm import Own, Setting
from studies.reading.other_tuners.file_space import FileParameter
from studies.reading.program_table import read_program
from studies.reading.ranges import is_expression
from studies.reading.schema import ArmTable

UNTIMED_LIMIT = 3600.0
"""The time limit under a budget that has no seconds."""

Entries = list[tuple[str, Any]]

_NAME = re.compile(r"[^\s{}`'\"=\x00-\x1f\x7f-\x9f]+")


def is_own(table: ArmTable) -> bool:
    return table.command is not None or callable(table.algorithm) or ":" in (table.algorithm or "")


def function_parameters(table: ArmTable, base: Callable[[str | None], Path]) -> dict[str, Parameter]:
    """Those to which a function's defaults give a type."""
    with at("algorithm"):
        defaults = {} if table.command is not None else _function(table.algorithm, {}, base)[1].defaults
    return {name: Parameter(name, default, "", low=-math.inf) for name, default in defaults.items()}


def read_own_solver(
    arm: str,
    table: ArmTable,
    budget: Budget,
    base: Callable[[str | None], Path],
    from_file: Mapping[str, FileParameter],
) -> tuple[Own | None, Setting]:
    """The arm's own solver, if it has one, and the defaults of its parameters."""
    for key in ("output", "wrapper"):
        if getattr(table, key) is not None and table.command is None:
            with at(key):
                raise InputError("is only for a command")
    if not is_own(table):
        for key in ("files", "time_limit"):
            if getattr(table, key) is not None:
                with at(key):
                    raise InputError('is only for a solver of your own: "module:function", or a command')
        return None, {}
    if table.space:
        with at("space"):
            raise InputError("a solver of your own has no default space: give its parameters ranges, or a file")
    with at("files"):
        files: dict[str, File] = {}
        for pattern in table.files or []:
            files |= collect_files(pattern, base(pattern))
    time_limit = table.time_limit or (30 + 5 * budget.seconds if budget.seconds else UNTIMED_LIMIT)
    entries = [*(table.model_extra or {}).items(), *(item for point in table.points or [] for item in point.items())]
    entries += (table.defaults or {}).items()

    solver: Function | Program
    defaults: Setting = {}
    if table.command is not None:
        types = _types(entries, {}, from_file)
        solver = read_program(arm, table, files, entries, list(types), budget, base, from_file)
        code = program_digests(solver.command, solver.files)
    else:
        with at("algorithm"):
            solver, signature, code = _function(table.algorithm, files, base)
        defaults = signature.defaults
        types = _types(
            _fitted(entries, signature, solver.name),
            defaults,
            {k: v for k, v in from_file.items() if k not in PLACEHOLDERS},
        )

    own = Own(solver, types, time_limit, code)
    by_name = own.parameters({})
    for spelling, value in (table.defaults or {}).items():
        name = spelling if spelling in by_name else match_name(spelling, by_name, "parameter")
        defaults[name] = value
    with at("defaults"):
        return own, {name: by_name[name].check(value) for name, value in defaults.items()}


def _function(
    algorithm: Any, files: dict[str, File], base: Callable[[str | None], Path]
) -> tuple[Function, Signature, dict[str, str]]:
    """With the digests of its code."""
    if callable(algorithm):
        found, pickled, fingerprint = pack(algorithm)
        code = {f"the function {found.name}": fingerprint}
    else:
        found, pickled, code = find_function(algorithm, base(algorithm)), None, {}
    return Function(found.name, files | found.files, pickled), found.signature, code | package_digests(found.packages)


def _fitted(entries: Entries, signature: Signature, function: str) -> Entries:
    """The arm's parameters as the function spells them."""
    if signature.keywords is not None:
        known = [*signature.keywords, *ArmTable.model_fields]
        entries = [(key if key in known else match_name(key, known, "parameter"), entry) for key, entry in entries]
    if missing := [name for name in signature.required if name not in dict(entries)]:
        raise InputError(f"{function} needs a value for {', '.join(missing)}")
    for name, entry in entries:
        if name in signature.required and isinstance(entry, dict) and "when" in map(canonical, entry):
            with at(name):
                raise InputError(f"an inactive parameter isn't passed, so {function} needs a default for it")
    return entries


def _types(entries: Entries, defaults: Setting, from_file: Mapping[str, FileParameter]) -> dict[str, str]:
    """Nothing declares these parameters, so each takes its type from the values that it is given."""
    values: dict[str, list[Any]] = {name: [value] for name, value in defaults.items()}
    for name, entry in entries:
        with at(name):
            if (name in PLACEHOLDERS and name not in from_file) or not _NAME.fullmatch(name):
                raise InputError(
                    f"a parameter's name may not hold spaces, quotes, braces or =, or be {', '.join(PLACEHOLDERS)}"
                )
        values.setdefault(name, []).extend(_scalars(entry))
    names: dict[str, str] = {}
    for name, given in values.items():
        types = {type(value) for value in given} or {int}
        # `2e6` is a count where the function's own default is one.
        if type(defaults.get(name)) is int and all(type(v) is int or _is_large_whole(v) for v in given):
            types = {int}
        if types == {int, float}:
            types = {float}
        if len(types) > 1 or not types <= {bool, int, float, str}:
            with at(name):
                raise InputError(f"expected values of one type (numbers, text, or true and false), got {given!r}")
        names[name] = types.pop().__name__
    # A range between other parameters, with no number of its own, is real if any of those is.
    for name, entry in entries:
        if not values[name] and name in from_file:
            names[name] = from_file[name].type.__name__
        elif not values[name] and isinstance(entry, dict):
            words = re.findall(r"`[^`]*`|[\w.]+", " ".join(str(v) for k, v in entry.items() if canonical(k) != "when"))
            if any(names.get(word.strip("`")) == "float" or re.fullmatch(r"\d*\.\d+", word) for word in words):
                names[name] = "float"
    return names


def _is_large_whole(value: Any) -> bool:
    return isinstance(value, float) and value.is_integer() and value >= 1000


def _scalars(entry: Any) -> Iterator[Any]:
    if isinstance(entry, dict):
        for key, value in entry.items():
            if canonical(key) == "values":
                yield from value if isinstance(value, list) else [value]
            elif canonical(key) in ("low", "high", "step") and not is_expression(value):
                yield value
    else:
        yield from entry if isinstance(entry, list) else [entry]
