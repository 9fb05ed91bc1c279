"""The parameters of an algorithm on a puzzle: the algorithm's own, and the puzzle's for the parts that it uses."""

import functools
import json
from dataclasses import replace
from pathlib import Path

from solvers import registry
from solvers.algorithms.base import MAX_MEMORY_BYTES, Part
from solvers.values.errors import InputError, canonical
from solvers.values.parameters import Parameter, Params, fill
from solvers.values.records import Instance, Shape


@functools.cache
def declared(problem: str, algorithm: str, shape: Shape | None = None) -> dict[str, Parameter]:
    """Every parameter by name. One that decides whether others apply comes before them."""
    method, compiled = registry.algorithm(problem, algorithm), registry.compiled(problem, shape)
    parameters = [*method.parameters, *(p for part in method.uses for p in compiled.parameters.get(part, ()))]
    if Part.START in method.uses:
        parameters += _start_parameters(tuple(registry.algorithms_for(problem)))
        parameters += compiled.start_parameters
    adjustments = compiled.adjustments.get(method.name, {})
    adjusted = {p.name: replace(p, **adjustments.get(p.name, {})) for p in parameters}
    ordered: dict[str, Parameter] = {}
    for name, parameter in adjusted.items():
        if parameter.when:
            ordered.setdefault(parameter.when[0], adjusted[parameter.when[0]])
        ordered[name] = parameter
    return ordered


def _start_parameters(algorithms: tuple[str, ...]) -> list[Parameter]:
    return [
        Parameter("start_from", "", "Start from a solution file, or from the result of the algorithm of this name."),
        Parameter(
            "start_share",
            0.5,
            "The share of the budget for that algorithm, which runs with its defaults.",
            high=1,
            when=("start_from", algorithms),
        ),
    ]


@functools.cache
def _problem_defaults(problem: str, shape: Shape | None) -> Params:
    return {p.name: p.default for group in registry.compiled(problem, shape).parameters.values() for p in group}


def problem_settings(problem: str, params: Params, shape: Shape | None = None) -> Params:
    """The parameters, with the problem's defaults for those that don't apply."""
    return _problem_defaults(problem, shape) | params


def resolve(instance: Instance, algorithm: str, given: Params, base: Path = Path()) -> Params:
    """Check the parameters and complete them. A `start_from` file, relative to `base`, becomes its solution."""
    given = {name: _spell_algorithm(instance, name, value) for name, value in given.items()}
    params = fill(declared(instance.problem, algorithm, instance.shape), given)
    compiled, settings = (
        registry.compiled(instance.problem, instance.shape),
        problem_settings(instance.problem, params, instance.shape),
    )
    compiled.check(instance, settings)
    memory = registry.algorithm(instance.problem, algorithm).memory(params, compiled.genome_bytes(instance, settings))
    if memory > MAX_MEMORY_BYTES:
        raise InputError(
            f"{algorithm} would hold {memory / 2**30:.1f} GiB of candidates for {instance.name}, and the limit is "
            f"{MAX_MEMORY_BYTES // 2**30} GiB: choose a smaller population or beam"
        )
    if params.get("start_from") and "start_share" not in params:
        try:
            problem = registry.problem(instance.problem)
            _, solution = problem.read_solution(params["start_from"], instance, base)
            problem.verify(instance, solution)
            compiled.encode(instance, settings, solution)
        except InputError as error:
            raise InputError(f"start_from: neither an algorithm nor a solution to start from: {error}") from None
        params["start_from"] = json.dumps(solution, separators=(",", ":"))
    return params


def _spell_algorithm(instance: Instance, name: str, value: object) -> object:
    if (
        isinstance(value, str)
        and canonical(name) == "start-from"
        and canonical(str(value)) in registry.algorithms_for(instance.problem)
    ):
        return canonical(str(value))
    return value
