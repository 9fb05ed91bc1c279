"""Generations of 10,000 boards of 16x16: `genetic` beside DEAP, and `moea` beside `genetic` and pymoo's sorting."""

import random
import time
from pathlib import Path
from statistics import median

import numpy as np
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from solvers import registry
from solvers.algorithms.evolution import _evolve, new_population
from solvers.algorithms.genetic import ByEnergy
from solvers.algorithms.pareto import pareto_ranking
from solvers.kernel.progress import Progress
from solvers.kernel.run import Meter
from solvers.problems.puzzles.edge_matching.pieces import PieceSet
from tests.benchmarks.peers.with_deap import Genetic
from tests.solvers.algorithms.ranking import ranks_of
from tests.solvers.workbench import Workbench

SIZE = 10_000
ROUNDS = 5
THESIS = {"population": SIZE, "elites": 0, "crossover_share": 0.8, "tournament_size": 3, "move": "region"}
THESIS |= {"start": "random", "mutation_min": 1, "mutation_max": 8, "crossover_min": 2, "crossover_max": 10}
THESIS |= {"swap_share": 0.5, "w_edges": 1, "w_blocks": 0, "w_pieces": 0, "w_border": 1}
ALL_FOUR = THESIS | {"w_blocks": 1, "w_pieces": 1}


class Ours:
    def __init__(self, instance, params, ranking):
        self.bench, self.ranking, meter = Workbench(instance, **params), ranking, Meter()
        genome = self.bench.state.genome
        self.progress = Progress(meter.counters, genome.copy(), genome[:0].copy(), meter.trace)
        self.population = new_population(self.bench.params, self.bench.state)
        self.generation()

    def generation(self):
        until = int(self.progress.counters.evaluations) + SIZE
        _evolve(self.bench.state, self.bench.rng, self.progress, until, self.population, self.ranking)


def seconds(work, times=1):
    began = time.thread_time()
    for _ in range(times):
        work()
    return (time.thread_time() - began) / times


def against_deap(instance):
    """The first generations, which are the dearest: parents have little in common, so most pieces are displaced."""
    ours, deap = Ours(instance, THESIS, ByEnergy()), Genetic(PieceSet.of(instance).pieces, 16, SIZE, 0.8)
    ours.generation()  # so that both of its banks have been touched
    rounds = [(seconds(ours.generation, 2), seconds(deap.generation, 2)) for _ in range(ROUNDS)]
    rates = [SIZE / median(times) for times in zip(*rounds, strict=True)]
    print(f"genetic: {rates[0]:,.0f} children a second; DEAP: {rates[1]:,.0f}")
    print(f"  sweep runs at {median(theirs / mine for mine, theirs in rounds):.3g}x")


def against_genetic(instance):
    """Five hundred generations with all four objectives, from a solved frame."""
    params = ALL_FOUR | {"start": "frame"}
    runs = {
        "genetic": Ours(instance, params, ByEnergy()),
        "moea": Ours(instance, params, pareto_ranking(SIZE, 4, False)),
        "moea, nsga2": Ours(instance, params, pareto_ranking(SIZE, 4, True)),
    }
    rounds = [{name: seconds(run.generation, 100) for name, run in runs.items()} for _ in range(ROUNDS)]
    for name in runs:
        ratios = [each[name] / each["genetic"] for each in rounds]
        verdict = f", {median(ratios):.2f}x genetic's time, at worst {max(ratios):.2f}x"
        print(
            f"{name}: {1e3 * median(each[name] for each in rounds):.1f} ms a generation" + verdict * (name != "genetic")
        )

    population = runs["moea"].population
    terms = population.terms[1 - population.cursor.bank]
    fronts = ranks_of(terms, nsga2=True).astype(int)
    sorting, found = NonDominatedSorting(), []
    theirs = seconds(lambda: found.append(sorting.do(terms.astype(float), return_rank=True)[1]))
    assert np.array_equal(fronts, found[0])
    mine = seconds(lambda: ranks_of(terms, nsga2=True), 10)
    print(f"last generation's fronts: {1e3 * mine:.1f} ms with crowding; pymoo, the same: {1e3 * theirs:.0f} ms")
    print(f"  sweep runs at {theirs / mine:.3g}x")


def main():
    random.seed(1)
    instance = registry.load_solvable("edge-matching", "generated:16x16", Path())
    against_deap(instance)
    against_genetic(instance)


if __name__ == "__main__":
    main()
