import random

import numpy as np
import optuna
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from solvers.values.records import Budget, Instance
from studies.arm import Problem
from studies.searching import paired_test
from studies.searching.objective import Objective
from studies.searching.samplers.tpe import Observations
from studies.seeds import run_seed, search_repeat
from studies.showing.distributions import distribution
from studies.values.axes import Choice, Span

AXES = {
    "a": Span(0.01, 5.0, log=True),
    "b": Span(1, 30, step=1),
    "c": Choice(("x", "y", "z")),
    "d": Span(0.0, 1.0, step=0.05),
    "e": Span(2, 2000, log=True, step=1),
}


@pytest.mark.parametrize("seed", range(20))
def test_tpe_proposes_what_optunas_sampler_does(seed):
    draw, history = random.Random(seed), Observations(AXES)
    distributions = {name: distribution(axis) for name, axis in AXES.items()}
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    for number in range(45):
        params = {name: axis.at(draw.random()) for name, axis in AXES.items()}
        value = draw.random() if number < 40 else None
        state = optuna.trial.TrialState.RUNNING if value is None else optuna.trial.TrialState.COMPLETE
        study.add_trial(optuna.trial.create_trial(state=state, value=value, params=params, distributions=distributions))
        history.add(params)
        if value is not None:
            history.tell(number, value)
    assert history.propose(list(AXES), 45, 1, seed) == [pytest.approx(study.ask(distributions).params)]


@given(st.sampled_from(list(AXES.values())), st.floats(0, 1))
def test_an_axis_maps_positions_to_its_own_values(axis, position):
    value = axis.at(position)
    assert value in axis
    assert axis.at(axis.position(value)) == pytest.approx(value)


def test_steps_are_exact_decimals():
    assert list(Span(0.0, 0.32, step=0.05).between(0, 0.32)) == [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3]


@pytest.mark.parametrize("runs", [2, 3, 9])
def test_racing_is_scipys_paired_t_test(runs):
    draw = random.Random(runs)
    objective = Objective(Problem("custom", (Instance("custom", "one", ""),)), Budget(1), 1)
    for _ in range(100):
        rival, losses = [draw.gauss(0, 1) for _ in range(20)], [draw.gauss(0.3, 1) for _ in range(runs)]
        p_value = stats.ttest_rel(losses, rival[:runs], alternative="greater").pvalue
        pairing = paired_test.Pairing(np.arange(runs), np.array(losses), np.array(rival[:runs]), np.mean(rival))
        assert paired_test.beaten(objective, pairing, 20) == (p_value < paired_test.LEVEL)


def test_validation_never_meets_a_seed_of_the_search():
    seeds = {run_seed(1, "board", repeat, fresh=fresh) for repeat in range(100_000) for fresh in (False, True)}
    assert len(seeds) == 200_000


@given(st.integers(0, 2**40), st.text(), st.integers(0, 10**6))
def test_a_seed_tells_its_repeat(study_seed, content, repeat):
    assert search_repeat(study_seed, content, run_seed(study_seed, content, repeat, fresh=False)) == repeat


@given(st.sampled_from([Span(0.0, 1.0), Span(1e-7, 50.0, log=True), Span(-300.0, 7000.0)]), st.floats(0, 1))
def test_a_proposed_real_value_has_four_significant_digits(axis, position):
    value = axis.at(position)
    assert float(f"{value:.4g}") == value
    assert value == pytest.approx(axis.number_at(position), rel=1e-3)


def test_a_narrow_range_keeps_enough_digits():
    assert len({Span(0.999, 0.9999).at(step / 500) for step in range(500)}) == 500
