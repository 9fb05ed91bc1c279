import os
import random
import time


def solve(instance, seed, budget, x=0.1, steep=False):
    time.sleep(float(os.environ.get("PAUSE", 0)))
    if x > 0.9 and instance == "3":
        raise ValueError("too far")
    return int(instance) + (1 + steep) * abs(x - 0.7) + random.Random(f"{seed}{x}").random() / 10
