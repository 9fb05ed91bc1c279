"""An arm's budgets, from the tables of the study, the problem and the arm."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from solvers import InputError
from solvers.values.errors import at
from solvers.values.records import Instance
from studies.arm import Arm, Problem
from studies.reading.context import Context, Layer
from studies.reading.schema import ArmTable, ProblemTable, Table
from studies.values import expressions
from studies.values.budgets import CLOCK_NAMES, LIMITS, BudgetRule
from studies.values.expressions import Variable


class Budgets(NamedTuple):
    search: BudgetRule
    validation: BudgetRule | None
    """None where it is the search's."""


def read_budgets(
    name: str, table: ArmTable, problem: Problem, problem_table: ProblemTable, context: Context, *, built_in: bool
) -> Budgets:
    """A table takes from the wider one whatever it doesn't set. Its limits count as one key."""
    places = {(): context.study, context.place_of(problem_table): problem_table, ("arms", name): table}

    def merged(key: str) -> dict[str, Any]:
        tables: dict[tuple[str, ...], Table | None] = {place: getattr(each, key) for place, each in places.items()}
        if built_in and (own := tables["arms", name]) and "memory" in own.given:
            with at(key, "memory"):
                raise InputError("is only for a function or a program, and this arm has a built-in algorithm")
        return context.narrowest([Layer((*place, key), each.given) for place, each in tables.items() if each], LIMITS)

    given, later = merged("budget"), merged("validation_budget")
    if built_in and (given | later).get("memory"):
        context.notes.append(f"{name}: budget.memory doesn't apply to a built-in algorithm")
        given["memory"] = later["memory"] = None
    with at("budget"):
        if given.keys().isdisjoint(LIMITS):
            raise InputError("is missing: give [budget] evaluations or seconds")
        budget = _checked(BudgetRule(**given), problem, problem.instances)
    with at("validation_budget"):
        if later.get("clock", budget.clock) != budget.clock:
            raise InputError("its clock must be that of the search: set budget.clock, which holds for both")
        inherited = budget if later.keys().isdisjoint(LIMITS) else replace(budget, evaluations=None, seconds=None)
        validation = replace(inherited, **later)
    with at("budget" if validation == budget else "validation_budget"):
        _checked(validation, problem, problem.validation_instances)
    return Budgets(budget, None if validation == budget else validation)


def _checked(rule: BudgetRule, problem: Problem, instances: Sequence[Instance]) -> BudgetRule:
    if (unit := problem.goal.effort_unit) and getattr(rule, unit) is None:
        raise InputError(f"{problem.minimize} needs a budget in {unit}, which sets the penalty of an unsolved run")
    if problem.goal.anytime and rule.evaluations is not None and rule.seconds is not None:
        raise InputError("anytime is a mean over the budget, so give evaluations or seconds, not both")
    for unit, formula in rule.formulas.items():
        with at(unit):
            _check_features(formula, problem, instances)
    for instance in instances if rule.formulas else ():
        rule.on(instance)
    return rule


def _check_features(formula: str, problem: Problem, instances: Sequence[Instance]) -> None:
    values: dict[str, dict[Any, None]] = {}
    for instance in problem.instances + problem.test_instances:
        for name, value in instance.features.items():
            values.setdefault(name, {})[value] = None
    variables = {
        name: Variable(str, tuple(seen)) if isinstance(next(iter(seen)), str) else Variable(float)
        for name, seen in values.items()
    }
    try:
        used = expressions.parse(formula, variables, float, "feature").names
    except InputError:
        if variables:
            raise
        raise InputError(
            f"expected a number, got {formula!r}. An expression over the instances' features needs problem.features"
        ) from None
    for instance in instances:
        if lacking := sorted(used - instance.features.keys()):
            raise InputError(f"it uses {lacking[0]}, of which problem.features has no value for {instance.name}")


def check_one_clock(arms: Sequence[Arm]) -> None:
    """Times on two clocks can't be compared."""
    first: dict[str, Arm] = {}
    for arm in arms:
        if (other := first.setdefault(arm.problem, arm)).budget.clock != arm.budget.clock:
            raise InputError(
                f"the arms on {arm.problem} must share one clock, but {other.name} counts "
                f"{CLOCK_NAMES[other.budget.clock]} seconds and {arm.name} {CLOCK_NAMES[arm.budget.clock]} seconds: "
                "set clock in the study's or the problem's budget only"
            )
