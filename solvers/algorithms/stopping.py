"""Stopping rules for algorithms that work in steps or generations."""

import math

from solvers.kernel.compiling import Fields, fields, inline
from solvers.kernel.operations import EQUAL
from solvers.kernel.progress import Progress, Stop, halt, or_never


def step_limits(steps: int, patience: int) -> Fields:
    return fields(most_steps=or_never(steps), patience=or_never(patience), steps=0, energy=math.inf, gained_at=0)


@inline
def check_step(limits: Fields, progress: Progress, energy: float, clock: int) -> None:
    """Count a step that reached this energy. `clock` is the time in the unit of the patience."""
    limits.steps += 1
    if energy < limits.energy - EQUAL:
        limits.energy, limits.gained_at = energy, clock
    if clock - limits.gained_at >= limits.patience:
        halt(progress, Stop.PATIENCE)
    if limits.steps >= limits.most_steps:
        halt(progress, Stop.ITERATIONS)
