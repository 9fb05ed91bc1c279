"""A built-in algorithm as a solver. It runs in the caller's own thread, and the verifier scores what it found."""

import gc
import json
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from solvers import registry
from solvers.algorithms.base import Algorithm
from solvers.kernel.compiling import cpu_clock, outside_budget, wall_clock
from solvers.kernel.operations import State
from solvers.kernel.progress import Progress, Stop
from solvers.kernel.rng import Rng, seeded
from solvers.kernel.run import Meter, Run
from solvers.problems.base import ProblemType, Verdict
from solvers.processes.descendants import memory_of
from solvers.runners.base import Runner
from solvers.runners.observation import Answer, Observation
from solvers.runners.task import Task
from solvers.settings import declared, problem_settings, resolve
from solvers.values.parameters import Params
from solvers.values.progress import marks
from solvers.values.records import Instance, TracePoint, Usage

SPARSE_MARKS = 4
"""Where a trace of scores only serves charts, it has one in so many marks, since each takes the verifier."""


class _Stage(NamedTuple):
    method: Algorithm
    params: Params
    settings: Params
    state: State
    share: float
    """Of the budget, that is spent when it ends."""


@dataclass
class _Scorer:
    """Asks the verifier for the score of the best solution, while a run is under way."""

    instance: Instance
    meter: Meter
    best: Callable[[], Any] = list
    verified_at: float | None = None

    def negative_score(self) -> float:
        """Infinite where that solution is nothing new."""
        if self.verified_at == self.meter.counters.best_cost:
            return math.inf
        self.verified_at = self.meter.counters.best_cost
        with outside_budget():
            return -registry.problem(self.instance.problem).verify(self.instance, self.best()).score


@dataclass(frozen=True)
class BuiltIn(Runner):
    name: str

    def collect(self, task: Task) -> Observation:
        with _collector_paused(), _pinned(task.allocation.pinned):
            return _run(task)


@contextmanager
def _pinned(cores: tuple[int, ...]) -> Iterator[None]:
    if not cores:
        yield
        return
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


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


def _run(task: Task) -> Observation:
    earlier_peak = memory_of("self")[1]
    instance, params = task.instance, task.params
    problem, compiled = registry.problem(instance.problem), registry.compiled(instance.problem, instance.shape)
    method = registry.algorithm(instance.problem, task.runner.name)
    origin = params.get("start_from", "")
    stages = [_prepare(instance, method, params, share=1.0)]
    solution = None
    if "start_share" in params:
        fresh = {"start_from": ""} if "start_from" in declared(instance.problem, origin, instance.shape) else {}
        first = registry.algorithm(instance.problem, origin)
        fresh |= compiled.first_settings(stages[0].params)
        stages.insert(0, _prepare(instance, first, resolve(instance, origin, fresh), params["start_share"]))
    elif origin:
        solution = json.loads(origin)

    target, by_wall = problem.target(instance, task.goal), task.budget.clock == "wall"
    clock, other_clock = (wall_clock, cpu_clock) if by_wall else (cpu_clock, wall_clock)
    # A puzzle's cost doesn't tell its score, so under that goal its kernel's own trace is of no use.
    by_score = task.goal.measure == "score" and problem.score_unit is not None
    unit = task.cap.unit if task.cap else task.budget.unit
    noted = marks(unit, getattr(task.budget, unit)) if task.followed or by_score else []
    noted = noted if task.followed else noted[::SPARSE_MARKS]
    other_began = other_clock()
    meter = Meter(task.cap, unit=unit, marks=noted, real_costs=compiled.real_costs, target=target, clock=clock)
    rng = seeded(task.seed)
    front: list[Any] = []
    if solution is not None:
        meter.credit(problem.verify(instance, solution).cost)
    scorer = _Scorer(instance, meter)
    meter.answer_cost = scorer.negative_score if by_score else meter.answer_cost
    for stage in stages:
        meter.allow(task.budget, stage.share)
        scorer.best = lambda solution=solution: solution  # type: ignore[misc]
        if meter.stopped():
            seconds = meter.seconds
        else:
            solution, front, seconds = _search(instance, stage, rng, meter, solution, scorer)
            if stage is not stages[-1]:  # The next one trusts what it starts from.
                with outside_budget():
                    _verdict(instance, solution, meter)
    other = max(other_clock() - other_began - (meter.seconds - seconds), 0.0)
    held, peak = memory_of("self")  # The process's peak is this run's only if it has risen.
    usage = Usage(other, other, (peak if peak > earlier_peak else held) or None).with_seconds(
        task.budget.clock, seconds
    )

    verdict, trace = _verdict(instance, solution, meter), meter.points()
    last = -verdict.score if by_score else verdict.cost
    if noted:
        trace = _noted_trace(meter.follower.trace, trace[:0] if by_score else trace[:1], trace[-1] | {"cost": last})
    named = instance.shape and instance.shape.costs
    answer = Answer(
        verdict,
        evaluations=meter.evaluations,
        solution=solution,
        metrics=problem.cost_parts(instance, solution) if named else {},
        front=_described(problem, instance, front) if named and front else None,
    )
    reason = Stop(meter.counters.stop).name.lower().replace("_", "-")
    if meter.counters.stop == Stop.SOLVED and not problem.is_solved(instance, verdict, task.goal):
        note = "a run ended where its changes added up to the target, which its cost in full misses by their rounding"
        reason, answer = "returned", replace(answer, notes=(note,))
    return Observation(usage, answer, stop_reason=reason, trace=_ending_at(trace, last))


def _verdict(instance: Instance, solution: Any, meter: Meter) -> Verdict:
    problem, compiled = registry.problem(instance.problem), registry.compiled(instance.problem, instance.shape)
    return compiled.verdict(problem, instance, solution, meter.counters.best_cost, meter.points()[0]["cost"])


def _prepare(instance: Instance, method: Algorithm, params: Params, share: float) -> _Stage:
    """Build a problem's tables before the clock starts: only a process's first run on an instance pays for them."""
    compiled = registry.compiled(instance.problem, instance.shape)
    params = dict(params)
    for name, parameter in declared(instance.problem, method.name, instance.shape).items():
        if name not in params and parameter.applies(params):  # An earlier release had fewer.
            params[name] = parameter.default if parameter.formerly is None else parameter.formerly
    settings = problem_settings(instance.problem, params, instance.shape)
    return _Stage(method, params, settings, compiled.state(instance, settings), share)


def _search(
    instance: Instance, stage: _Stage, rng: Rng, meter: Meter, given: Any, scorer: _Scorer
) -> tuple[Any, list[Any], float]:
    """The better of the given solution and what the algorithm finds from it, any front, and the seconds so far."""
    compiled, settings, state = registry.compiled(instance.problem, instance.shape), stage.settings, stage.state
    start = state.genome[:0].copy() if given is None else compiled.encode(instance, settings, given)
    progress = Progress(meter.counters, state.genome.copy(), start, meter.trace)
    cost_before = meter.counters.best_cost
    run = Run(instance, stage.params, state, rng, progress, meter, compiled.energy_unit(instance))

    def best() -> Any:
        if meter.counters.best_cost == cost_before:
            return given
        return compiled.decode(instance, settings, state.genome if meter.counters.unsaved else progress.best)

    scorer.best = best
    stage.method.search(run)
    meter.stopped()
    seconds = meter.seconds
    compiled.raise_faults(instance, state)
    front = [compiled.decode(instance, settings, genome) for genome in run.front]
    solution, meter.counters.unsaved = best(), False
    return solution, front, seconds


def _noted_trace(noted: list[TracePoint], first: list[TracePoint], last: TracePoint) -> list[TracePoint]:
    """The answers at the marks, between the kernel's own first and last, whose efforts are exact."""
    trace = [point for point in first if not noted or point["evaluations"] < noted[0]["evaluations"]] + noted
    trace = [point for point in trace if point["evaluations"] < last["evaluations"]]
    if len(trace) > 1 and trace[1]["cost"] == trace[0]["cost"]:
        del trace[1]
    points: list[TracePoint] = []
    for point in [*trace, last]:  # The kernel's seconds are interpolated.
        points.append(point | {"seconds": max(point["seconds"], points[-1]["seconds"] if points else 0)})
    return points


def _ending_at(trace: list[TracePoint], cost: float) -> list[TracePoint]:
    """A sum of real changes is off by its rounding, so the last point gets the cost as it is computed in full."""
    reached = next((place for place, point in enumerate(trace) if point["cost"] <= cost), len(trace) - 1)
    return [*trace[:reached], trace[reached] | {"cost": cost}]


def _described(problem: ProblemType, instance: Instance, front: list[Any]) -> list[dict[str, Any]]:
    members: list[dict[str, Any]] = [{"costs": problem.cost_parts(instance, each), "solution": each} for each in front]
    return sorted(members, key=lambda member: list(member["costs"].values()))
