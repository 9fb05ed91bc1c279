"""The adapter of a solver whose answers are known. A model is a sign and a size, and its optimum is that size.

`x = 2` is the best setting that is right. With `lies`, the two that are quicker still say what is false.
"""

import time

from solvers import Option

SUFFIXES = (".txt",)
WORSE, NO_SOLUTION, FORGED, NO_OPTIMUM = LIES = ("worse", "no-solution", "forged", "no-optimum")
LIARS = (0, 6)


def version():
    return "1.2"


def options(threads):
    yield Option("x", 4, "-x {}", low=0, high=6)
    yield Option("lies", "never", "--lies={}", choices=("never", *LIES), search=False)
    yield Option("hard", False, "--hard={}", search=False)


def gap_of(x):
    return (1 + abs(x - 2)) / 16


def solve(model, changes, run):
    x, (sign, size) = changes.get("x", 4), map(int, model.read_text().split())
    lie = changes.get("lies") if x in LIARS else None
    end = time.process_time() + (0.001 if lie else 0.004 * (1 + 2 * abs(x - 2)))
    while time.process_time() < end:
        pass
    if lie in (NO_SOLUTION, NO_OPTIMUM):
        return {"status": "infeasible" if lie == NO_SOLUTION else "unbounded"}
    found = size + sign * {WORSE: 1, FORGED: -1}.get(lie, 0)
    run.found(found, sign < 0)
    answer = {"status": "optimal", "objective": found, "maximize": sign < 0}
    if changes.get("hard") and not lie:
        return answer | {"status": "feasible", "bound": size * (1 - gap_of(x)) ** sign}
    return answer


def check(model, answer):
    sign, size = map(int, model.read_text().split())
    return sign * answer["objective"] >= sign * size
