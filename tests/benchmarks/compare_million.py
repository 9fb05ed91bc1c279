"""`compare --json` on 1,000,000 stored runs: the whole process's time and peak memory.

python -m tests.benchmarks.compare_million
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support import environment

RUNS = 1_000_000
ARMS = 4
PART_ROWS = 2_500
"""About what a launch puts into a part with rows of this size."""

# Sampler, repeats of a trial, and each arm's validation runs. Each has as many baseline runs.
SHAPES = {
    "a search, with 100 validation runs an arm": ("tpe", 20, 100),
    "a grid of 50,000 settings": ("grid", 20, 0),
    "validation and baseline runs only": ("tpe", 20, RUNS // ARMS // 2),
}


def write(folder, sampler, repeats, validation):
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    from sweep.store import schema
    from sweep.store.manifest import write_manifest
    from tests.sweep.comparison.folders import runs

    generator = np.random.default_rng(0)
    search = {"sampler": sampler, "validation": validation}
    arms = [f"arm-{index}" for index in range(ARMS)]
    write_manifest(folder, {"arms": [{"name": arm, "problem": "edge-matching", "search": search} for arm in arms]})
    (folder / "runs").mkdir()
    (folder / "trials").mkdir()

    # Solutions and traces have the size of a 16x16 board's. They repeat, which keeps the folder small.
    solution = json.dumps(generator.integers(0, 22, (16, 16, 4)).tolist(), separators=(",", ":"))
    trace = [{"evaluations": step, "seconds": step / 100, "cost": 200.0 - step} for step in range(40)]
    params = json.dumps({f"parameter_{index}": 0.123456 for index in range(20)})
    template = pa.Table.from_pylist(
        runs("", [0], solution=solution, params=params, instance_digest="0" * 16), schema.RUNS
    )
    template = template.set_column(template.column_names.index("trace"), "trace", pa.array([trace], schema.TRACE))
    template = template.take(np.zeros(PART_ROWS, int))
    for start in range(0, RUNS, PART_ROWS):
        row = np.arange(start, start + PART_ROWS)
        arm, place = row % ARMS, row // ARMS
        phase = np.minimum(place // validation, 2) if validation else np.full(PART_ROWS, 2)
        cost = generator.poisson(60 + arm).astype(float)
        columns = {
            "run_id": np.char.mod("%020d", row),
            "arm": np.array(arms)[arm],
            "phase": np.array(["validation", "baseline", "search"])[phase],
            "trial": np.choose(phase, [0, -1, place // repeats]),
            "seed": np.where(phase < 2, place % max(validation, 1), 2**30 + place % repeats),
            "cost": cost,
            "score": 480 - cost,
            "cpu_seconds": generator.random(PART_ROWS),
        }
        part = template
        for name, values in columns.items():
            part = part.set_column(part.column_names.index(name), name, pa.array(values))
        path = folder / "runs" / f"part-{start // PART_ROWS:06d}.parquet"
        pq.write_table(part, path, compression="zstd", write_page_checksum=True)

    common = {"problem": "edge-matching", "state": "complete", "runs": repeats, "params": params}
    trials = [
        {**common, "arm": arm, "trial": trial, "param_t_start": trial // 100 / 100, "param_steps": trial % 100}
        for arm in arms
        for trial in range(RUNS // ARMS // repeats)
    ]
    columns = [*schema.TRIALS, ("param_t_start", pa.float64()), ("param_steps", pa.int64())]
    pq.write_table(pa.Table.from_pylist(trials, pa.schema(columns)), folder / "trials" / "part-000000.parquet")


def measure(folder):
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        command = [sys.executable, "-m", "sweep", "compare", folder, "--json"]
        process = subprocess.Popen(command, stdout=output, env=environment())
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        assert process.returncode == 0
        output.seek(0)
        document = json.load(output)
    counted = sum(row["n"] for row in document["arms"] + document["settings"])
    return seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, counted


def main():
    print(f"{'1,000,000 runs as':44}{'seconds':>8}{'CPU s':>8}{'MiB':>6}{'runs in the tables':>20}")
    for name, shape in SHAPES.items():
        with tempfile.TemporaryDirectory() as folder:
            # Another process writes, since a child's peak memory starts from its parent's.
            script = f"from {__spec__.name} import *; write(Path({folder!r}), *{shape})"
            subprocess.run([sys.executable, "-c", script], env=environment(), check=True)
            seconds, cpu, memory, counted = measure(Path(folder))
        print(f"{name:44}{seconds:8.1f}{cpu:8.1f}{memory:6.0f}{counted:20,}", flush=True)


if __name__ == "__main__":
    main()
