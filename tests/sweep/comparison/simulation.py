"""Seeded studies whose truth is known, ranked as `compare` ranks them."""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.comparison.groups import Entry, Group
from sweep.comparison.ranking import rank

DESIGNS = [(1, 20), (3, 10), (5, 4), (7, 2), (10, 20), (20, 2), (30, 1), (100, 1)]
"""Instances and seeds."""
INSTANCE_SPREAD, INTERACTION = 0.5, 0.3
"""Of an instance's level, and of an arm's own part in it. A run's noise has about 1."""


class Noise(NamedTuple):
    draw: object
    """Runs at these levels."""
    mean: object
    """Their expected loss, where the level itself has this variance."""
    goal: str = "cost"


def lognormal(generator, levels):
    return np.exp(generator.normal(levels))


NOISES = {
    "normal": Noise(lambda generator, levels: generator.normal(levels + 60), lambda level, variance: level + 60),
    "tied": Noise(
        lambda generator, levels: generator.poisson(np.exp(levels)) * 1.0,
        lambda level, variance: np.exp(level + variance / 2),
    ),
    "heavy-tailed": Noise(lognormal, lambda level, variance: np.exp(level + (variance + 1) / 2)),
    "geometric": Noise(lognormal, lambda level, variance: np.exp(level + 0.5), "time-to-solution"),
}


class Rates(NamedTuple):
    false_winner: float
    """A pair is decided for an arm that isn't the better one."""
    true_winner: float
    mean_covered: float
    lead_covered: float


def simulate(noise, instances, seeds, interaction, shifts, studies):
    """The truth is that of all such instances where they are the unit, and otherwise that of those that were drawn."""
    generator, (draw, expected, goal) = np.random.default_rng([instances, seeds]), NOISES[noise]
    frame = pd.DataFrame({"instance_digest": np.repeat(range(instances), seeds), "seed": range(instances * seeds)})
    outcomes = []
    for _ in range(studies):
        group = Group("custom", goal, dict.fromkeys(range(instances), ""))
        levels = generator.normal(0, INSTANCE_SPREAD, instances) + np.array(shifts)[:, None]
        levels += interaction * generator.normal(0, INTERACTION, levels.shape)
        for arm, own in enumerate(levels):
            runs = frame.assign(loss=draw(generator, np.repeat(own, seeds)))
            group.entries.append(Entry(None, arm, runs, runs[:0]))
        if not group.by_instance:
            truth = np.exp(np.log(expected(levels, 0)).mean(1)) if group.geometric else expected(levels, 0).mean(1)
        elif group.geometric:  # That of the means of so many seeds, which is what the study defines.
            truth = np.exp(np.array(shifts) + _log_of_mean(seeds))
        else:
            truth = expected(np.array(shifts), INSTANCE_SPREAD**2 + interaction * INTERACTION**2)
        (ranking,) = rank([group])
        leads = [(pair.contrast, truth[pair.b.entry.arm] - truth[pair.a.entry.arm]) for pair in ranking.pairs]
        first = next(each for each in ranking.ranked if each.entry.arm == 0)
        outcomes.append(
            (
                any(contrast.decided and lead <= 0 for contrast, lead in leads),
                ranking.winner is first,
                first.interval[0] <= truth[0] <= first.interval[1],
                np.mean([contrast.interval[0] <= lead <= contrast.interval[1] for contrast, lead in leads]),
            )
        )
    return Rates(*np.mean(outcomes, axis=0))


@functools.cache
def _log_of_mean(seeds):
    return np.log(lognormal(np.random.default_rng(0), np.zeros((200_000, seeds))).mean(axis=1)).mean()
