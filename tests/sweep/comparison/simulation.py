"""Seeded studies whose truth is known. All studies of a case go through the product's tests at once."""

import functools
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sweep.comparison import contrast, intervals, permutation, statistics
from sweep.comparison.design import counts_instances

DESIGNS = [(1, 20), (3, 10), (5, 4), (7, 2), (10, 20), (20, 2), (30, 1), (100, 1)]
"""Instances and seeds."""
INSTANCE_SPREAD, INTERACTION = 0.5, 0.3
"""Of an instance's level, and of an arm's own part in it. A run's noise has about 1."""
GAP = 0.7
"""By which a better arm leads, in deviations of a run's noise."""
PENALTY = 100
DRAWS = 1024


class Studies(NamedTuple):
    losses: np.ndarray
    """By arm, study, instance and seed."""
    truth: np.ndarray
    """By arm and study: that of all such instances where they are the unit, and otherwise that of those drawn."""
    geometric: bool = False

    @property
    def by_instance(self):
        instances, seeds = self.losses.shape[2:]
        return counts_instances(instances, instances * seeds)


def lognormal(generator, levels):
    return np.exp(generator.normal(levels))


# How runs are drawn at their levels, and their expected loss where the level itself has a variance.
NOISES = {
    "normal": (lambda generator, levels: generator.normal(levels + 60), lambda level, variance: level + 60),
    "tied": (
        lambda generator, levels: generator.poisson(np.exp(levels)) * 1.0,
        lambda level, variance: np.exp(level + variance / 2),
    ),
    "heavy-tailed": (lognormal, lambda level, variance: np.exp(level + (variance + 1) / 2)),
    "geometric": (lognormal, lambda level, variance: np.exp(level + 0.5)),
}


def noisy(noise, instances, seeds, interaction, shifts, studies):
    generator, (draw, expected) = np.random.default_rng([instances, seeds]), NOISES[noise]
    shifts = np.array(shifts)[:, None]
    levels = generator.normal(0, INSTANCE_SPREAD, (studies, instances)) + shifts[..., None]
    levels += interaction * generator.normal(0, INTERACTION, levels.shape)
    losses, geometric = draw(generator, np.repeat(levels[..., None], seeds, -1)), noise == "geometric" and instances > 1
    if not counts_instances(instances, instances * seeds):
        truth = np.exp(np.log(expected(levels, 0)).mean(-1)) if geometric else expected(levels, 0).mean(-1)
    elif geometric:  # That of the means of so many seeds, which is what the study defines.
        truth = np.exp(shifts + _log_of_mean(seeds))
    else:
        truth = expected(shifts, INSTANCE_SPREAD**2 + interaction * INTERACTION**2)
    return Studies(losses, np.broadcast_to(truth, losses.shape[:2]), geometric)


def timing_out(instances, seeds, rates, studies):
    """PAR10 with a cutoff of 10. Instances take 1 to 5 seconds, and an arm that times out more is a tenth quicker."""
    generator, rates = np.random.default_rng([instances, seeds]), np.array(rates)[:, None]
    speeds, needs = np.where(rates > rates.min(), 0.9, 1), generator.uniform(1, 5, (studies, instances))
    shape = (len(rates), studies, instances, seeds)
    seconds = (speeds[..., None] * needs)[..., None] * generator.uniform(0.95, 1.05, shape)
    losses = np.where(generator.random(shape) < rates[..., None, None], PENALTY, seconds)
    need = 3 if counts_instances(instances, instances * seeds) else needs.mean(-1)
    return Studies(losses, np.broadcast_to(rates * PENALTY + (1 - rates) * speeds * need, shape[:2]))


class Rates(NamedTuple):
    false_winner: float
    """Some pair is decided for an arm that isn't the better one."""
    true_winner: float
    """The first arm beats every other."""
    mean_covered: float
    lead_covered: float
    contradictions: int
    """Pairs whose interval excludes 0 without a verdict, or the other way round."""


def decide(studies, draws=DRAWS):
    """The pairs of arms, and by study and pair: 1 or -1 for the side that wins, and the ends of the interval."""
    arms = [list(np.moveaxis(own, 1, 0)) for own in studies.losses]
    pairs = list(combinations(range(len(arms)), 2))
    options = {"paired": True, "geometric": studies.geometric, "by_instance": studies.by_instance, "draws": draws}
    found = [contrast.evidence(arms[a], arms[b], **options) for a, b in pairs]
    permuted = np.stack([each.permuted for each in found], axis=1)
    decisions = permutation.step_down(permuted[..., 0], permuted)
    clear = decisions.p_adjusted < statistics.ALPHA
    ends = [each.intervals(decisions.critical[:, i], clear[:, i])[0] for i, each in enumerate(found)]
    low, high = np.array(ends).transpose(1, 2, 0)
    return pairs, clear * np.sign([each.lead.value for each in found]).T, low, high


def rates(studies):
    pairs, sides, low, high = decide(studies)
    leads = np.array([studies.truth[b] - studies.truth[a] for a, b in pairs]).T
    first, truth = list(np.moveaxis(studies.losses[0], 1, 0)), studies.truth[0]
    least, most = intervals.mean_interval(first, geometric=studies.geometric, by_instance=studies.by_instance)
    return Rates(
        ((sides != 0) & (sides * leads <= 0)).any(1).mean(),
        (sides[:, : len(studies.losses) - 1] > 0).all(1).mean(),
        ((least <= truth) & (truth <= most)).mean(),
        ((low <= leads) & (leads <= high)).mean(),
        int((sides != (low > 0) * 1 - (high < 0)).sum()),
    )


@functools.cache
def _log_of_mean(seeds):
    return np.log(lognormal(np.random.default_rng(0), np.zeros((200_000, seeds))).mean(axis=1)).mean()
