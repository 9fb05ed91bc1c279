"""From an arm's table in a study file to an `Arm`."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from solvers import InputError
from solvers.settings import resolve
from solvers.values.errors import at, canonical, match_name
from solvers.values.parameters import Parameter, Value
from solvers.values.records import Resources
from studies.arm import Arm, Problem, Setting
from studies.reading.adapter_table import passing_fixed_values
from studies.reading.budget_table import read_budgets
from studies.reading.context import Context
from studies.reading.parameter_table import Check, read_parameters, read_setting
from studies.reading.schema import UNSET, ArmTable, BudgetTable, ProblemTable, ResourcesTable, SpaceTable, parse
from studies.reading.search_table import read_search, search_keys, with_counted_trials
from studies.reading.solver_table import is_own, read_solver, typed_parameters
from studies.reading.space_table import Expansion, expanded, read_space
from studies.spaces.space import Space
from studies.study import WARNING
from studies.values.budgets import LIMITS


def build_arm(name: str, table: ArmTable, problem: Problem, problem_table: ProblemTable, context: Context) -> Arm:
    budget, later = read_budgets(name, table, problem, problem_table, context, built_in=not is_own(table))
    table, from_file, file_forbid, file_initial = _with_parameter_file(table, problem, context)
    budgets = [budget.on(problem.instances[0]), *([later.on(problem.validation_instances[0])] if later else [])]
    algorithm, own, defaults, declared, starts = read_solver(name, table, problem, budgets, context.base, from_file)

    def check(parameter: Parameter, entry: object) -> Value:
        value = (declared[parameter.name] if declared else parameter).check(entry)
        if own or not isinstance(value, str) or parameter.choices:
            return value
        # Free text may name a file, which has to be read now.
        return resolve(problem.instances[0], algorithm, {parameter.name: value}, context.base(value))[parameter.name]

    given = search_keys(name, table, context)
    forbid, initial = (*file_forbid, *given.pop("forbid", ())), given.pop("initial", ())
    with at("search"):
        search = read_search(given, problem, context)
    arm = Arm(name, problem.kind, algorithm, budget, search, {}, {}, (), defaults, None, own, forbid=forbid)
    arm = replace(arm, shape=problem.instances[0].shape, validation_budget=later)
    with at("resources"):
        arm = replace(arm, resources=_resources(table, arm))
    with at("time_limit"):
        _check_time_limit(arm, problem, context)
    arm = read_parameters(table, arm, declared or arm.parameters, check)
    with at("defaults"):
        chosen = {} if own else read_setting(table.given_defaults, arm.parameters, check)
    arm = _without_idle_parameters(arm, table, chosen)
    arm = replace(arm, fixed={k: value for k, value in chosen.items() if k not in arm.axes} | arm.fixed)
    arm = passing_fixed_values(arm)
    space = Space(arm, problem)
    baseline = _baseline(space, chosen, context, unset=table.defaults == UNSET)
    arm = replace(arm, baseline=baseline, initial=_initial(space, chosen, initial, check))
    arm = replace(arm, initial=(*_from_table(space, chosen, file_initial, check, context), *arm.initial))
    if search.sampler == "model":  # To any other sampler, each would cost a whole trial.
        arm = replace(arm, initial=(*arm.initial, *_suggested(space, chosen, starts)))
    if problem.test_instances and not search.validation:
        context.notes.append(f"{name}: validation is 0, so test_instances are not used")
    if later and not search.validation:
        context.notes.append(f"{name}: validation is 0, so validation_budget is not used")
    if (
        later
        and search.validation
        and arm.has_one_setting
        and _limits(table.budget)
        and not _limits(table.validation_budget)
        and (later.evaluations, later.seconds) != (budget.evaluations, budget.seconds)
    ):
        context.notes.append(
            f"{WARNING}{name} has nothing to search, and is compared under the wider validation_budget in the place "
            f"of its own budget. To keep its own, set arms.{name}.validation_budget."
        )
    return with_counted_trials(arm, problem, context.notes)


def _limits(table: BudgetTable | None) -> bool:
    return table is not None and not table.given.keys().isdisjoint(LIMITS)


def _with_parameter_file(table: ArmTable, problem: Problem, context: Context) -> Expansion:
    if not isinstance(table.space, SpaceTable):
        return Expansion(table)
    parameters = typed_parameters(table, problem, context.base)
    with at("space"):
        shell = "shell" in map(canonical, table.wrapper or ())
        return expanded(table, read_space(table.space, context, shell), parameters)


def _resources(table: ArmTable, arm: Arm) -> Resources:
    """With its memory limit reserved, a run that keeps within it harms no other."""
    given = parse(ResourcesTable, table.resources)
    return Resources(given.cores, given.memory or max(arm.budget.memory or 0, arm.final_budget.memory or 0) or None)


def _check_time_limit(arm: Arm, problem: Problem, context: Context) -> None:
    limits = arm.budget.limits("seconds", problem.instances)
    limits += arm.final_budget.limits("seconds", problem.validation_instances)
    longest = max(filter(math.isfinite, limits), default=0)
    if arm.own is None or arm.own.time_limit is None or arm.own.time_limit > longest:
        return
    if arm.budget.clock == "wall":
        raise InputError(
            f"must be above the budget of {longest:g} wall-clock seconds, or a run that uses its budget fails as hung"
        )
    if arm.own.time_limit * arm.resources.cores <= longest:
        context.notes.append(
            f"{WARNING}a run of {arm.name} that uses its {longest:g} CPU seconds fails as hung, since its time_limit "
            f"is {arm.own.time_limit:g}."
        )


def _without_idle_parameters(arm: Arm, table: ArmTable, chosen: Setting) -> Arm:
    """Refuse a named parameter that the algorithm can never use, and drop such a one from the default space."""
    parameters = arm.parameters
    possible: dict[str, set[Value]] = {}
    for name, parameter in parameters.items():
        if parameter.when and possible.get(parameter.when[0], set()).isdisjoint(parameter.when[1]):
            continue
        values = [(chosen | arm.fixed | point).get(name, parameter.default) for point in arm.points or [{}]]
        possible[name] = set(getattr(arm.axes.get(name), "values", values))
    for entries in (table.model_extra or {}, *(table.points or [])):
        for spelling in entries:
            name = spelling if spelling in parameters else match_name(spelling, parameters, "parameter")
            if name not in possible and (when := parameters[name].when):
                with at(name):
                    raise InputError(f"applies only when {when[0]} is {' or '.join(map(str, when[1]))}")
    return replace(arm, axes={name: axis for name, axis in arm.axes.items() if name in possible})


def _baseline(space: Space, chosen: Setting, context: Context, *, unset: bool) -> Setting | None:
    """The fixed values with every other parameter at its default, where that is something to compare a winner with."""
    arm = space.arm
    if not arm.axes and not arm.points:
        return None
    setting = space.applying(chosen | arm.fixed)
    blanks = {name: parameter.default for name, parameter in space.parameters.items()}
    lacking = sorted(space.applying(blanks | setting).keys() - arm.fixed.keys() - arm.defaults.keys())
    if lacking and not unset:
        *others, last = lacking if len(lacking) <= 5 else [*lacking[:5], "more"]
        reason = f"{', '.join(others)} and {last} have no default" if others else f"{last} has no default"
        reason += f'. With defaults = "{UNSET}", it is passed no parameter'
    elif space.accept(setting) is None:
        reason = f"its fixed values and defaults can't run ({space.refusal})"
    else:
        return setting
    if arm.search.validation:
        context.notes.append(f"{arm.name}: no baseline is run, because {reason}")
    return None


def _initial(space: Space, chosen: Setting, tables: list[dict[str, Any]], check: Check) -> tuple[Setting, ...]:
    settings = []
    for number, entries in enumerate(tables, 1):
        with at("search", f"initial[{number}]"):
            if space.arm.search.sampler == "grid":
                raise InputError("a grid runs all of its points, so it takes no initial ones")
            settings.append(_completed(space, chosen, read_setting(entries, space.parameters, check)))
    return tuple(settings)


def _from_table(
    space: Space, chosen: Setting, rows: Sequence[tuple[Setting, str]], check: Check, context: Context
) -> Iterator[Setting]:
    """As in irace, a row that can't run is left out with a warning."""
    for row, place in rows if space.arm.search.sampler != "grid" else ():
        try:
            yield _completed(space, chosen, read_setting(row, space.parameters, check))
        except InputError as error:
            context.notes.append(f"{place}: this configuration is left out: {error}")


def _suggested(space: Space, chosen: Setting, starts: Sequence[Setting]) -> Iterator[Setting]:
    """Those that the arm's space holds."""
    for changes in starts:
        if changes.keys() <= space.axes.keys():
            with suppress(InputError):
                yield _completed(space, chosen, changes)


def _completed(space: Space, chosen: Setting, given: Setting) -> Setting:
    """What an initial setting leaves out takes its default, or the middle of an axis that doesn't hold that."""
    defaults = space.arm.defaults | chosen
    rest = {k: defaults[k] if k in defaults and defaults[k] in axis else axis.at(0.5) for k, axis in space.axes.items()}
    setting = space.draw((rest | given).__getitem__)
    for name, value in given.items():
        if value not in space.axes.get(name, [(defaults | space.arm.fixed).get(name)]):
            with at(name):
                raise InputError(f"{value!r} is not among the values that the arm gives it")
    setting |= {name: value for name, value in given.items() if name in setting}
    if space.accept(setting) is None:
        raise InputError(str(space.refusal))
    return setting
