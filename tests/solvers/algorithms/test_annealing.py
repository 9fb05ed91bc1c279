import math
import tracemalloc

import numpy as np
import pytest

import solvers
from solvers.algorithms import annealing, calibration
from solvers.algorithms.cooling import accepts, may_accept
from solvers.kernel.compiling import entry
from solvers.kernel.rng import draw, seeded

BOARD = "generated:8x10"


def anneal(evaluations=20_000, seed=0, seconds=None, **params):
    return solvers.solve(
        "edge-matching", BOARD, "annealing", params, evaluations=evaluations, seconds=seconds, seed=seed
    )


@entry
def _acceptances(rng, rise, temperature, trials):
    exact = screened = 0
    for _ in range(trials):
        bits = draw(rng)
        exact += accepts(rise, temperature, bits)
        screened += may_accept(rise, temperature, bits) and accepts(rise, temperature, bits)
    return exact, screened


@pytest.mark.parametrize(("rise", "temperature"), [(-1, 0), (0, 0), (1, 0), (1, 1), (1, 0.2), (2, 0.25), (0.1, 3)])
def test_rises_are_taken_at_the_metropolis_rate(rise, temperature):
    trials = 2_000_000
    chance = 1 if rise <= 0 else math.exp(-rise / temperature) if temperature else 0
    exact, screened = _acceptances(seeded(1), float(rise), float(temperature), trials)
    assert exact == screened
    assert abs(exact - trials * chance) <= 4 * math.sqrt(trials * chance * (1 - chance))


@pytest.fixture
def schedules(monkeypatch):
    """The schedules of the runs that follow."""
    made, real = [], annealing.Schedule
    monkeypatch.setattr(annealing, "Schedule", lambda *arguments: made.append(real(*arguments)) or made[-1])
    return made


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ({"schedule": "exponential", "t_end": 0.5}, 0.5),
        ({"schedule": "exponential", "t_end": 0}, 0.004),
        ({"schedule": "linear", "t_end": 0}, 0),
        ({"schedule": "linear", "t_end": 1, "steps_per_temperature": 300}, 1),
        ({"alpha": 0.999, "t_end": 0}, 4 * 0.999**1000),
        ({"alpha": 0.5, "t_end": 0, "steps_per_temperature": 250}, 4 * 0.5**4),
        ({"alpha": 0.5, "t_end": 3}, 3),
        (
            {"schedule": "rising", "alpha": 0.5, "alpha_rise": 0.5, "t_end": 0, "steps_per_temperature": 333},
            4 * 21 / 64,
        ),
    ],
)
def test_the_temperature_after_a_thousand_steps(schedules, params, expected):
    anneal(1001, t_start=4, **params)
    assert schedules[0].cooling.temperature == pytest.approx(expected, abs=1e-9)


def test_a_fitted_schedule_is_half_way_at_half_the_budget(schedules):
    anneal(10_002, t_start=4, t_end=1, iterations=1)
    assert 4 * schedules[0].cooling.factor ** 5000 == pytest.approx(2)


def test_cooling_on_accepted_moves_counts_only_those(schedules):
    result = anneal(t_start=1, t_end=0, alpha=0.99, cool_on="accepted", iterations=100)
    assert result.stop_reason == "iterations" and result.evaluations > 101
    assert schedules[0].cooling.temperature == pytest.approx(0.99**100)


def test_a_schedule_follows_a_budget_of_seconds(schedules):
    anneal(None, seconds=0.2, t_start=4, t_end=2)
    assert 2 <= schedules[0].cooling.temperature < 3


def test_temperature_zero_takes_no_worse_move(schedules):
    cold, hot = anneal(t_start=0, rejections=10**6), anneal(t_start=50, t_end=50)
    assert cold.params["t_end"] == 0 and cold.cost < 0.6 * hot.cost
    # With equal moves refused too, every accepted move is a gain.
    strict = anneal(t_start=0, accept_equal=False, iterations=10)
    assert strict.cost <= anneal(1).cost - 10


def test_an_equal_penalty_at_temperature_zero_refuses_equal_moves():
    penalised, refused = anneal(t_start=0, equal_penalty=0.1), anneal(t_start=0, accept_equal=False)
    assert penalised.cost == refused.cost != anneal(t_start=0).cost


@pytest.mark.parametrize("rule", ["patience", "rejections"])
def test_a_frozen_run_loses_patience(rule):
    result = anneal(10**7, t_start=0, accept_equal=False, **{rule: 5000})
    assert result.stop_reason == "patience"
    assert result.evaluations == result.trace[-1]["evaluations"] + 5000


@pytest.mark.parametrize("rate", [0.05, 0.5, 0.9])
def test_ben_ameur_finds_the_wanted_acceptance_rate(rate):
    rng = np.random.default_rng(2)
    energy, rise = rng.integers(100, 110, 500).astype(float), rng.integers(1, 8, 500).astype(float)
    temperature = calibration.ben_ameur(energy, rise, rate)
    weights = np.exp(-(energy - 100) / temperature)
    assert np.average(np.exp(-rise / temperature), weights=weights) == pytest.approx(rate, rel=0.01)


@pytest.mark.parametrize("method", ["pilot", "acceptance"])
@pytest.mark.parametrize("evaluations", [1, 3, 9, 100, 40_000])
def test_calibration_takes_a_bounded_share_of_the_budget(schedules, method, evaluations):
    assert anneal(evaluations, calibration=method).evaluations == evaluations
    assert all(schedule._first_evaluation <= evaluations / 4 + 1 for schedule in schedules)
    assert evaluations < 100 or 0 < schedules[0]._start != 0.3


@pytest.mark.parametrize("method", ["pilot", "acceptance"])
def test_calibration_holds_no_more_steps_than_it_has_time_for(schedules, method):
    """Setting up ten million steps once took the whole budget. Memory shows that without a clock."""
    anneal(calibration=method)
    tracemalloc.start()
    anneal(None, seconds=0.2, calibration=method, calibration_steps=10**7, calibration_share=0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 10**7 / 2 and len(schedules) == 2


def test_a_shared_calibration_gives_every_seed_the_same_temperature(schedules):
    for shared in (True, False):
        for seed in (1, 2):
            anneal(seed=seed, calibration="pilot", calibration_shared=shared)
    first, second, third, fourth = (schedule._start for schedule in schedules)
    assert first == second and third != fourth
