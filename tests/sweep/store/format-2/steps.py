import random


def solve(instance, seed, budget, x=0.1, way="plain", boost=1):
    needed = int(int(instance) * (10 + 900 * (x - 0.7) ** 2) * random.Random(f"{seed}{x}").uniform(1, 1.5) / boost)
    return {"cost": int(needed > budget.evaluations), "evaluations": min(needed, budget.evaluations)}
