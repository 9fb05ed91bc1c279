"""What every algorithm owes on every puzzle that it runs on."""

import json
from pathlib import Path
from statistics import mean

import pytest

import solvers
from solvers import InputError, registry
from solvers.kernel import run
from solvers.settings import declared
from tests.solvers.workbench import Workbench

# Large enough that a start is no solution, and a start that knows as little as the puzzle offers.
INSTANCES = {
    "edge-matching": ("generated:8x10", {"start": "random"}),
    "polyomino": ("6x10", {}),
    "knights-tour": ("12x12:closed", {"growth": "random"}),
    "queens": ("60", {"start": "random"}),
}
SMALLEST = {
    "edge-matching": ["generated:1x1", "generated:1x2", "generated:2x2", "generated:1x5"],
    "polyomino": [],
    "knights-tour": ["1x1"],
    "queens": ["1", "4"],
}
MATRIX = [(problem, algorithm) for problem in registry.PUZZLES for algorithm in registry.algorithms_for(problem)]
matrix = pytest.mark.parametrize(("problem", "algorithm"), MATRIX)


def solve(problem, algorithm, params=None, **limits):
    spec, blind = INSTANCES[problem]
    known = declared(problem, algorithm)
    blind = {name: value for name, value in blind.items() if name in known}
    return solvers.solve(problem, spec, algorithm, blind | (params or {}), **limits)


def instance_of(problem):
    return registry.load_solvable(problem, INSTANCES[problem][0], Path())


def timeless(result):
    trace = [(point["evaluations"], point["cost"]) for point in result.trace]
    return result.solution, result.cost, result.evaluations, result.stop_reason, trace


def test_the_generic_algorithms_run_on_all_four_puzzles():
    generic = {"genetic", "moea", "hill-climbing", "annealing", "tabu", "beam"}
    assert set(registry.PUZZLES) == set(INSTANCES)
    assert all(generic <= set(registry.algorithms_for(problem)) for problem in INSTANCES)


@matrix
@pytest.mark.parametrize("evaluations", [1, 2, 57, 3001])
def test_a_run_keeps_its_budget_and_returns_a_valid_solution(problem, algorithm, evaluations):
    result = solve(problem, algorithm, evaluations=evaluations, seed=evaluations)
    verdict = registry.puzzle(problem).verify(instance_of(problem), json.loads(json.dumps(result.solution)))
    assert (result.score, result.cost) == verdict
    assert result.solved == (result.cost == 0) == (result.stop_reason == "solved")
    assert 1 <= result.evaluations <= evaluations
    assert result.solved or (result.stop_reason, result.evaluations) == ("evaluations", evaluations)


@matrix
def test_the_trace_falls_to_the_final_cost(problem, algorithm):
    result = solve(problem, algorithm, evaluations=20_000)
    evaluations, seconds, costs = ([point[key] for point in result.trace] for key in ("evaluations", "seconds", "cost"))
    assert 1 <= len(costs) <= run.MAX_TRACE_POINTS
    assert costs == sorted(set(costs), reverse=True) and costs[-1] == result.cost
    assert evaluations == sorted(evaluations) and evaluations[-1] <= result.evaluations
    assert seconds == sorted(seconds) and seconds[-1] <= result.cpu_seconds + 1e-6


@matrix
def test_a_seed_repeats_a_run_wherever_its_slices_end(problem, algorithm, monkeypatch):
    first, other = (solve(problem, algorithm, evaluations=5000, seed=seed) for seed in (7, 8))
    monkeypatch.setattr(run, "SLICE_SECONDS", 1e-9)
    assert timeless(solve(problem, algorithm, evaluations=5000, seed=7)) == timeless(first) != timeless(other)


@matrix
def test_a_budget_of_seconds_ends_a_run(problem, algorithm):
    result = solve(problem, algorithm, seconds=0.02)
    assert result.solved or (result.stop_reason == "seconds" and result.cpu_seconds >= 0.02)


@matrix
def test_it_beats_as_many_random_guesses(problem, algorithm):
    if algorithm == "population-tabu":  # Its steps in rank change only the last columns, which suits small boards.
        instance, evaluations = registry.load_solvable(problem, "12", Path()), 3000
    else:
        instance, evaluations = instance_of(problem), 30_000
    bench, guesses = Workbench(instance, 0, "annealing", **INSTANCES[problem][1]), []

    def guess():
        bench.restart()
        return bench.state.now.cost

    for _ in range(3):
        guesses.append(min(guess() for _ in range(evaluations)))
    blind = {name: value for name, value in INSTANCES[problem][1].items() if name in declared(problem, algorithm)}
    runs = [solvers.solve(problem, instance.name, algorithm, blind, evaluations=evaluations, seed=s) for s in range(3)]
    assert mean(result.cost for result in runs) < 0.8 * mean(guesses)


@matrix
def test_the_smallest_instances_are_solved(problem, algorithm):
    for spec in SMALLEST[problem]:
        assert solvers.solve(problem, spec, algorithm, evaluations=50_000).solved, spec


@pytest.mark.parametrize("problem", registry.PUZZLES)
@pytest.mark.parametrize("algorithm", ["genetic", "moea"])
@pytest.mark.parametrize("elites", [0, 2])
@pytest.mark.parametrize("selection", ["tournament", "roulette"])
def test_a_population_of_two_works(problem, algorithm, elites, selection):
    params = {"population": 2, "elites": elites, "selection": selection, "crossover_share": 0.5}
    result = solve(problem, algorithm, params, evaluations=500)
    assert result.solved or result.evaluations == 500


@matrix
def test_a_run_is_no_worse_than_the_solution_it_starts_from(problem, algorithm, tmp_path):
    if "start_from" not in declared(problem, algorithm):
        pytest.skip("it builds its solutions from nothing")
    earlier = solve(problem, "annealing", evaluations=5000)
    (tmp_path / "kept.json").write_text(json.dumps({"solution": earlier.solution}))
    for evaluations in (1, 2, 2000):
        result = solve(problem, algorithm, {"start_from": str(tmp_path / "kept.json")}, evaluations=evaluations)
        assert result.trace[-1]["cost"] == result.cost <= earlier.cost and result.evaluations <= evaluations
    assert json.loads(result.params["start_from"]) == earlier.solution


@pytest.mark.parametrize("problem", registry.PUZZLES)
def test_one_algorithm_hands_over_to_another_within_one_budget(problem):
    alone = solvers.solve(problem, INSTANCES[problem][0], "annealing", evaluations=1000, seed=3)
    handover = {"start_from": "Annealing", "start_share": 0.25}
    both = solvers.solve(problem, INSTANCES[problem][0], "hill-climbing", handover, evaluations=4000, seed=3)
    assert both.cost <= alone.cost
    assert both.solved or both.evaluations == 4000


@matrix
def test_every_default_is_valid_and_every_default_space_lies_in_range(problem, algorithm):
    parameters = declared(problem, algorithm)
    assert any(parameter.search for parameter in parameters.values())
    for parameter in parameters.values():
        search = parameter.search or ()
        for value in (parameter.default, *(search if isinstance(search, tuple) else (search.low, search.high))):
            assert parameter.check(value) == value


def test_a_population_beyond_the_memory_limit_is_refused_at_once():
    with pytest.raises(InputError, match="limit is 4 GiB"):
        solvers.solve("queens", 1_000_000, "genetic", {"population": 100_000})
