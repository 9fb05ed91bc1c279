"""Scores with default settings over ten seeds: `python -m tests.benchmarks.records [ALGORITHM]...`

With both `annealing` and `lns`, each annealed board also gets a run of `lns`, to show what that adds.
"""

import argparse
import json
from statistics import mean

import solvers
from tests.support import DATA

ALGORITHMS = ("annealing", "backtracking", "lns")


def show(label, results):
    scores = sorted(int(result.score) for result in results)
    seconds = mean(result.cpu_seconds for result in results)
    rate = mean(result.evaluations for result in results) / seconds / 1e6
    solved = sum(result.solved for result in results)
    print(f"{label}: mean {mean(scores):.1f} of {scores}; {solved} solved; {seconds:.2f} s a run", end="; ")
    print(f"{rate:.1f} million evaluations a second", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=ALGORITHMS)
    parser.add_argument("--instance", default=str(DATA / "pieces" / "eternity2.txt"))
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--schedule", help="of backtracking")
    options = parser.parse_args()

    def solve(algorithm, seed, **params):
        params |= {"schedule": options.schedule} if options.schedule else {}
        return solvers.solve("edge-matching", options.instance, algorithm, params, seconds=options.seconds, seed=seed)

    results = {}
    for algorithm in options.algorithms:
        results[algorithm] = [solve(algorithm, seed) for seed in range(options.seeds)]
        show(algorithm, results[algorithm])
    if "annealing" in results and "lns" in results:
        boards = [json.dumps(result.solution) for result in results["annealing"]]
        show("lns from annealing's boards", [solve("lns", seed, start_from=board) for seed, board in enumerate(boards)])


if __name__ == "__main__":
    main()
