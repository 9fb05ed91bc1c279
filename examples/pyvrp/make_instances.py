"""Writes random CVRP instances, and a long run's cost as each one's best known.

`python make_instances.py [COUNT] [CLIENTS] [SECONDS]`. For CVRPLIB's instances, put the published values in best.csv.
"""

import random
import sys
from pathlib import Path
from types import SimpleNamespace

from routing import solve

count, clients, seconds = (float(word) for word in [*sys.argv[1:], *["8", "100", "3"][len(sys.argv) - 1 :]])
draw, rows = random.Random(1), ["instance,best"]
for folder in map(Path, ("train", "test")):
    folder.mkdir(exist_ok=True)
    for number in range(int(count)):
        nodes = range(1, int(clients) + 10 * number + 2)
        lines = [f"NAME : {folder}-{number}", "TYPE : CVRP", f"DIMENSION : {len(nodes)}", "EDGE_WEIGHT_TYPE : EUC_2D"]
        lines += ["CAPACITY : 100", "NODE_COORD_SECTION"]
        lines += [f"{node} {draw.randrange(1000)} {draw.randrange(1000)}" for node in nodes]
        lines += ["DEMAND_SECTION", *(f"{node} {draw.randint(1, 20) * (node > 1)}" for node in nodes)]
        path = folder / f"{folder}-{number}.vrp"
        path.write_text("\n".join([*lines, "DEPOT_SECTION", "1", "-1", "EOF", ""]))
        budget = SimpleNamespace(seconds=seconds, report=lambda cost: False)
        rows.append(f"{path.stem},{solve(path, 0, budget)['cost']}")
Path("best.csv").write_text("\n".join([*rows, ""]))
