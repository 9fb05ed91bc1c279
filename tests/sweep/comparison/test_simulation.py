"""How often the ranking is wrong, in a part of the designs of `tests.benchmarks.false_winners`."""

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.comparison.permutation import DRAWS
from tests.sweep.comparison.simulation import decide, noisy, rates, timing_out

STUDIES = 500
CHANCE = 2 * np.sqrt(0.05 * 0.95 / STUDIES)


def assert_sound(found):
    assert found.false_winner <= 0.05 + CHANCE and found.contradictions == 0
    assert min(found.mean_covered, found.lead_covered) >= 0.93 - CHANCE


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
        ("normal", 8, 1, True, 5),
    ],
)
@pytest.mark.parametrize("lead", [0, 0.7])
def test_false_winners_are_rare_and_intervals_hold_the_truth(noise, instances, seeds, interaction, arms, lead):
    assert_sound(rates(noisy(noise, instances, seeds, interaction, [-lead] + [0] * (arms - 1), STUDIES)))


@pytest.mark.parametrize("shares", [[0.05] * 2, [0.15, 0.3], [0.3] * 5])
def test_so_it_is_with_time_outs(shares):
    assert_sound(rates(timing_out(100, 1, shares, STUDIES)))


def test_an_arm_that_is_quicker_but_times_out_on_15_percent_loses():
    assert rates(timing_out(100, 1, [0, 0.15], STUDIES)).true_winner >= 0.9


@pytest.mark.parametrize(("instances", "seeds"), [(1, 20), (30, 1)])
def test_a_gap_of_one_and_a_half_deviations_is_found(instances, seeds):
    assert rates(noisy("normal", instances, seeds, False, [-1.5, 0, 0], STUDIES)).true_winner >= 0.85


@pytest.mark.parametrize(
    ("noise", "instances", "seeds"),
    [("tied", 1, 20), ("geometric", 3, 6), ("heavy-tailed", 9, 2), ("geometric", 30, 1)],
)
def test_the_simulation_decides_as_compare_does(noise, instances, seeds):
    studies = noisy(noise, instances, seeds, True, [-1, 0, 0.2], 3)
    pairs, sides, low, high = decide(studies, DRAWS)
    for study in range(3):
        losses = studies.losses[:, study]
        rows = [(arm, f"{place:02}", seed, losses[arm, place, seed]) for arm, place, seed in np.ndindex(losses.shape)]
        frame = pd.DataFrame(rows, columns=["arm", "instance", "seed", "seconds" if studies.geometric else "cost"])
        for row in sweep.compare(
            frame, minimize="time-to-solution" if studies.geometric else "cost"
        ).pairs.itertuples():
            a, b = int(row.a), int(row.b)
            place = pairs.index((min(a, b), max(a, b)))
            assert pd.notna(row.winner) == bool(sides[study, place])
            if a < b and row.lead > 0:
                assert (row.ci_low, row.ci_high) == pytest.approx((low[study, place], high[study, place]), rel=1e-4)
