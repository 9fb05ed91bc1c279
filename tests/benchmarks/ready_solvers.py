"""One line of `tune` on each of eight families of models: the held-out speed-up, and the number of changes.

Usage: python -m tests.benchmarks.ready_solvers [--out=FOLDER] [--seed=N] [FAMILY ...]
It counts CPU time, and needs Debian's cadical. With `--out`, the models and the results are kept there.
"""

import json
import sys
import tempfile
from pathlib import Path

import sweep as package
from tests.benchmarks.tuning import families
from tests.support import sweep

SECONDS, RUNS = 2, 500


def tuned(family, folder, *options):
    solver = families.SOLVERS[family]
    families.write(family, folder / family)
    line = ["tune", solver, family, "--seconds", SECONDS, "--runs", RUNS, "--cpus", 1, "--no-dashboard", *options]
    done = sweep(*line, cwd=folder, timeout=3600)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    results = package.load(folder / "results" / f"{solver}-{family}")
    [best] = json.loads(sweep("best", results.folder, "--json").stdout)
    [arm], runs = results.manifest["study"]["arms"], results.runs
    changes = sum(value != arm["defaults"][name] for name, value in best["params"].items())
    speed_up = "the defaults are kept"
    if best["speed_up"]:
        speed_up = "{:.2f} ({:.2f} to {:.2f})".format(best["speed_up"], *best["speed_up_interval"])
    defaults, searched = runs[runs["is_baseline"]], runs[runs["phase"] == "search"]
    cells = [solver, family, len(arm["axes"]), f"{defaults['cpu_seconds'].median():.2f} s"]
    return [*cells, f"{searched['used_seconds'].sum():.0f} s", speed_up, changes]


def main(*arguments):
    out = next((each.removeprefix("--out=") for each in arguments if each.startswith("--out=")), None)
    seed = [each for each in arguments if each.startswith("--seed=")]
    print("| Solver | Family | Parameters | Median default run | Search | Speed-up (95% interval) | Changes |")
    with tempfile.TemporaryDirectory() as folder:
        for family in [each for each in arguments if not each.startswith("--")] or families.SOLVERS:
            print("|", " | ".join(map(str, tuned(family, Path(out or folder).absolute(), *seed))), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
