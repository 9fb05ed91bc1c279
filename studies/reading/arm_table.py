"""From an arm's table in a study file to an `Arm`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from solvers import InputError, registry
from solvers.runners.function import Function
from solvers.settings import declared, resolve
from solvers.values.errors import at, match_name
from solvers.values.parameters import Parameter, Value
from solvers.values.records import Budget, Resources
from solvers.values.text import read_instance_text
from studies.arm import Arm, Problem, Setting
from studies.reading.context import Context
from studies.reading.own_table import function_parameters, is_own, read_own_solver
from studies.reading.parameter_table import Check, read_parameters, read_setting
from studies.reading.schema import ArmSearchTable, ArmTable, BudgetTable, GoalKeys, ResourcesTable, SpaceTable, parse
from studies.reading.search_table import read_search, with_counted_trials
from studies.reading.space_table import Expansion, expanded, read_space
from studies.spaces.space import Space

_BYTES_CHECKED = 2**16


def build_arm(name: str, table: ArmTable, problem: Problem, budget: BudgetTable | None, context: Context) -> Arm:
    limits = _budget(table.budget or budget or context.study.budget, problem)
    shape = problem.instances[0].shape
    table, from_file, file_forbid, file_initial = _with_parameter_file(table, problem, context)
    own, defaults = read_own_solver(name, table, limits, context.base, from_file)
    if own:
        algorithm = own.solver.name
        if isinstance(own.solver, Function) and problem.instance_as == "text":
            _check_texts(problem)
    else:
        algorithm = _built_in(table, problem)
        defaults = {key: parameter.default for key, parameter in declared(problem.kind, algorithm, shape).items()}

    def check(parameter: Parameter, entry: object) -> Value:
        value = parameter.check(entry)
        if own or not isinstance(value, str) or parameter.choices:
            return value
        # Free text may name a file, which has to be read now.
        return resolve(problem.instances[0], algorithm, {parameter.name: value}, context.base(value))[parameter.name]

    given = _given_search(context.study.search) | _given_search(table.search)
    forbid, initial = (*file_forbid, *given.pop("forbid", ())), given.pop("initial", ())
    with at("search"):
        search = read_search(given | {"sampler": "grid"} if table.points else given, problem, context.base)
    arm = Arm(
        name, problem.kind, algorithm, limits, search, {}, {}, (), defaults, None, own, forbid=forbid, shape=shape
    )
    with at("resources"):
        arm = replace(arm, resources=Resources(**parse(ResourcesTable, table.resources).model_dump()))
    arm = read_parameters(table, arm, check)
    with at("defaults"):
        chosen = {} if own else read_setting(table.defaults or {}, arm.parameters, check)
    arm = _without_idle_parameters(arm, table, chosen)
    arm = replace(arm, fixed={k: value for k, value in chosen.items() if k not in arm.axes} | arm.fixed)
    space = Space(arm, problem)
    arm = replace(arm, baseline=_baseline(space, chosen, context), initial=_initial(space, chosen, initial, check))
    arm = replace(arm, initial=(*_from_table(space, chosen, file_initial, check, context), *arm.initial))
    if problem.test_instances and not search.validation:
        context.notes.append(f"{name}: validation is 0, so test_instances are not used")
    return with_counted_trials(arm, problem, context.notes)


def _with_parameter_file(table: ArmTable, problem: Problem, context: Context) -> Expansion:
    if not isinstance(table.space, SpaceTable):
        return Expansion(table)
    if is_own(table):
        parameters = function_parameters(table, context.base)
    else:
        parameters = declared(problem.kind, _built_in(table, problem), problem.instances[0].shape)
    with at("space"):
        return expanded(table, read_space(table.space, context), parameters)


def _check_texts(problem: Problem) -> None:
    for instance in problem.instances + problem.test_instances:
        if instance.file:
            try:
                read_instance_text(Path(instance.file.path), instance.name, _BYTES_CHECKED)
            except InputError as error:
                raise InputError(f'{error}. With problem.instance_as = "path", a function gets the file') from None


def _built_in(table: ArmTable, problem: Problem) -> str:
    with at("algorithm"):
        if table.algorithm is None:
            raise InputError("is missing")
        if not problem.type.has_verifier:
            raise InputError('a custom problem needs a solver of your own: "module:function", or a command')
        algorithm = match_name(table.algorithm, registry.ALGORITHMS, "algorithm")
        registry.algorithm(problem.kind, algorithm)
    return algorithm


def _budget(table: BudgetTable | None, problem: Problem) -> Budget:
    with at("budget"):
        if table is None:
            raise InputError("is missing: give [budget] evaluations or seconds")
        budget = Budget(table.evaluations, table.seconds, table.clock or "cpu", table.memory)
        if (unit := problem.goal.effort_unit) and getattr(budget, unit) is None:
            raise InputError(f"{problem.minimize} needs a budget in {unit}, which sets the penalty of an unsolved run")
    return budget


def _given_search(table: ArmSearchTable | None) -> dict[str, Any]:
    return table.model_dump(exclude_unset=True, exclude_none=True, exclude=set(GoalKeys.model_fields)) if table else {}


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


def _baseline(space: Space, chosen: Setting, context: Context) -> Setting | None:
    """The fixed values with every other parameter at its default, where that is something to compare a winner with."""
    arm = space.arm
    if not arm.axes and not arm.points:
        return None
    setting = space.applying(chosen | arm.fixed)
    blanks = {name: parameter.default for name, parameter in space.parameters.items()}
    if lacking := sorted(space.applying(blanks | setting).keys() - arm.fixed.keys() - arm.defaults.keys()):
        reason = f"{', '.join(lacking[:5])}{' and more' * (len(lacking) > 5)} has no default"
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
