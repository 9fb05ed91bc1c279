"""PyVRP as a solver."""

import time

import pyvrp
from pyvrp.search import NeighbourhoodParams, PerturbationParams


def solve(path, seed, budget, neighbours=50, history=300, perturbations=25):
    started = time.process_time()

    def stop(best_cost):
        # PyVRP gives the largest integer until it has a feasible solution.
        capped = budget.report(best_cost if best_cost < 2**62 else None)
        return capped or time.process_time() - started >= budget.seconds

    params = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(history_length=history),
        neighbourhood=NeighbourhoodParams(num_neighbours=neighbours),
        perturbation=PerturbationParams(max_perturbations=perturbations),
    )
    result = pyvrp.solve(pyvrp.read(path, round_func="round"), stop, seed, collect_stats=False, params=params)
    return {"cost": result.cost(), "routes": result.best.num_routes(), "iterations": result.num_iterations}
