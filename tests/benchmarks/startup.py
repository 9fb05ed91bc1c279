"""What `solve` takes beyond its search, as a whole process on a warm cache."""

import json
import time
from statistics import median

from solvers import registry
from tests.support import sweep

ROUNDS = 5


def overhead(problem):
    began = time.perf_counter()
    done = sweep("solve", problem, "--evaluations", 1000, "--json")
    return time.perf_counter() - began - json.loads(done.stdout)["cpu_seconds"]


def main():
    for problem in registry.PUZZLES:
        overhead(problem)
        print(f"solve {problem}: {median(overhead(problem) for _ in range(ROUNDS)):.2f} s of overhead")


if __name__ == "__main__":
    main()
