"""`make bench`: runs the benchmarks that are named, or by default those beside the peers, each in a new process."""

import subprocess
import sys
from pathlib import Path

BESIDE_PEERS = ["annealing", "evolution", "ray_tune", "core_use", "startup"]


def main(names):
    known = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py") if "\ndef main(" in path.read_text())
    if unknown := set(names) - set(known):
        print(f"unknown benchmark {', '.join(sorted(unknown))}: choose from {', '.join(known)}", file=sys.stderr)
        return 2
    failed = False
    for name in names:
        print(f"\n== {name}", flush=True)
        failed |= subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}"]).returncode != 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or BESIDE_PEERS))
