"""`examples/colouring` beside a hand-written TabuCol, and `examples/flowshop` beside a hand-written iterated greedy.

The folder holds `colouring/DSJC125.5.col` and `DSJC250.5.col`, and Taillard's `flowshop/tai50_20_*.fsp` and
`tai100_20_*.fsp`. Without one, instances of the same sizes are generated, and gaps are to the best order found.
"""

import argparse
import shutil
import tempfile
from pathlib import Path
from statistics import mean, median, stdev

import numpy as np

from examples.colouring import colouring
from examples.flowshop import flowshop
from solvers import api, registry
from tests.benchmarks.peers import classics

GRAPHS = {"DSJC125.5": (125, 17), "DSJC250.5": (250, 29)}
MOST_SECONDS, MOST_STEPS = 20, 20_000_000
TIMED_STEPS = 20_000


def colour(name, instance, seeds):
    adjacent, colours = data = colouring.load(instance)
    loaded = registry.load_solvable(colouring.COLOURING, str(instance), Path())
    classics.colour_graph(adjacent, colours, 0, 1)
    ours, theirs = [], []
    for seed in range(seeds):
        result = api.plan(loaded, "tabu", {}, None, MOST_SECONDS, seed).run()
        found, _, seconds = classics.colour_graph(adjacent, colours, seed, MOST_STEPS)
        ours.append(result.cpu_seconds if colouring.conflicts(data, np.array(result.solution)) == 0 else np.inf)
        theirs.append(seconds if colouring.conflicts(data, found) == 0 else np.inf)
    rounds = []
    for seed in range(seeds):
        result = api.plan(loaded, "tabu", {"iterations": TIMED_STEPS}, None, MOST_SECONDS, seed).run()
        _, steps, seconds = classics.colour_graph(adjacent, colours, seed, TIMED_STEPS)
        rounds += [result.cpu_seconds / seconds] * (steps == TIMED_STEPS and not result.solved)
    print(
        f"{name} with {colours} colours: {median(ours):.3f} s, TabuCol {median(theirs):.3f} s, "
        f"{median(ours) / median(theirs):.2f}x; the same number of steps takes {median(rounds or [np.nan]):.2f}x",
        flush=True,
    )


def schedule(name, instances, seeds, seconds):
    pairs = []
    for instance in instances:
        times = np.ascontiguousarray(flowshop.load(instance))
        loaded = registry.load_solvable(flowshop.FLOWSHOP, str(instance), Path())
        classics.iterated_greedy(times, 0, 0)
        spans = [
            (
                api.plan(loaded, "iterated-greedy", {}, None, seconds, seed).run().cost,
                flowshop.finishing_times(times, classics.iterated_greedy(times, seed, seconds)[0])[-1, -1],
            )
            for seed in range(seeds)
        ]
        known = np.min(spans) if isinstance(instance, str) else int(instance.read_text().splitlines()[1].split()[3])
        pairs += (100 * (np.array(spans) / known - 1)).tolist()
    (ours, theirs), behind = np.mean(pairs, axis=0), [own - other for own, other in pairs]
    print(
        f"{name}: a gap of {ours:.2f}%, hand-written {theirs:.2f}%; "
        f"{mean(behind):+.2f} points, with a standard error of {stdev(behind) / len(behind) ** 0.5:.2f}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--graph-seeds", type=int, default=20)
    parser.add_argument("--shop-seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=1.0)
    given = parser.parse_args()
    for name, (vertices, colours) in GRAPHS.items() if given.graph_seeds else ():
        if given.folder is None:  # With one colour more, since nobody knows how few these graphs need.
            colour(f"A random graph of {vertices} vertices", f"{vertices} {colours + 1} 1", given.graph_seeds)
            continue
        with tempfile.TemporaryDirectory() as folder:
            named = Path(folder) / f"{name}-{colours}.col"
            colour(name, shutil.copyfile(given.folder / "colouring" / f"{name}.col", named), given.graph_seeds)
    for jobs in (50, 100) if given.shop_seeds else ():
        generated = [f"{jobs} 20 {123_456_789 * seed}" for seed in range(1, 11)]
        instances = sorted(given.folder.glob(f"flowshop/tai{jobs}_20_*.fsp")) if given.folder else generated
        schedule(f"{jobs}x20", instances, given.shop_seeds, given.seconds)


if __name__ == "__main__":
    main()
