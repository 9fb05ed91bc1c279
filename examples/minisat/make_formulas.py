"""Writes gzipped random 3-SAT formulas at the threshold: `python make_formulas.py [COUNT] [VARIABLES]`."""

import gzip
import random
import sys
from pathlib import Path

count, variables = (int(word) for word in [*sys.argv[1:], *["40", "190"][len(sys.argv) - 1 :]])
clauses = round(4.26 * variables)
draw = random.Random(1)
for folder in map(Path, ("train", "test")):
    folder.mkdir(exist_ok=True)
    for number in range(count):
        lines = [f"p cnf {variables} {clauses}"]
        for _ in range(clauses):
            literals = [draw.choice((-1, 1)) * variable for variable in draw.sample(range(1, variables + 1), 3)]
            lines.append(" ".join(map(str, [*literals, 0])))
        (folder / f"{folder}-{number:02}.cnf.gz").write_bytes(gzip.compress("\n".join([*lines, ""]).encode(), mtime=0))
