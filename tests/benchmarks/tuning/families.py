"""Seeded generators of model files: two families for each ready solver.

Usage: python -m tests.benchmarks.tuning.families FAMILY FOLDER [COUNT]
"""

import math
import sys
from itertools import combinations
from pathlib import Path
from random import Random

from examples.cadical.make_formulas import dimacs, factoring
from examples.highs.make_models import knapsacks, write_lp


def colouring(random, path, nodes=80, colours=5, degree=13):
    """Colouring a random graph, near the density at which that becomes impossible."""
    edges = random.sample(list(combinations(range(nodes), 2)), round(nodes * degree / 2))
    clauses = [[node * colours + colour + 1 for colour in range(colours)] for node in range(nodes)]
    clauses += [[-(a * colours + c + 1), -(b * colours + c + 1)] for a, b in edges for c in range(colours)]
    clauses += [[node * colours + colour + 1] for colour, node in enumerate(edges[0])]
    path.with_suffix(".cnf").write_text(dimacs(clauses))


def job_shop(random, path, jobs=9, machines=9):
    """Taillard's recipe: each job visits the machines in a random order, for 1 to 99 units each."""
    from ortools.sat.python import cp_model

    model, horizon, on = cp_model.CpModel(), 99 * jobs * machines, [[] for _ in range(machines)]
    makespan = model.new_int_var(0, horizon, "")
    for _ in range(jobs):
        ready = 0
        for machine in random.sample(range(machines), machines):
            start, duration = model.new_int_var(0, horizon, ""), random.randint(1, 99)
            on[machine].append(model.new_fixed_size_interval_var(start, duration, ""))
            model.add(start >= ready)
            ready = start + duration
        model.add(makespan >= ready)
    for steps in on:
        model.add_no_overlap(steps)
    model.minimize(makespan)
    model.export_to_file(str(path.with_suffix(".pb")))


def tours(random, path, cities=24):
    """The travelling salesman on random points, with the circuit constraint."""
    from ortools.sat.python import cp_model

    model, points = cp_model.CpModel(), [(random.random(), random.random()) for _ in range(cities)]
    arcs = [(a, b, model.new_bool_var("")) for a in range(cities) for b in range(cities) if a != b]
    model.add_circuit(arcs)
    model.minimize(sum(round(1000 * math.dist(points[a], points[b])) * used for a, b, used in arcs))
    model.export_to_file(str(path.with_suffix(".pb")))


def facilities(random, path, sites=12, customers=25):
    """Capacitated facility location, after Cornuéjols, Sridharan and Thizy."""
    places, homes = ([(random.random(), random.random()) for _ in range(count)] for count in (sites, customers))
    demands, sizes = [random.randint(5, 35) for _ in homes], [random.randint(10, 160) for _ in places]
    costs = {
        f"y{i}": round(random.randint(100, 110) * size**0.5) + random.randint(0, 90) for i, size in enumerate(sizes)
    }
    opened, rows = list(costs), [({f"x{i}_{j}": 1 for i in range(sites)}, "= 1") for j in range(customers)]
    for i, size in enumerate(sizes):
        served = {f"x{i}_{j}": demand for j, demand in enumerate(demands)}
        costs |= {f"x{i}_{j}": round(10 * demands[j] * math.dist(places[i], home)) for j, home in enumerate(homes)}
        rows.append((served | {f"y{i}": -round(size * 3 * sum(demands) / sum(sizes))}, "<= 0"))
        rows += [({name: 1, f"y{i}": -1}, "<= 0") for name in served]
    write_lp(path, "Minimize", costs, rows, opened)


def set_cover(random, path, rows=120, columns=200):
    """After Balas and Ho, with a density of 5%."""
    costs = {f"x{column}": random.randint(1, 100) for column in range(columns)}
    covers = [(dict.fromkeys(random.sample(list(costs), columns // 20), 1), ">= 1") for _ in range(rows)]
    write_lp(path, "Minimize", costs, covers, costs)


def auctions(random, path, items=25, bids=70):
    """Who wins a combinatorial auction, where a bundle is worth more than its parts. It maximises."""
    worth, prices, wanted = [random.randint(1, 100) for _ in range(items)], {}, [{} for _ in range(items)]
    for bid in range(bids):
        bundle = random.sample(range(items), random.randint(2, 6))
        prices[f"x{bid}"] = round(sum(worth[item] * random.uniform(0.7, 1.3) for item in bundle) + len(bundle) ** 1.2)
        for item in bundle:
            wanted[item][f"x{bid}"] = 1
    write_lp(path, "Maximize", prices, [(row, "<= 1") for row in wanted if row], prices)


_FAMILIES = {
    "cadical": (factoring, colouring),
    "cp-sat": (job_shop, tours),
    "highs": (facilities, knapsacks),
    "scip": (set_cover, auctions),
}
SOLVERS = {make.__name__: solver for solver, own in _FAMILIES.items() for make in own}


def write(family, folder, count=60, **sizes):
    [make] = (each for each in _FAMILIES[SOLVERS[family]] if each.__name__ == family)
    Path(folder).mkdir(parents=True, exist_ok=True)
    for number in range(int(count)):
        make(Random(f"{family} {number}"), Path(folder, f"{family}-{number:02}"), **sizes)


if __name__ == "__main__":
    write(*sys.argv[1:])
