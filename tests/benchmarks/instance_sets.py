"""A study of 2,000 instance files of 1 MB beside the same with tiny files.

The large study is launched from one host of a cluster in network namespaces; its worker doesn't see the files.
Usage: python -m tests.benchmarks.instance_sets [FILES]
"""

import os
import random
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from tests.cluster.hosts import Cluster

STUDY = """
problem = { kind = "custom", instances = "files" }
budget.seconds = 1
search = { repeats = 1, validation = 1, minimize = "par10" }
arms.size = { command = ["wc", "-c", "{instance}"], output = { solved_codes = 0, bytes = '^(\\d+)' } }
"""
PEAK = """
import atexit, re, sys
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1], file=sys.stderr))
from sweep.cli import main
main()
"""


def write_study(folder, files, size):
    (folder / "files").mkdir(parents=True)
    draw = random.Random(0)
    for number in range(files):
        (folder / "files" / f"instance-{number:04}.bin").write_bytes(draw.randbytes(size))
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def command(cluster, host, *arguments):
    """Its seconds and its peak memory in MB."""
    began = time.perf_counter()
    done = cluster.run(host, "-c", PEAK, *arguments)
    assert done.returncode == 0, done.stdout + done.stderr
    return time.perf_counter() - began, int(done.stderr.split()[-1]) * 1024 / 1e6


def main(files=2000):
    with tempfile.TemporaryDirectory() as shared, tempfile.TemporaryDirectory() as desk:
        studies = {size: write_study(Path(desk, str(size)), files, size) for size in (16, 10**6)}
        os.sync()
        with Cluster(Path(shared), Path(desk)) as cluster:
            cluster.start_head()
            laptop, worker = cluster.add_host("laptop"), cluster.start_worker("worker")
            for size, study in studies.items():
                out = study.parent / "out"
                figures = {
                    "launch": command(cluster, laptop, "launch", study, "--out", out, "--address", cluster.address)
                }
                figures |= {
                    name: min(command(cluster, laptop, name, out) for _ in range(3)) for name in ("status", "compare")
                }
                runs = pd.read_parquet(out / "runs")
                assert len(runs) == 2 * files and set(runs["metrics"]) == {f'{{"bytes": {size}.0}}'}
                print(
                    f"{files:,} files of {size:,} bytes: manifest {(out / 'manifest.json').stat().st_size / 1e6:.2f} MB"
                )
                for name, (seconds, megabytes) in figures.items():
                    print(f"  {name}: {seconds:.1f} s, {megabytes:.0f} MB", flush=True)
            if worker.prefix:
                received = int(worker.shell("grep lan: /proc/net/dev").split()[1])
                print(f"The worker received {received / (files * 10**6):.2f} times the bytes of the files.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
