"""Seeded generators of model files: two families for each ready solver.

Usage: python -m tests.benchmarks.tuning.families FAMILY FOLDER [COUNT]
"""

import math
import sys
from itertools import combinations
from pathlib import Path
from random import Random


def _cnf(clauses):
    variables = max(abs(literal) for clause in clauses for literal in clause)
    return f"p cnf {variables} {len(clauses)}\n" + "".join(" ".join(map(str, each)) + " 0\n" for each in clauses)


def _prime(random, bits):
    while True:
        number = random.randrange(2 ** (bits - 1), 2**bits) | 1
        if all(number % divisor for divisor in range(3, math.isqrt(number) + 1, 2)):
            return number


def factoring(random, path, bits=15):
    """A multiplier's circuit, whose output is the product of two primes."""
    clauses, names = [[-1]], iter(range(2, 10**6))

    def gate(inputs, function):
        output = next(names)
        for row in range(2 ** len(inputs)):
            values = [row >> place & 1 for place in range(len(inputs))]
            unless = [-each if value else each for each, value in zip(inputs, values, strict=True)]
            clauses.append([*unless, output if function(sum(values)) else -output])
        return output

    first, second = ([next(names) for _ in range(bits)] for _ in range(2))
    total = [1] * (2 * bits)
    for shift, bit in enumerate(second):
        carry = 1
        for place, other in enumerate(first, shift):
            inputs = (total[place], gate((bit, other), lambda ones: ones == 2), carry)
            total[place], carry = gate(inputs, lambda ones: ones % 2), gate(inputs, lambda ones: ones > 1)
        total[shift + bits] = carry
    product = _prime(random, bits) * _prime(random, bits)
    clauses += [[bit if product >> place & 1 else -bit] for place, bit in enumerate(total)]
    path.with_suffix(".cnf").write_text(_cnf(clauses))


def colouring(random, path, nodes=80, colours=5, degree=13):
    """Colouring a random graph, near the density at which that becomes impossible."""
    edges = random.sample(list(combinations(range(nodes), 2)), round(nodes * degree / 2))
    clauses = [[node * colours + colour + 1 for colour in range(colours)] for node in range(nodes)]
    clauses += [[-(a * colours + c + 1), -(b * colours + c + 1)] for a, b in edges for c in range(colours)]
    clauses += [[node * colours + colour + 1] for colour, node in enumerate(edges[0])]
    path.with_suffix(".cnf").write_text(_cnf(clauses))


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


def _lp(path, sense, objective, rows, binaries):
    def total(terms):
        return "\n ".join(f"{factor:+} {name}" for name, factor in terms.items())

    lines = [sense, f" obj: {total(objective)}", "Subject To"]
    lines += [f" c{number}: {total(terms)} {limit}" for number, (terms, limit) in enumerate(rows)]
    path.with_suffix(".lp").write_text("\n".join([*lines, "Binary", *(f" {name}" for name in binaries), "End", ""]))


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
    _lp(path, "Minimize", costs, rows, opened)


def knapsacks(random, path, items=25, limits=3):
    """The multidimensional knapsack, after Chu and Beasley. It maximises."""
    weights = [{f"x{item}": random.randint(1, 1000) for item in range(items)} for _ in range(limits)]
    values = {name: sum(row[name] for row in weights) // limits + random.randint(0, 500) for name in weights[0]}
    _lp(path, "Maximize", values, [(row, f"<= {sum(row.values()) // 2}") for row in weights], values)


def set_cover(random, path, rows=120, columns=200):
    """After Balas and Ho, with a density of 5%."""
    costs = {f"x{column}": random.randint(1, 100) for column in range(columns)}
    covers = [(dict.fromkeys(random.sample(list(costs), columns // 20), 1), ">= 1") for _ in range(rows)]
    _lp(path, "Minimize", costs, covers, costs)


def auctions(random, path, items=25, bids=70):
    """Who wins a combinatorial auction, where a bundle is worth more than its parts. It maximises."""
    worth, prices, wanted = [random.randint(1, 100) for _ in range(items)], {}, [{} for _ in range(items)]
    for bid in range(bids):
        bundle = random.sample(range(items), random.randint(2, 6))
        prices[f"x{bid}"] = round(sum(worth[item] * random.uniform(0.7, 1.3) for item in bundle) + len(bundle) ** 1.2)
        for item in bundle:
            wanted[item][f"x{bid}"] = 1
    _lp(path, "Maximize", prices, [(row, "<= 1") for row in wanted if row], prices)


SOLVERS = {
    **{"factoring": "cadical", "colouring": "cadical", "job_shop": "cp-sat", "tours": "cp-sat"},
    **{"facilities": "highs", "knapsacks": "highs", "set_cover": "scip", "auctions": "scip"},
}


def write(family, folder, count=60, **sizes):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for number in range(int(count)):
        globals()[family](Random(f"{family} {number}"), Path(folder, f"{family}-{number:02}"), **sizes)


if __name__ == "__main__":
    write(*sys.argv[1:])
