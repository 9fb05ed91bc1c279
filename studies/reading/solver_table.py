"""The keys of an arm that say what runs: a built-in algorithm, a ready solver, a function, or a program."""

import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from solvers import InputError, registry
from solvers.problems.instance_sets import located
from solvers.runners.answers import MOST_METRICS
from solvers.runners.command import PLACEHOLDERS, Flags, check_command, named, program_digests
from solvers.runners.function import Function, with_problem
from solvers.runners.output import Output, check_pattern
from solvers.runners.program import Program
from solvers.runners.protocols import PROTOCOLS
from solvers.runners.wrapper import WRAPPER_PLACEHOLDERS, Wrapper
from solvers.settings import declared
from solvers.user_code.callables import pack
from solvers.user_code.installed import package_digests
from solvers.user_code.sources import Signature, find_function
from solvers.values.errors import at, canonical, match_name
from solvers.values.files import File, collect_files
from solvers.values.parameters import Parameter
from solvers.values.records import Budget
from solvers.values.text import read_instance_text
from studies.arm import Own, Problem, Setting
from studies.reading.adapter_table import adapted_solver, is_adapted, read_adapter
from studies.reading.other_tuners.file_space import FileParameter
from studies.reading.other_tuners.scenario_instances import check_folder
from studies.reading.parameter_table import read_setting
from studies.reading.schema import UNSET, ArmTable, WrapperTable, parse
from studies.values.keys import is_expression

Base = Callable[[str | None], Path]
"""The folder that a path is relative to."""
Entries = list[tuple[str, Any]]

_NAME = re.compile(r"[^\s{}`'\"=\x00-\x1f\x7f-\x9f]+")
_BYTES_CHECKED = 2**16
_CODES = ("solved_codes", "unsolved_codes")
_OUTPUT_KEYS = (*_CODES, "cost", "score", "seconds", "evaluations", "solved", "trace")
_CODE = Parameter("", 0, "", high=255)


class Solver(NamedTuple):
    algorithm: str
    own: Own | None
    defaults: Setting
    declared: dict[str, Parameter] | None = None
    """An adapter's parameters, with their limits and their default space."""
    starts: tuple[Setting, ...] = ()
    """The changes that it suggests."""


def is_own(table: ArmTable) -> bool:
    return table.command is not None or callable(table.algorithm) or ":" in (table.algorithm or "") or is_adapted(table)


def typed_parameters(table: ArmTable, problem: Problem, base: Base) -> dict[str, Parameter]:
    """Those whose type the solver itself gives: an algorithm declares them, and a function has their defaults."""
    if is_adapted(table):
        return read_adapter(table, base).parameters
    if not is_own(table):
        return declared(problem.kind, _built_in(table, problem), problem.instances[0].shape)
    with at("algorithm"):
        defaults = {} if table.command is not None else _function(table.algorithm, {}, base)[1].defaults
    return {name: Parameter(name, default, "", low=-math.inf) for name, default in defaults.items()}


def read_solver(
    arm: str,
    table: ArmTable,
    problem: Problem,
    budgets: list[Budget],
    base: Base,
    from_file: Mapping[str, FileParameter],
) -> Solver:
    """`budgets` has one of the search and one of the validation, and `from_file` the entries of a parameter file."""
    for key in ("output", "wrapper"):
        if getattr(table, key) is not None and table.command is None:
            with at(key):
                raise InputError("is only for a command")
    if not is_own(table):
        for key in ("files", "time_limit"):
            if getattr(table, key) is not None:
                with at(key):
                    raise InputError('is only for a solver of your own: "module:function", or a command')
        defaults = {name: each.default for name, each in typed_parameters(table, problem, base).items()}
        return Solver(_built_in(table, problem), None, defaults)
    if table.space and not is_adapted(table):
        with at("space"):
            raise InputError("a solver of your own has no default space: give its parameters ranges, or a file")
    with at("files"):
        files: dict[str, File] = {}
        for pattern in table.files or []:
            files |= collect_files(pattern, base(pattern))
    if is_adapted(table):
        found = read_adapter(table, base)
        own, parameters = adapted_solver(found, table, files, problem, budgets)
        with at("defaults"):
            chosen = read_setting(table.given_defaults, parameters, Parameter.check)
        values = {name: each.default for name, each in parameters.items()} | chosen
        return Solver(own.solver.name, own, values, parameters, found.adapter.starts)
    entries = [*(table.model_extra or {}).items(), *(item for point in table.points or [] for item in point.items())]
    entries += table.given_defaults.items()

    solver: Function | Program
    defaults = {}
    if table.command is not None:
        types = _types(entries, {}, from_file)
        solver = _program(arm, table, files, entries, list(types), budgets, base, from_file)
        code = program_digests(solver.command, solver.files)
    else:
        with at("algorithm"):
            solver, signature, code = _function(table.algorithm, files, base)
        solver, signature = with_problem(solver, signature, problem.instances[0], dict(entries))
        if problem.instance_as == "text":
            _check_texts(problem)
        if table.defaults == UNSET and (needed := [name for name in signature.required if name in _varied(table)]):
            with at("defaults"):
                raise InputError(f"{solver.name} has no default of its own for {', '.join(needed)}")
        defaults = signature.defaults
        types = _types(
            _fitted(entries, signature, solver.name),
            defaults,
            {k: v for k, v in from_file.items() if k not in PLACEHOLDERS},
        )

    own = Own(solver, types, table.time_limit, code)
    by_name = own.parameters({})
    for spelling, value in table.given_defaults.items():
        name = spelling if spelling in by_name else match_name(spelling, by_name, "parameter")
        defaults[name] = value
    with at("defaults"):
        return Solver(solver.name, own, {name: by_name[name].check(value) for name, value in defaults.items()})


def _built_in(table: ArmTable, problem: Problem) -> str:
    with at("algorithm"):
        if table.algorithm is None:
            raise InputError("is missing")
        if not problem.type.has_verifier:
            raise InputError('a custom problem needs a solver of your own: "module:function", or a command')
        algorithm = match_name(table.algorithm, registry.ALGORITHMS, "algorithm")
        registry.algorithm(problem.kind, algorithm)
    return algorithm


def _check_texts(problem: Problem) -> None:
    for instance in problem.instances + problem.test_instances:
        if instance.file:
            try:
                read_instance_text(Path(instance.file.path), instance.name, _BYTES_CHECKED)
            except InputError as error:
                raise InputError(f'{error}. With problem.instance_as = "path", a function gets the file') from None


def _function(algorithm: Any, files: dict[str, File], base: Base) -> tuple[Function, Signature, dict[str, str]]:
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


def _program(
    arm: str,
    table: ArmTable,
    files: dict[str, File],
    entries: list[tuple[str, Any]],
    parameters: list[str],
    budgets: list[Budget],
    base: Base,
    from_file: Mapping[str, FileParameter],
) -> Program:
    if callable(table.algorithm):
        raise InputError("give a function as the algorithm or a command, not both")
    arguments, wrapper = table.command or [], None
    further = ["flags"] * ("flags" not in parameters or "flags" in from_file)
    if table.wrapper is not None:
        with at("wrapper"):
            wrapper = _wrapper(arm, table, base)
        further += WRAPPER_PLACEHOLDERS
        if wrapper.shell is None and named(arguments).isdisjoint(("instance", "seed", "flags")):
            arguments = [*arguments, *PROTOCOLS[wrapper.protocol].arguments]
    shell = wrapper.shell if wrapper else None
    in_line = "{flags}" in (shell or "")
    with at("command"):
        for budget in budgets:
            command, shipped = check_command(
                arguments, base, budget, parameters, further, in_place=bool(wrapper), line=shell
            )
    flags = None
    if "flags" in further and ("flags" in named(command) or in_line):
        labels = {name: each.label for name, each in from_file.items() if each.label is not None}
        of_smac = len(labels) < len(from_file) or (wrapper and wrapper.protocol != "irace")
        elsewhere = named(command).difference(PLACEHOLDERS, further)
        names = tuple(name for name in parameters if name not in elsewhere)
        flags = Flags(names, labels, "-" if of_smac else "--", wrapper.protocol if wrapper and in_line else None)
    with at("output"):
        output = None if table.output is None else _output(table.output)
    label = table.algorithm or Path(next(iter(shipped), str(command[0]))).name
    unset = _varied(table) if table.defaults == UNSET else set()
    optional = tuple(sorted({name for name, entry in entries if _may_be_inactive(entry)} | unset))
    return Program(label, command, files | shipped, optional, output, flags, wrapper)


def _wrapper(arm: str, table: ArmTable, base: Base) -> Wrapper:
    if table.output is not None:
        raise InputError("its protocol says how the program answers, so the arm takes no output")
    keys = parse(WrapperTable, table.wrapper).model_dump()
    if keys["folder"] != "." and base(keys["folder"]) != base(None):  # It came from --set.
        keys["folder"] = os.path.abspath(located(keys["folder"], base(keys["folder"])))  # noqa: PTH100
    wrapper = Wrapper(arm=arm, base=os.path.abspath(base(None)), **keys)  # noqa: PTH100 (keeps links)
    with at("folder"):
        check_folder(wrapper.folder, base(None))
    return wrapper


def _varied(table: ArmTable) -> set[str]:
    searched = {name for name, entry in (table.model_extra or {}).items() if isinstance(entry, dict | list)}
    return searched.union(*table.points or [])


def _may_be_inactive(entry: Any) -> bool:
    keys = {canonical(key): value for key, value in entry.items()} if isinstance(entry, dict) else {}
    return "when" in keys or any(is_expression(keys.get(side)) for side in ("low", "high"))


def _output(table: dict[str, Any]) -> Output:
    """A key that isn't ours names a further number."""
    codes: dict[str, Any] = {}
    patterns: dict[str, str] = {}
    for spelling, value in table.items():
        key = next((key for key in _OUTPUT_KEYS if canonical(key) == canonical(spelling)), spelling)
        with at(key):
            near = get_close_matches(key, _OUTPUT_KEYS, 1, 0.85 if isinstance(value, str) else 0.6)
            if key not in _OUTPUT_KEYS and near:
                raise InputError(f"unknown key: did you mean {near[0]!r}?")
            if key == "decimal" and value in (",", "."):
                codes[key] = value
            elif key in _CODES:
                codes[key] = tuple(sorted(map(_CODE.check, value if isinstance(value, list) else [value])))
            elif isinstance(value, str) and key != "solution":
                check_pattern(key, value)
                patterns[key] = value
            else:
                raise InputError(f"expected a pattern that picks a number, got {value!r}")
    if both := set(codes.get("solved_codes", ())) & set(codes.get("unsolved_codes", ())):
        raise InputError(f"exit code {min(both)} is among both the solved and the unsolved")
    if len(patterns.keys() - _OUTPUT_KEYS) > MOST_METRICS:
        raise InputError(f"it may pick at most {MOST_METRICS} further numbers")
    return Output(**codes, patterns=patterns)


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
