"""Queens column by column, each on the least attacked of a few random rows. The program of `own-program`.

Usage: greedy_queens.py INSTANCE_FILE SEED EVALUATIONS SAMPLES
"""

import json
import random
import sys
from pathlib import Path


def main(instance: str, seed: str, budget: str, samples: str) -> None:
    n, draw = json.loads(Path(instance).read_text())["queens"], random.Random(int(seed))
    tries = min(int(samples), n)
    boards = []
    for _ in range(max(1, int(budget) // (n * tries))):
        rows: list[int] = []
        total = 0
        for col in range(n):
            attacks, _, row = min(
                (sum(abs(row - other) in (0, col - at) for at, other in enumerate(rows)), draw.random(), row)
                for row in draw.sample(range(n), tries)
            )
            rows.append(row)
            total += attacks
        boards.append((total, rows))
    print(json.dumps({"solution": min(boards)[1], "evaluations": len(boards) * n * tries}))


if __name__ == "__main__":
    main(*sys.argv[1:])
