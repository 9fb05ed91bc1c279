"""How often the ranking is wrong, in a part of the designs of `tests.benchmarks.false_winners`."""

import numpy as np
import pytest

from tests.sweep.comparison.simulation import simulate

STUDIES = 300
CHANCE = 2 * np.sqrt(0.05 * 0.95 / STUDIES)


@pytest.mark.parametrize(
    ("noise", "instances", "seeds", "interaction", "arms"),
    [
        ("heavy-tailed", 1, 20, False, 2),
        ("tied", 1, 20, False, 3),
        ("normal", 3, 10, True, 2),
        ("geometric", 5, 4, False, 2),
        ("normal", 10, 20, True, 2),
        ("tied", 20, 2, True, 2),
        ("heavy-tailed", 30, 1, True, 2),
    ],
)
def test_equal_arms_rarely_have_a_winner_and_intervals_hold_the_truth(noise, instances, seeds, interaction, arms):
    rates = simulate(noise, instances, seeds, interaction, [0] * arms, STUDIES)
    assert rates.false_winner <= 0.05 + CHANCE
    assert min(rates.mean_covered, rates.lead_covered) >= 0.95 - CHANCE


@pytest.mark.parametrize(("instances", "seeds"), [(1, 20), (30, 1)])
def test_a_gap_of_one_and_a_half_deviations_is_found(instances, seeds):
    rates = simulate("normal", instances, seeds, False, [-1.5, 0, 0], 100)
    assert rates.true_winner >= 0.85
