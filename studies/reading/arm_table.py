"""From an arm's table in a study file to an `Arm`."""

import math
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from random import Random

from solvers import InputError, registry
from solvers.errors import match_name
from solvers.own import CUSTOM
from solvers.parameters import Parameter, Value
from solvers.records import Budget
from solvers.settings import declared, resolve
from studies.arm import Arm, Problem, Search
from studies.reading.own_table import read_own_solver
from studies.reading.parameter_table import read_parameters
from studies.reading.schema import MAX_TRIALS, ArmTable, BudgetTable, StudyTable, at
from studies.spaces.space import Space

DEFAULT_WINDOW = 8
GRID_RUNS_UNDER_WAY = 2048
"""Without racing a grid's window changes no result, so by default it holds about this many runs."""


@dataclass(frozen=True)
class Context:
    """What the parts of one study file share."""

    study: StudyTable
    folder: Path
    typed: frozenset[str]
    """The texts that came from --set."""
    notes: list[str] = field(default_factory=list)

    def base(self, text: str | None) -> Path:
        """The folder that a path is relative to."""
        return Path() if text in self.typed else self.folder


def build_arm(name: str, table: ArmTable, problem: Problem, budget: BudgetTable | None, context: Context) -> Arm:
    limits = _budget(table.budget or budget or context.study.budget, problem)
    own, defaults = read_own_solver(table, limits, context.base)
    if own:
        algorithm, parameters = own.solver.name, own.parameters(defaults)
    else:
        algorithm = _built_in(table, problem)
        parameters = declared(problem.kind, algorithm)
        defaults = {key: parameter.default for key, parameter in parameters.items()}

    def check(parameter: Parameter, entry: object) -> Value:
        value = parameter.check(entry)
        if own or not isinstance(value, str) or parameter.choices:
            return value
        # Free text may name a file, which has to be read now.
        return resolve(problem.instances[0], algorithm, {parameter.name: value}, context.base(value))[parameter.name]

    fixed, axes, points = read_parameters(table, parameters, check)
    arm = Arm(
        name,
        problem.kind,
        algorithm,
        limits,
        _search(table, problem, context),
        fixed,
        axes,
        points,
        defaults,
        None,
        own,
    )
    arm = _without_idle_parameters(arm, table, problem)
    arm = replace(arm, baseline=_baseline(arm, problem, context))
    if problem.test_instances and not arm.search.validation:
        context.notes.append(f"{name}: validation is 0, so test_instances are not used")
    return replace(arm, search=replace(arm.search, trials=_trials(arm, problem, context)))


def _built_in(table: ArmTable, problem: Problem) -> str:
    with at("algorithm"):
        if table.algorithm is None:
            raise InputError("is missing")
        if problem.kind == CUSTOM:
            raise InputError('a custom problem needs a solver of your own: "module:function", or a command')
        algorithm = match_name(table.algorithm, registry.ALGORITHMS, "algorithm")
        registry.algorithm(problem.kind, algorithm)
    return algorithm


def _budget(table: BudgetTable | None, problem: Problem) -> Budget:
    with at("budget"):
        if table is None:
            raise InputError("is missing: give [budget] evaluations or seconds")
        budget = Budget(table.evaluations, table.seconds)
        unit = {"time-to-solution": "seconds", "evaluations-to-solution": "evaluations"}.get(problem.minimize)
        if unit and getattr(budget, unit) is None:
            raise InputError(f"{problem.minimize} needs a budget in {unit}, which sets the penalty of an unsolved run")
    return budget


def _search(table: ArmTable, problem: Problem, context: Context) -> Search:
    given = context.study.search.model_copy(update=table.search.model_dump(exclude_unset=True) if table.search else {})
    sampler = "grid" if table.points else given.sampler
    racing = sampler != "grid" if given.racing is None else given.racing
    window = DEFAULT_WINDOW
    if sampler == "grid" and not racing:
        window = max(window, GRID_RUNS_UNDER_WAY // (given.repeats * len(problem.instances)))
    return Search(sampler, given.trials, given.repeats, given.validation, given.window or window, racing)


def _without_idle_parameters(arm: Arm, table: ArmTable, problem: Problem) -> Arm:
    """Refuse a named parameter that can never apply, and drop such a one from the default space."""
    space = Space(arm, problem)
    applying = {name for fixed, free in space.branches() for name in (*fixed, *free)}
    for entries in (table.model_extra or {}, *(table.points or [])):
        for spelling in entries:
            name = spelling if spelling in space.parameters else match_name(spelling, space.parameters, "parameter")
            when = space.parameters[name].when
            if name not in applying and when:
                with at(name):
                    raise InputError(f"applies only when {when[0]} is {' or '.join(map(str, when[1]))}")
    return replace(arm, axes={name: axis for name, axis in arm.axes.items() if name in applying})


def _baseline(arm: Arm, problem: Problem, context: Context) -> dict[str, Value] | None:
    """The fixed values with every other parameter at its default, where that is something to compare a winner with."""
    space = Space(arm, problem)
    varied = space.varied().keys() - arm.fixed.keys()
    if not arm.axes and not arm.points:
        return None
    setting = space.applying(arm.fixed)
    if lacking := sorted(varied - arm.defaults.keys()):
        reason = f"{', '.join(lacking)} has no default"
    elif space.accept(setting) is None:
        reason = f"its fixed values don't go with the defaults ({space.refusal})"
    else:
        return setting
    if arm.search.validation:
        context.notes.append(f"{arm.name}: no baseline is run, because {reason}")
    return None


def _trials(arm: Arm, problem: Problem, context: Context) -> int:
    space, wanted = Space(arm, problem), arm.search.trials
    size = space.size
    if arm.search.sampler == "grid":
        for name, axis in space.axes.items():
            if axis.size == math.inf:
                with at(name):
                    raise InputError("a grid needs a list of values, or a range with a step")
        if size > MAX_TRIALS:
            shown = f"{size:,}" if size < 10**24 else "over 10^24"
            raise InputError(f"the grid has {shown} points, and the limit is {MAX_TRIALS:,}: use fewer, or tpe")
        trials = sum(1 for _ in space.grid())
        if trials and space.refusal:
            context.notes.append(f"{arm.name}: the grid leaves out points that cannot run, such as: {space.refusal}")
    elif size <= max(100 * wanted, 10_000):
        trials = sum(1 for _ in islice(space.grid(), wanted))
        if 1 < trials < wanted:
            context.notes.append(f"{arm.name}: the space has only {trials} settings, so it gets {trials} trials")
    else:
        random = Random(0)
        trials = wanted if any(space.accept(space.draw_at_random(random)) for _ in range(200)) else 0
    if not trials:
        raise InputError(str(space.refusal) if size == 1 else f"no setting in its space can run: {space.refusal}")
    return trials
