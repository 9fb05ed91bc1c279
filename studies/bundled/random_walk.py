"""Queens by swapping two rows: a worse swap is kept with probability `noise`. The solver of `own-function`."""

import random
from collections import Counter
from typing import Any


def attacks(rows: list[int]) -> int:
    lines = Counter((slope, row + slope * col) for col, row in enumerate(rows) for slope in (1, -1))
    return sum(queens * (queens - 1) // 2 for queens in lines.values())


def solve(instance: dict[str, int], seed: int, budget: Any, noise: float = 0.01) -> dict[str, Any]:
    draw, n = random.Random(seed), instance["queens"]
    rows = draw.sample(range(n), n)
    cost, evaluations = attacks(rows), 1
    while cost > 0 and evaluations < budget.evaluations:
        tried, (a, b) = rows.copy(), draw.sample(range(n), 2)
        tried[a], tried[b] = tried[b], tried[a]
        tried_cost, evaluations = attacks(tried), evaluations + 1
        if tried_cost <= cost or draw.random() < noise:
            rows, cost = tried, tried_cost
    return {"solution": rows, "evaluations": evaluations}
