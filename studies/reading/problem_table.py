"""From a `[problem]` table to its goal and its instances."""

from solvers import InputError, registry
from solvers.values.errors import at
from solvers.values.files import collect_files
from solvers.values.goals import GOALS
from studies.arm import Problem
from studies.reading.best_known import with_best_known
from studies.reading.context import Context
from studies.reading.instances import load_instances
from studies.reading.schema import GoalKeys, ProblemTable


def build_problem(table: ProblemTable, context: Context) -> Problem:
    with at("files"):
        files = {name: file for each in table.files for name, file in collect_files(each, context.base(each)).items()}
    with at("kind"):
        kind = registry.open_problem(table.kind, context.base(table.kind), files)
    if files and not kind.runs_own_code:
        raise InputError("files is only for a solvers.Problem: a solver's files belong to its arm")
    if table.instance is not None and table.instances is not None:
        raise InputError("give instance or instances, not both")
    if table.instances == []:
        raise InputError("instances is empty")
    goal = GOALS[_goal_name(table if table.minimize or table.maximize else context.study.search)]

    instances, held_out = load_instances(kind, table, context)
    with at("best_known"):
        everything = with_best_known(instances + held_out, table.best_known, goal, context)
    everything = kind.checked(everything)
    searched, tested = everything[: len(instances)], everything[len(instances) :]
    return Problem(kind.name, tuple(searched), tuple(tested), goal.name, table.instance_as, searched[0].definition)


def _goal_name(keys: GoalKeys) -> str:
    if keys.maximize is None:
        return keys.minimize or "cost"
    if keys.minimize not in (None, "gap"):
        raise InputError(f'maximize contradicts minimize = "{keys.minimize}": give one of them')
    return "score-gap" if keys.minimize else "-score"
