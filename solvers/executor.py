"""Carries out one run of a built-in algorithm, and has the verifier score what it found."""

import gc
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from solvers import registry
from solvers.algorithms.base import Algorithm
from solvers.kernel.operations import State
from solvers.kernel.progress import Progress, Stop
from solvers.kernel.rng import Rng, seeded
from solvers.kernel.run import Meter, Run
from solvers.parameters import Params
from solvers.records import Budget, Instance, Result
from solvers.settings import declared, model_settings, resolve


class _Stage(NamedTuple):
    method: Algorithm
    params: Params
    settings: Params
    state: State
    share: float
    """Of the budget, that is spent when it ends."""


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A full garbage collection takes as long as a short run, and would be charged to whichever run it fell in."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@_collector_paused()
def execute(
    instance: Instance, algorithm: str, params: Params, seed: int, budget: Budget, cap: Budget | None = None
) -> Result:
    puzzle = registry.puzzle(instance.problem)
    method = registry.algorithm(instance.problem, algorithm)
    origin = params.get("start_from", "")
    stages = [_prepare(instance, method, params, share=1.0)]
    solution = None
    if "start_share" in params:
        fresh = {"start_from": ""} if "start_from" in declared(instance.problem, origin) else {}
        first = registry.algorithm(instance.problem, origin)
        stages.insert(0, _prepare(instance, first, resolve(instance, origin, fresh), params["start_share"]))
    elif origin:
        solution = json.loads(origin)

    meter, rng = Meter(cap), seeded(seed)
    if solution is not None:
        meter.credit(int(puzzle.verify(instance, solution).cost))
    for stage in stages:
        meter.allow(budget, stage.share)
        if meter.stopped():
            seconds = meter.seconds
        else:
            solution, seconds = _search(instance, stage, rng, meter, solution)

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


def _prepare(instance: Instance, method: Algorithm, params: Params, share: float) -> _Stage:
    """Build a puzzle's tables before the clock starts: only a process's first run on an instance pays for them."""
    settings = model_settings(instance.problem, params)
    return _Stage(method, params, settings, registry.model(instance.problem).state(instance, settings), share)


def _search(instance: Instance, stage: _Stage, rng: Rng, meter: Meter, given: Any) -> tuple[Any, float]:
    """The better of the given solution and what the algorithm finds from it, and the CPU seconds at the end."""
    model, settings, state = registry.model(instance.problem), stage.settings, stage.state
    start = state.genome[:0].copy() if given is None else model.encode(instance, settings, given)
    progress = Progress(meter.books, state.genome.copy(), start, meter.trace)
    cost_before = meter.books.best_cost
    stage.method.search(Run(instance, stage.params, state, rng, progress, meter))
    meter.stopped()
    seconds = meter.seconds
    if meter.books.best_cost == cost_before:
        return given, seconds
    best = state.genome if meter.books.unsaved else progress.best
    meter.books.unsaved = False
    return model.decode(instance, settings, best), seconds
