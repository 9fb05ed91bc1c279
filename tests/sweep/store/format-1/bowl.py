def solve(instance, seed, budget, x=0.0, steep=False):
    return {"cost": (x - 0.5) ** 2 * (2 if steep else 1) + seed % 7 / 100, "solution": [x], "evaluations": 1}


def fail(instance, seed, budget):
    raise ValueError("always")
