"""How often the ranking names a winner, in seeded studies whose truth is known."""

import numpy as np
import pandas as pd
import pytest

from sweep.comparison import statistics
from sweep.comparison.groups import Entry, Group
from sweep.comparison.ranking import rank

STUDIES = 400
RUNS = 20

NOISES = {
    "normal": lambda generator: generator.normal(60, 4, RUNS),
    "tied": lambda generator: generator.poisson(0.7, RUNS),
    "penalised": lambda generator: np.where(generator.random(RUNS) < 0.3, 10, generator.random(RUNS)),
}


def simulate(noise, shifts, paired, studies=STUDIES):
    """For each study: the winner's index or None, and whether any pair was decided."""
    generator = np.random.default_rng(1)
    for _ in range(studies):
        group = Group("edge-matching", "cost", {"board": "board"})
        for index, shift in enumerate(shifts):
            seeds = np.arange(RUNS) + (0 if paired else index * RUNS)
            runs = pd.DataFrame({"instance_digest": 0, "seed": seeds, "loss": NOISES[noise](generator) + float(shift)})
            group.entries.append(Entry(None, index, runs, runs[:0]))
        (ranking,) = rank([group])
        winner = ranking.winner.entry.arm if ranking.winner else None
        yield winner, any(pair.contrast.decided for pair in ranking.pairs)


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    """Intervals decide no winner, and would take most of the time."""
    monkeypatch.setattr(statistics, "RESAMPLES", 10)


@pytest.mark.parametrize(
    "noise, arms, paired",
    [("normal", 2, True), ("tied", 2, True), ("penalised", 2, False), ("tied", 4, True)],
)
def test_equal_arms_rarely_have_a_winner(noise, arms, paired):
    decided = [any_pair for _, any_pair in simulate(noise, [0] * arms, paired)]
    assert np.mean(decided) <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / STUDIES)


@pytest.mark.parametrize("paired", [True, False])
def test_a_gap_of_one_and_a_half_deviations_is_found(paired):
    winners = [winner for winner, _ in simulate("normal", [6, 0, 6, 6], paired, studies=100)]
    assert set(winners) <= {1, None} and winners.count(1) >= 80
