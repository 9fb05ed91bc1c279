"""Annealing moves a second, beside simanneal and C, on the same puzzles, moves and temperatures."""

import ctypes
import random
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

import solvers
from solvers import registry
from tests.benchmarks.peers.with_simanneal import Edges, Queens
from tests.solvers.workbench import Workbench

ROUNDS = 15
MOVES = 10_000_000
SIMANNEAL_MOVES = 50_000
QUEENS = 256
CASES = {
    "queens": (str(QUEENS), {"move": "swap", "start": "random", "t_start": 0.4, "t_end": 0.3}),
    "edge-matching": ("generated:16x16", {"move": "typed", "start": "frame", "t_start": 0.3, "t_end": 0.16}),
}


def build_c(folder):
    source, library = Path(__file__).parent / "peers" / "annealing.c", Path(folder) / "annealing.so"
    subprocess.run(["gcc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", library, "-lm"], check=True)
    return ctypes.CDLL(str(library))


def with_c(library, bench, params):
    state = bench.state
    schedule = ctypes.c_long(MOVES), ctypes.c_double(params["t_start"]), ctypes.c_double(params["t_end"])
    began = time.thread_time()
    if bench.instance.problem == "queens":
        cost = library.anneal_queens(QUEENS, state.genome.ctypes, *schedule)
    else:
        sizes = len(state.genome), state.stride, len(state.spots), int(state.now.cost)
        arrays = state.spots, state.cells, state.faces_of, state.genome, state.faces, state.wants
        cost = library.anneal_edges(*sizes, *(array.ctypes for array in arrays), *schedule)
    rate = MOVES / (time.thread_time() - began)
    assert cost == bench.verdict.cost
    return rate, cost


def with_simanneal(bench, params):
    state = bench.state
    annealer = Queens(state.genome.tolist()) if bench.instance.problem == "queens" else Edges(state)
    annealer.Tmax, annealer.Tmin, annealer.steps = params["t_start"], params["t_end"], SIMANNEAL_MOVES
    began = time.thread_time()
    best, cost = annealer.anneal()
    rate = SIMANNEAL_MOVES / (time.thread_time() - began)
    state.genome[:] = np.array(best[: len(state.genome)])
    assert cost == bench.verdict.cost
    return rate, cost


def with_sweep(problem, spec, params, seed):
    result = solvers.solve(problem, spec, "annealing", params, evaluations=MOVES, seed=seed)
    return result.evaluations / result.cpu_seconds, result.cost


def main():
    random.seed(1)
    with tempfile.TemporaryDirectory() as folder:
        library = build_c(folder)
    for problem, (spec, params) in CASES.items():
        instance = registry.load_solvable(problem, spec, Path())
        rounds = [
            {
                "sweep": with_sweep(problem, spec, params, seed),
                "C": with_c(
                    library, Workbench(instance, seed, **{name: params[name] for name in ("move", "start")}), params
                ),
                "simanneal": with_simanneal(
                    Workbench(instance, seed, **{name: params[name] for name in ("move", "start")}), params
                ),
            }
            for seed in range(ROUNDS)
        ]
        print(f"{problem} {spec}, medians of {ROUNDS} rounds")
        for name in ("sweep", "C", "simanneal"):
            rate, cost = (median(each[name][i] for each in rounds) for i in range(2))
            ratio = median(each["sweep"][0] / each[name][0] for each in rounds)
            verdict = f"; sweep runs at {ratio:.3g}x" if name != "sweep" else ""
            print(f"  {name:10} {rate / 1e6:7.3f} million moves a second, best cost {cost:g}{verdict}")


if __name__ == "__main__":
    main()
