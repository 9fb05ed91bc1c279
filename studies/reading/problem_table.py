"""From a `[problem]` table to its goal, its checker and its instances."""

from solvers import InputError, registry
from solvers.values.errors import at
from solvers.values.files import collect_files
from solvers.values.goals import GOALS
from solvers.values.records import Instance
from studies.arm import Problem
from studies.reading.best_known import with_best_known
from studies.reading.check_key import read_checker
from studies.reading.context import Context, Layer
from studies.reading.features import with_features
from studies.reading.instances import load_instances
from studies.reading.schema import GoalKeys, ProblemTable
from studies.seeds import digest


def build_problem(table: ProblemTable, context: Context) -> Problem:
    with at("files"):
        files = {name: file for each in table.files for name, file in collect_files(each, context.base(each)).items()}
    with at("kind"):
        kind = registry.open_problem(table.kind, context.base(table.kind), files)
    with at("check"):
        if table.check is not None and kind.has_verifier:
            raise InputError(f"is only for a custom problem: {kind.name} has a verifier, which checks every answer")
        check = None if table.check is None else read_checker(table.check, files, context)
    if files and not kind.runs_own_code and not check:
        raise InputError("files is only for a solvers.Problem or a check: a solver's files belong to its arm")
    if table.test_share and (table.test_instances or table.test_instance_list):
        raise InputError("give test_share or test instances, not both")
    if table.instance is not None and table.instances is not None:
        raise InputError("give instance or instances, not both")
    if table.instances == []:
        raise InputError("instances is empty")
    goal = GOALS[_goal_name(table, context)]

    instances, held_out = load_instances(kind, table, context)
    if table.test_share:
        with at("test_share"):
            instances, held_out = _split(instances, table.test_share, context.study.seed)
        total = len(instances) + len(held_out)
        context.notes.append(f"test_share holds out {len(held_out):,} of {total:,} instances for the validation.")
    with at("best_known"):
        everything = with_best_known(instances + held_out, table.best_known, goal, context)
    if goal.anytime and all(instance.best_known for instance in everything):
        goal = GOALS[f"{goal.name}-gap"]
    elif goal.anytime and table.best_known is not None:
        context.notes.append(
            f"anytime counts the {goal.measure}: a gap needs a best known value other than 0 for each instance."
        )
    with at("features"):
        everything = with_features(everything, table.features, context)
    everything = kind.checked(everything)
    searched, tested = everything[: len(instances)], everything[len(instances) :]
    definition = searched[0].definition
    return Problem(kind.name, tuple(searched), tuple(tested), goal.name, table.instance_as, definition, check)


def _split(instances: list[Instance], share: float, seed: int) -> tuple[list[Instance], list[Instance]]:
    """Those to search on and those to hold out. Their content decides, and not their names or their order."""
    if len(instances) < 2:
        raise InputError("needs at least two instances: one to search on, and one to hold out")
    count = min(max(int(share * len(instances) + 0.5), 1), len(instances) - 1)
    drawn = set(sorted(instances, key=lambda instance: digest(seed, "test", instance.identity))[:count])
    return [each for each in instances if each not in drawn], [each for each in instances if each in drawn]


def _goal_name(table: ProblemTable, context: Context) -> str:
    tables: dict[tuple[str, ...], GoalKeys] = {("search",): context.study.search, context.place_of(table): table}
    layers = [
        Layer(place, {key: value for key in GoalKeys.model_fields if (value := getattr(each, key))})
        for place, each in tables.items()
    ]
    given = context.narrowest(layers, GoalKeys.model_fields)
    minimize = given.get("minimize")
    if "maximize" not in given:
        return minimize or "cost"
    if minimize == "anytime":
        return "anytime-score"
    if minimize not in (None, "gap"):
        raise InputError(f'maximize contradicts minimize = "{minimize}": give one of them')
    return "score-gap" if minimize else "-score"
