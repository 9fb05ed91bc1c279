"""CPU seconds of compiling: a first `solve` on an empty cache, less the same again.

Usage: python -m tests.benchmarks.compiling [CHECKOUT]. Another checkout of the project takes turns with this one.
"""

import resource
import subprocess
import sys
import tempfile

from tests.support import ROOT, environment

CASES = [
    *(("edge-matching", algorithm) for algorithm in ("annealing", "genetic", "moea", "hill-climbing", "backtracking")),
    *((problem, "annealing") for problem in ("polyomino", "knights-tour", "queens")),
]


def solving_seconds(checkout, cache, problem, algorithm):
    command = [sys.executable, "-m", "sweep", "solve", problem, "--algorithm", algorithm, "--evaluations", "1000"]
    variables = environment(XDG_CACHE_HOME=cache, PYTHONPATH=str(checkout))
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(command, cwd=checkout, env=variables, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main(*others):
    for case in CASES:
        for checkout in (ROOT, *others):
            with tempfile.TemporaryDirectory() as cache:
                cold, warm = (solving_seconds(checkout, cache, *case) for _ in range(2))
            print(
                f"{' '.join(case)} in {checkout}: {cold - warm:.1f} s, and {warm:.1f} s without compiling", flush=True
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
