"""Splits numbers into two heaps of nearly equal sum. The solver of `own-problem`."""

import random
from typing import Any


def solve(instance: str, seed: int, budget: Any, flips: int = 1, tolerance: float = 0.0) -> dict[str, Any]:
    """Move up to `flips` numbers across, and keep that unless the gap grows by more than `tolerance` of itself."""
    draw, numbers = random.Random(seed), [int(word) for word in instance.split()]
    best = signed = [draw.choice((-1, 1)) * number for number in numbers]
    for _ in range(budget.evaluations):
        moved = draw.sample(range(len(numbers)), draw.randint(1, flips))
        tried = [-number if index in moved else number for index, number in enumerate(signed)]
        if abs(sum(tried)) <= abs(sum(signed)) * (1 + tolerance):
            signed = tried
        if abs(sum(signed)) < abs(sum(best)):
            best = signed
    return {"cost": abs(sum(best)), "solution": best, "evaluations": budget.evaluations}
