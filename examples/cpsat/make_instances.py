"""Writes random job shops with as many machines as jobs: `python make_instances.py [COUNT] [JOBS]`."""

import random
import sys
from pathlib import Path

count, size = (int(word) for word in [*sys.argv[1:], *["12", "10"][len(sys.argv) - 1 :]])
draw = random.Random(1)
Path("shops").mkdir(exist_ok=True)
for number in range(count):
    jobs = [[f"{machine} {draw.randint(1, 99)}" for machine in draw.sample(range(size), size)] for _ in range(size)]
    Path(f"shops/shop-{number:02}.txt").write_text("".join(" ".join(job) + "\n" for job in jobs))
