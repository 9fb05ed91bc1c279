"""The travelling salesman of `examples/` on 200 cities, beside simanneal, a hand-written Numba loop, DEAP and PyVRP."""

import math
import random
import subprocess
import sys
import tempfile
import time
from statistics import mean, median

import numba
import numpy as np
import pyvrp
from deap import base, creator, tools
from simanneal import Annealer

import solvers
from examples.tsp import tsp
from tests.support import ROOT, environment

ROUNDS = 21
MOVES, SIMANNEAL_MOVES = 5_000_000, 50_000
HOT, COLD = 500.0, 30.0
POPULATION, CROSSED = 100, 0.5
PYVRP_SECONDS = 10
INSTANCES = [f"200 {seed}" for seed in (101, 102, 103)]


@numba.njit
def hand_written(distance, tour, moves, seed):
    """With an inlined xorshift generator, and the exponential only for a rise."""
    n, state, temperature, factor = len(tour), np.uint64(seed + 88172645463325252), HOT, (COLD / HOT) ** (1 / moves)
    length = best = sum([distance[tour[k - 1], tour[k]] for k in range(n)])
    for _ in range(moves):
        temperature *= factor
        state ^= state << np.uint64(13)
        state ^= state >> np.uint64(7)
        state ^= state << np.uint64(17)
        bits = np.int64(state >> np.uint64(1))
        a, b = (bits & 0xFFFF) * n >> 16, (bits >> 16 & 0xFFFF) * n >> 16
        i, j = min(a, b), max(a, b)
        if i == j or j - i == n - 1:
            continue
        before, after = tour[i - 1], tour[j + 1 - n]
        change = (
            distance[before, tour[j]] + distance[tour[i], after] - distance[before, tour[i]] - distance[tour[j], after]
        )
        if change <= 0 or (bits >> 32) * 2.0**-31 < math.exp(-change / temperature):
            while i < j:
                tour[i], tour[j], i, j = tour[j], tour[i], i + 1, j - 1
            length += change
            best = min(best, length)
    return best


class Salesman(Annealer):
    copy_strategy, Tmax, Tmin, steps, updates = "slice", HOT, COLD, SIMANNEAL_MOVES, 0

    def move(self):
        tour, n = self.state, len(self.state)
        i, j = sorted((random.randrange(n), random.randrange(n)))
        if j - i == n - 1:
            return 0
        change = self.distance[tour[i - 1]][tour[j]] + self.distance[tour[i]][tour[j + 1 - n]]
        change -= self.distance[tour[i - 1]][tour[i]] + self.distance[tour[j]][tour[j + 1 - n]]
        tour[i : j + 1] = tour[i : j + 1][::-1]
        return change

    def energy(self):
        return sum(self.distance[self.state[k - 1]][city] for k, city in enumerate(self.state))


def with_deap(distance, generations=15):
    """The same operators: tournaments, order crossover and a reversal. It copies flatly and scores with NumPy."""

    def scored(tours):
        array = np.array(tours)
        for tour, length in zip(tours, distance[array, np.roll(array, 1, axis=1)].sum(axis=1).tolist(), strict=True):
            tour.fitness.values = (length,)
        return tours

    population = scored([creator.Tour(random.sample(range(len(distance)), len(distance))) for _ in range(POPULATION)])
    for _ in range(generations):
        children, crossed = (
            [creator.Tour(each) for each in tools.selTournament(population, POPULATION, 3)],
            int(POPULATION * CROSSED),
        )
        for first, second in zip(children[:crossed:2], children[1:crossed:2], strict=True):
            tools.cxOrdered(first, second)
        for child in children[crossed:]:
            tools.mutInversion(child)
        population = scored(children)
    return POPULATION * (generations + 1)


def with_pyvrp(instance):
    (distance, xy), model = tsp.load(instance), pyvrp.Model()
    places = [model.add_location(*map(float, point)) for point in xy]
    model.add_depot(places[0])
    model.add_vehicle_type(1)
    for place in places[1:]:
        model.add_client(place)
    data = model.data().replace(
        distance_matrices=[distance.astype(np.int64)], duration_matrices=[0 * distance.astype(np.int64)]
    )
    return pyvrp.solve(data, pyvrp.stop.MaxRuntime(PYVRP_SECONDS), collect_stats=False).cost()


def rate(work):
    began = time.process_time()
    return work() / (time.process_time() - began)


def speeds(seed):
    distance, instance = tsp.load(INSTANCES[0])[0], INSTANCES[0]
    ours = solvers.solve(tsp.TSP, instance, params={"t_start": HOT, "t_end": COLD}, evaluations=MOVES, seed=seed)
    breeding = {"population": POPULATION, "crossover_share": CROSSED, "tournament_size": 3, "elites": 0}
    bred = solvers.solve(tsp.TSP, instance, "genetic", breeding, evaluations=200_000, seed=seed)
    salesman, tour = Salesman(random.sample(range(200), 200)), np.random.default_rng(seed).permutation(200)
    salesman.distance = distance.tolist()
    return {
        "annealing": MOVES / ours.cpu_seconds,
        "Numba": rate(lambda: hand_written(distance, tour, MOVES, seed) and MOVES),
        "simanneal": rate(lambda: salesman.anneal() and SIMANNEAL_MOVES),
        "genetic": bred.evaluations / bred.cpu_seconds,
        "DEAP": rate(lambda: with_deap(distance)),
    }


def start_up(cache):
    began = time.perf_counter()
    command = [sys.executable, "-m", "sweep", "solve", "tsp:TSP", "--instance", INSTANCES[0], "--evaluations", "10000"]
    subprocess.run(
        command, cwd=ROOT / "examples" / "tsp", env=environment(XDG_CACHE_HOME=cache), check=True, capture_output=True
    )
    return time.perf_counter() - began


def main():
    creator.create("Length", base.Fitness, weights=(-1,))
    creator.create("Tour", list, fitness=creator.Length)
    hand_written(tsp.load("5 1")[0], np.arange(5), 1, 0)
    rounds = [speeds(seed) for seed in range(ROUNDS)]
    for ours, peer in (("annealing", "simanneal"), ("annealing", "Numba"), ("genetic", "DEAP")):
        own, other, ratio = np.median([(each[ours], each[peer], each[ours] / each[peer]) for each in rounds], axis=0)
        print(f"{ours}: {own:,.0f} a second, {peer}: {other:,.0f}, {ratio:.3g}x", flush=True)
    for instance in INSTANCES:
        best = with_pyvrp(instance)
        gaps = [100 * (solvers.solve(tsp.TSP, instance, seconds=1, seed=seed).cost / best - 1) for seed in range(10)]
        print(
            f"{instance}: default annealing ends {mean(gaps):.2f}% above PyVRP in one second, at worst {max(gaps):.2f}%"
        )
    with tempfile.TemporaryDirectory() as cache:
        first, later = start_up(cache), median(start_up(cache) for _ in range(3))
    print(f"The whole process of solve: {first:.1f} s with an empty cache, and then {later:.1f} s")


if __name__ == "__main__":
    main()
