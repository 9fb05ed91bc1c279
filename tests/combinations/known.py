"""A solver whose true cost and effort are known. It runs as a function, as a program and as a wrapper of SMAC's.

An instance is a number, which is also its best known cost. `x = 2` is the best setting.
"""

import os
import sys
import time

FAULTS = {2: "cheats late", 4: "hoards", 5: "crashes", 6: "never ends", 7: "cheats"}
LATE_SIZE = 13
"""The one instance on which the best setting may cheat."""
HOARD_BYTES = 90 * 2**20


def cost_of(x, size, seed):
    return size + (x - 2) ** 2 * (1 + seed % 3)


def seconds_of(x):
    """It spends so much CPU time, and then waits as long again."""
    return 0.004 * (1 + abs(x - 2))


def evaluations_of(x, size):
    return 10 * (1 + abs(x - 2)) + size


def fault_of(x, size, faults):
    fault = FAULTS.get(x) if str(x) in faults else None
    return ("cheats" if size == LATE_SIZE else None) if fault == "cheats late" else fault


def search(size, seed, x, faults, most_evaluations):
    """Its cost, whether it finished, and its evaluations."""
    fault = fault_of(x, size, faults)
    if fault == "cheats":
        return size - 1, True, 1
    if fault == "crashes":
        os._exit(3)
    held = b"x" * (HOARD_BYTES if fault == "hoards" else 0)
    end = time.process_time() + seconds_of(x)
    while time.process_time() < end or fault == "never ends":
        pass
    time.sleep(seconds_of(x))
    del held
    needed = evaluations_of(x, size)
    return cost_of(x, size, seed), needed <= most_evaluations, min(needed, most_evaluations)


def solve(instance, seed, budget, x=0, faults="-"):
    size, began = int(instance), time.process_time()
    cost, solved, evaluations = search(size, seed, x, faults, budget.evaluations)
    print("value", cost)
    report = {"cost": cost, "solved": solved, "evaluations": evaluations, "value": cost}
    return report | {"own_cpu": time.process_time() - began}


def check(instance, answer):
    value = answer["value"] if isinstance(answer, dict) else int(answer.split()[1])
    return value >= int(instance.read_text())


def progress_of(x, size, seed, most_evaluations):
    """The cost after each evaluation from the first answer on. `x = 2` ends best, and `x = 0` falls fastest."""
    end, slow = cost_of(x, size, seed), 10 + 10 * min(x, 2)
    return [(n, end + 4 * max(slow - n, 0)) for n in range(1 + x, most_evaluations + 1)]


def improve(instance, seed, budget, x=0, faults="-", sign=1):
    if fault_of(x, int(instance), faults) == "crashes":
        os._exit(3)
    for evaluations, cost in progress_of(x, int(instance), seed, budget.evaluations):
        if budget.report(sign * cost, evaluations):
            break
    return sign * cost


def print_progress(form, path, seed, most_evaluations, x, faults, sign):
    line = f'{{"{"cost" if sign == "1" else "score"}": %d, "evaluations": %d}}' if form == "lines" else "best %d at %d"

    class Budget:
        evaluations = int(most_evaluations)

        def report(self, value, evaluations):
            print(line % (value, evaluations), flush=True)

    with open(path) as file:  # noqa: PTH123
        improve(file.read(), int(seed), Budget(), int(x), faults, int(sign))


def main(form, path, seed, most_evaluations, x, faults):
    with open(path) as file:  # noqa: PTH123 (pathlib would take longer to import than a run)
        cost, solved, evaluations = search(int(file.read()), int(seed), int(x), faults, int(most_evaluations))
    print("value", cost)
    if form == "json":
        print(f'{{"cost": {cost}, "solved": {str(solved).lower()}, "evaluations": {evaluations}}}')
    elif form == "text":
        print(f"{'DONE' if solved else 'STOPPED'} after {evaluations} steps")
    else:
        status, seconds = "SUCCESS" if solved else "TIMEOUT", 0.01 + seconds_of(int(x))
        print(f"Result for SMAC: {status}, {seconds}, {evaluations}, {cost}, 0")


if __name__ == "__main__":
    (print_progress if sys.argv[1] in ("lines", "words") else main)(*sys.argv[1:])
