"""The end of a search: the best settings and the defaults race on shared runs, and one of them wins."""

from collections.abc import Sequence

import numpy as np

from studies.searching import paired_test
from studies.searching.model.run_log import RunLog
from studies.searching.model.surrogate import Surrogate
from studies.searching.model.undoing import priced
from studies.searching.paired_test import Pairing

FINALISTS = 6
"""At first. They thin out evenly to two."""
CONSIDERED = 40
OPEN_UNTIL = 0.6
"""Settings can enter while this share of the race is left."""
BEATEN = 2.5
"""The defaults leave the race when they are so many deviations behind, and their own runs agree."""
NEAR_COPY = 0.05
"""A squared distance in length scales."""
OVERRULE = (8, 0.025)
OVERRULE_BY_DEFAULTS = (4, 0.05)
"""The fewest shared runs, and the level of the paired test, at which a finalist overrules the model."""


def best_first(surrogate: Surrogate, settings: np.ndarray) -> np.ndarray:
    """The settings from best to worst. Doubt counts against one, so that a lucky guess at the edge doesn't lead."""
    effects, covariance = surrogate.belief(surrogate.seen.points[settings], settings)
    effects = priced(surrogate, surrogate.seen.points[settings], effects)
    near = np.argsort(effects, kind="stable")[:CONSIDERED]
    variances = covariance.diagonal() - 2 * covariance[near].mean(axis=0) + covariance[np.ix_(near, near)].mean()
    return settings[np.argsort(effects + np.sqrt(np.maximum(variances, 0)), kind="stable")]


def runners(
    surrogate: Surrogate, eligible: np.ndarray, raced: Sequence[int], defaults: int | None, share_left: float
) -> list[int]:
    """Who is still in the race, the best first. `raced` has the setting of each of its runs so far."""
    entrants = np.unique(np.array(raced, int))
    if share_left > OPEN_UNTIL or len(entrants) < 2:
        best = surrogate.ranked(len(eligible))
        entrants = np.union1d(entrants, best[eligible[best]][: 4 * CONSIDERED])
    entrants = entrants[eligible[entrants]]
    if not len(entrants):
        return []
    still_in = _unlike(surrogate, best_first(surrogate, entrants), round(2 * (FINALISTS / 2) ** share_left))
    if defaults is not None and eligible[defaults] and defaults not in still_in:
        pair = np.array([defaults, still_in[0]])
        effects, covariance = surrogate.belief(surrogate.seen.points[pair], pair)
        doubt = max(covariance.trace() - 2 * covariance[0, 1], 0) ** 0.5
        shared = _pairing(surrogate, still_in[0], defaults)
        ahead = not len(shared.slots) or paired_test.gaps(surrogate.seen.objective, shared).sum() > 0
        if defaults not in raced or ahead or effects[0] - effects[1] < BEATEN * doubt:
            still_in.append(defaults)
    return still_in


def _unlike(surrogate: Surrogate, settings: np.ndarray, count: int) -> list[int]:
    """The first so many, without near copies: a race between those would decide nothing."""
    places = surrogate.places(settings)
    chosen: list[int] = []
    for index, place in enumerate(places):
        if len(chosen) < count and (np.square(places[chosen] - place).sum(axis=1) > NEAR_COPY).all():
            chosen.append(index)
    return settings[chosen if len(chosen) > 1 else slice(2)].tolist()


def finalists(surrogate: Surrogate | None, log: RunLog, start: int, slots: int) -> list[int]:
    """Those that raced and the defaults, and any good setting that couldn't race because it had had all its slots."""
    finished = {setting for setting, outcome in zip(log.settings, log.outcomes, strict=True) if outcome and outcome.ok}
    if log.capping.by_progress:  # A setting must have shown how it ends.
        whole = zip(log.settings, log.outcomes, strict=True)
        finished = {setting for setting, each in whole if each and each.ok and each.capped_at is None}
    finished -= log.rejected_at.keys()
    able = set(filter(log.may_win, finished)) or finished
    if surrogate is None:
        return sorted(able)
    best = [setting for setting in surrogate.ranked(len(log)).tolist() if setting in able][:CONSIDERED]
    raced = able.intersection(log.settings[start:])
    unable = [setting for setting in best if len(log.slots_of[setting]) >= slots or not raced]
    return sorted(able & {*raced, *unable, log.defaults}) or sorted(able)[:CONSIDERED]


def winner(surrogate: Surrogate, settings: np.ndarray, defaults: int | None) -> int:
    """The model's choice, unless another finalist has clearly beaten it by the study's own measure."""
    best, *others = best_first(surrogate, settings).tolist()
    for other in others:
        shared = _pairing(surrogate, best, other)
        fewest, level = OVERRULE_BY_DEFAULTS if other == defaults else OVERRULE
        if len(shared.slots) >= fewest and paired_test.worse(surrogate.seen.objective, shared, level):
            best = other
    return best


def _pairing(surrogate: Surrogate, setting: int, rival: int) -> Pairing:
    """Their losses in the slots that both have had."""
    runs, losses = surrogate.seen.runs, surrogate.seen.losses
    own, theirs = (np.flatnonzero((runs.settings == each) & ~runs.capped) for each in (setting, rival))
    slots, first, second = np.intersect1d(runs.slots[own], runs.slots[theirs], return_indices=True)
    return Pairing(slots, losses[own[first]], losses[theirs[second]], 0.0)
