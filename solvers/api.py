"""One run in one call."""

from collections.abc import Mapping
from pathlib import Path

from solvers import registry
from solvers.problems.user_defined.problem import Problem
from solvers.runners.task import Task
from solvers.values.errors import InputError
from solvers.values.parameters import parse_real
from solvers.values.records import Budget, Instance, Result
from solvers.values.text import parse_count

DEFAULT_SECONDS = 5.0


def solve(
    problem: str | Problem,
    instance: str | int | Path | None = None,
    algorithm: str = "annealing",
    params: Mapping[str, object] | None = None,
    *,
    evaluations: int | float | None = None,
    seconds: float | None = None,
    seed: int = 0,
) -> Result:
    """Run one algorithm on one instance in this process, and return its verified result.

    The problem is a puzzle's name, a `Problem`, or `module:NAME` of one.

    The run ends at a solution or at the first limit; with none given it has five CPU seconds. Only a limit on
    evaluations alone makes it exactly repeatable. The first use of an algorithm on a machine compiles it, outside the
    budget. Raises `InputError` for a wrong name, value or file, and for an instance known to have no solution.
    """
    loaded = registry.load_solvable(problem, None if instance is None else str(instance), Path())
    return plan(loaded, algorithm, params or {}, evaluations, seconds, seed).run()


def plan(
    instance: Instance, algorithm: str, params: Mapping[str, object], evaluations: object, seconds: object, seed: object
) -> Task:
    """Check a caller's values, which may still be text, and make the task."""
    from solvers.runners.built_in import BuiltIn  # loads Numba
    from solvers.settings import resolve

    if evaluations is None and seconds is None:
        seconds = DEFAULT_SECONDS
    place = "evaluations"
    try:
        most_evaluations = None if evaluations is None else parse_count(evaluations)
        place = "seconds"
        most_seconds = None if seconds is None else parse_real(seconds)
        place = "seed"
        whole_seed = parse_count(seed)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    budget = Budget(most_evaluations, most_seconds)
    name = registry.algorithm(instance.problem, algorithm).name
    return Task(instance, BuiltIn(name), resolve(instance, name, dict(params)), whole_seed, budget)
