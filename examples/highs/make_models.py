"""Writes knapsacks with several limits as LP files: `python make_models.py [COUNT] [ITEMS]`."""

import sys
from pathlib import Path
from random import Random


def write_lp(path, sense, objective, rows, binaries):
    def total(terms):
        return "\n ".join(f"{factor:+} {name}" for name, factor in terms.items())

    lines = [sense, f" obj: {total(objective)}", "Subject To"]
    lines += [f" c{number}: {total(terms)} {limit}" for number, (terms, limit) in enumerate(rows)]
    path.with_suffix(".lp").write_text("\n".join([*lines, "Binary", *(f" {name}" for name in binaries), "End", ""]))


def knapsacks(random, path, items=25, limits=3):
    """The multidimensional knapsack, after Chu and Beasley. It maximises."""
    weights = [{f"x{item}": random.randint(1, 1000) for item in range(items)} for _ in range(limits)]
    values = {name: sum(row[name] for row in weights) // limits + random.randint(0, 500) for name in weights[0]}
    write_lp(path, "Maximize", values, [(row, f"<= {sum(row.values()) // 2}") for row in weights], values)


if __name__ == "__main__":
    count, items = (int(word) for word in [*sys.argv[1:], *["60", "25"][len(sys.argv) - 1 :]])
    Path("models").mkdir(exist_ok=True)
    for number in range(count):
        knapsacks(Random(f"knapsacks {number}"), Path(f"models/knapsacks-{number:02}"), items)
