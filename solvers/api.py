"""One run in one call."""

import json
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from solvers import registry
from solvers.problems.user_defined.problem import Problem
from solvers.runners.task import Solver, Task
from solvers.values.errors import InputError, at, match_name
from solvers.values.parameters import Parameter, Params, parse_real
from solvers.values.records import Budget, Instance, Result
from solvers.values.text import parse_count

DEFAULT_SECONDS = 5.0


def solve(
    problem: str | Problem,
    instance: str | int | Path | None = None,
    algorithm: str | Callable[..., Any] = "annealing",
    params: Mapping[str, object] | None = None,
    *,
    evaluations: int | float | None = None,
    seconds: float | None = None,
    seed: int = 0,
) -> Result:
    """Run one algorithm on one instance in this process, and return its verified result.

    The problem is a puzzle's name, a `Problem`, or `module:NAME` of one. The algorithm is a built-in one's name, a
    function of your own, or `module:function`. A function runs in a process of its own, as in a study.

    The run ends at a solution or at the first limit; with none given it has five CPU seconds. Only a limit on
    evaluations alone makes it exactly repeatable. The first use of an algorithm on a machine compiles it, outside the
    budget. Raises `InputError` for a wrong name, value or file, and for an instance known to have no solution.
    """
    loaded = registry.load_solvable(problem, None if instance is None else str(instance), Path())
    return plan(loaded, algorithm, params or {}, evaluations, seconds, seed).run()


def plan(
    instance: Instance,
    algorithm: str | Callable[..., Any],
    params: Mapping[str, object],
    evaluations: object,
    seconds: object,
    seed: object,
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
    if callable(algorithm) or ":" in algorithm:
        function, values = _function(instance, algorithm, params)
        return Task(instance, function, values, whole_seed, budget)
    name = registry.algorithm(instance.problem, algorithm).name
    return Task(instance, BuiltIn(name), resolve(instance, name, dict(params)), whole_seed, budget)


def _function(
    instance: Instance, algorithm: str | Callable[..., Any], given: Mapping[str, Any]
) -> tuple[Solver, Params]:
    """A parameter has the type of its default. Without one, text is a number or a truth value if it reads as one."""
    from solvers.runners.function import Function, with_problem
    from solvers.user_code.callables import pack
    from solvers.user_code.sources import find_function

    found, pickled = pack(algorithm)[:2] if callable(algorithm) else (find_function(algorithm, Path()), None)
    function, signature = with_problem(Function(found.name, found.files, pickled), found.signature, instance, given)
    params = dict(signature.defaults)
    for spelling, value in given.items():
        known = signature.keywords
        name = spelling if known is None or spelling in known else match_name(spelling, known, "parameter")
        with at(name):
            if name in signature.defaults:
                value = Parameter(name, signature.defaults[name], "", low=-math.inf).check(value)
            elif isinstance(value, str):
                with suppress(ValueError):
                    value = read if isinstance(read := json.loads(value), int | float) else value
        params[name] = value
    if missing := [name for name in signature.required if name not in params]:
        raise InputError(f"{found.name} needs a value for {', '.join(missing)}")
    return function, params
