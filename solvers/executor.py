"""Carries out one run of a built-in algorithm, and has the verifier score what it found."""

import json
from typing import Any

from solvers import registry
from solvers.algorithms.base import Algorithm
from solvers.kernel.progress import Progress, Stop
from solvers.kernel.rng import Rng, seeded
from solvers.kernel.run import Meter, Run
from solvers.parameters import Params
from solvers.records import Budget, Instance, Result
from solvers.settings import declared, model_settings, resolve


def execute(instance: Instance, algorithm: str, params: Params, seed: int, budget: Budget) -> Result:
    puzzle = registry.puzzle(instance.problem)
    method = registry.algorithm(instance.problem, algorithm)
    registry.model(instance.problem)  # Imports must not count against the budget.
    origin = params.get("start_from", "")
    stages = [(method, params, 1.0)]
    solution = None
    if "start_share" in params:
        fresh = {"start_from": ""} if "start_from" in declared(instance.problem, origin) else {}
        first = registry.algorithm(instance.problem, origin)
        stages.insert(0, (first, resolve(instance, origin, fresh), params["start_share"]))
    elif origin:
        solution = json.loads(origin)

    meter, rng = Meter(), seeded(seed)
    if solution is not None:
        meter.credit(puzzle.verify(instance, solution).cost)
    for stage, settings, share in stages:
        meter.allow(budget, share)
        if not meter.stopped():
            solution, seconds = _search(instance, stage, settings, rng, meter, solution)
        else:
            seconds = meter.seconds

    score, cost = puzzle.verify(instance, solution)
    if cost != meter.books.best_cost:
        raise RuntimeError(f"{method.name} reported a cost of {meter.books.best_cost}, but the verifier finds {cost}")
    return Result(
        problem=instance.problem,
        instance=instance.name,
        algorithm=method.name,
        seed=seed,
        params=params,
        score=score,
        cost=cost,
        solved=cost == 0,
        evaluations=meter.evaluations,
        cpu_seconds=seconds,
        stop_reason=Stop(meter.books.stop).name.lower().replace("_", "-"),
        solution=solution,
        trace=meter.points(),
    )


def _search(
    instance: Instance, method: Algorithm, params: Params, rng: Rng, meter: Meter, given: Any
) -> tuple[Any, float]:
    """The better of the given solution and what the algorithm finds from it, and the CPU seconds at the end."""
    model, settings = registry.model(instance.problem), model_settings(instance.problem, params)
    state = model.state(instance, settings)
    start = state.genome[:0].copy() if given is None else model.encode(instance, settings, given)
    progress = Progress(meter.books, state.genome.copy(), start, meter.trace)
    cost_before = meter.books.best_cost
    method.search(Run(instance, params, state, rng, progress, meter))
    meter.stopped()
    seconds = meter.seconds
    if meter.books.best_cost == cost_before:
        return given, seconds
    best = state.genome if meter.books.unsaved else progress.best
    meter.books.unsaved = False
    return model.decode(instance, settings, best), seconds
