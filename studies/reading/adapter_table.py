"""An arm whose algorithm is a ready solver, or the file of an adapter."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from solvers import InputError
from solvers.adapters.catalogue import Adapter, names_adapter, open_adapter
from solvers.runners.adapted import UNPACKERS, Adapted
from solvers.values.errors import at, match_name
from solvers.values.files import File
from solvers.values.parameters import Parameter
from solvers.values.records import Budget
from studies.arm import Arm, Own, Problem
from studies.reading.schema import ArmTable, ResourcesTable, parse


class Declared(NamedTuple):
    adapter: Adapter
    parameters: dict[str, Parameter]
    """All that a study may set."""


def is_adapted(table: ArmTable) -> bool:
    """With a command, the algorithm is a mere label."""
    return table.command is None and names_adapter(table.algorithm)


def read_adapter(table: ArmTable, base: Callable[[str], Path]) -> Declared:
    with at("resources"):
        threads = parse(ResourcesTable, table.resources).cores
    with at("algorithm"):
        adapter = open_adapter(table.algorithm, base(table.algorithm), threads)
    return Declared(adapter, {name: option.parameter for name, option in adapter.options.items()})


def is_model(name: str, suffixes: Sequence[str]) -> bool:
    return name.lower().endswith(tuple(suffix + packed for suffix in suffixes for packed in ("", *UNPACKERS)))


def adapted_solver(
    declared: Declared, table: ArmTable, files: dict[str, File], problem: Problem, budgets: list[Budget]
) -> tuple[Own, dict[str, Parameter]]:
    """With the arm's parameters: those that it names or searches. The solver's many others are never stored."""
    adapter, everything = declared
    _check_fits(adapter, problem, budgets)
    search = table.search.given if table.search else {}
    tables = [table.model_extra or {}, table.given_defaults, *(table.points or []), *search.get("initial", ())]
    known = [*everything, *ArmTable.model_fields]
    named = {key if key in everything else match_name(key, known, "parameter") for each in tables for key in each}
    own = {name: each for name, each in everything.items() if name in named or (table.space and each.search)}
    for name in (name for name, each in own.items() if each.default in (math.inf, -math.inf)):
        own[name] = _with_finite_default(own[name])
    solver = Adapted(
        adapter.name,
        adapter.version,
        adapter.module,
        files | adapter.files,
        {name: adapter.options[name].written for name in own},
        {name: each.default for name, each in own.items()},
        adapter.tolerance,
        adapter.stops_itself,
        adapter.form,
        adapter.thread_setting,
    )
    types = {name: each.type.__name__ for name, each in own.items()}
    return Own(solver, types, table.time_limit, adapter.packages), own


def passing_fixed_values(arm: Arm) -> Arm:
    if not arm.own or not isinstance(solver := arm.own.solver, Adapted):
        return arm
    return replace(arm, own=replace(arm.own, solver=replace(solver, always_passed=tuple(sorted(arm.fixed)))))


def _with_finite_default(parameter: Parameter) -> Parameter:
    """JSON has no infinity. A searched value at the default is never passed, so the solver keeps its own."""
    return replace(parameter, default=math.copysign(sys.float_info.max, float(parameter.default)))


def _check_fits(adapter: Adapter, problem: Problem, budgets: list[Budget]) -> None:
    name = adapter.name
    with at("algorithm"):
        if problem.type.has_verifier:
            raise InputError(f'{name} reads model files, so it needs a problem with kind = "custom"')
        for instance in problem.instances + problem.test_instances:
            if not instance.file or not is_model(instance.name, adapter.suffixes):
                raise InputError(
                    f"{name} can't read the instance {instance.name}: it takes files that end in "
                    f"{', '.join(adapter.suffixes)}, also with {', '.join(UNPACKERS)} after that"
                )
    with at("budget"):
        if any(budget.evaluations for budget in budgets):
            raise InputError(f"{name} counts no evaluations: give it seconds alone")
