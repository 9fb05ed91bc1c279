"""Whether some instances want a parameter higher and others want it lower, from the runs of a search.

Runs are compared only with others on the same instance and seed. That gives each instance a z for
each parameter: positive where higher values lose. Instances that differ only in how much a parameter matters don't
count, so the test is Gail and Simon's (1985) for effects of both signs, or the weaker of two one-sided tests where a
feature forms the groups. The level is shared among all parameters, features and thresholds.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from solvers.values.parameters import Value
from solvers.values.records import Instance
from studies.searching.model.run_log import RunLog, Runs
from studies.searching.objective import Objective
from studies.spaces.space import Space
from studies.values.axes import Axis, Choice

LEVEL = 0.01
"""For each of the two tests, in one search."""
CLEAR_Z = 1.5
"""Without a feature, an instance is named from here on."""
MOST_DISSENT = 0.1
"""A feature separates the instances if at most this share of the evidence lies on its wrong sides."""
OVERLAP_Z = 2.0
"""Each group must show this much also among the values that both have met, or one curve might explain both."""
CLIPPED_SHARE = 0.1
"""At each end of an instance's losses, so that no outlier decides."""
MOST_THRESHOLDS = 9
MOST_WORDS = 12


class Split(NamedTuple):
    """Instances with the feature at most this number or equal to this word, against the others that have it."""

    feature: str
    value: float | str


class Disagreement(NamedTuple):
    parameter: str
    groups: tuple[list[Instance], list[Instance]]
    wanted: tuple[Value, Value]
    split: Split | None
    """The first group is the one that it names."""
    p: float
    """After the correction for all that was tested."""


class _Contrast(NamedTuple):
    name: str
    place: int
    choice: Value | None
    """One of an unordered choice's values, against its others."""
    rival: Value | None = None
    """Or against this one alone."""


class _Data(NamedTuple):
    slots: np.ndarray
    instances: np.ndarray
    settings: np.ndarray
    losses: np.ndarray
    """Infinite where a run failed or was capped."""

    def take(self, which: np.ndarray) -> "_Data":
        return _Data(*(column[which] for column in self))


def disagreements(space: Space, objective: Objective, log: RunLog) -> list[Disagreement]:
    """At most one for each parameter, the clearest first."""
    runs: Runs = log.runs(len(log))
    instances = runs.slots % objective.count
    if len(np.unique(instances)) < 2 or not space.axes:
        return []
    losses = objective.losses(runs.slots, runs.measured, objective.no_extremes.including(runs.slots, runs.measured))
    data = _Data(
        runs.slots, instances, runs.settings, np.where(np.isnan(runs.measured[:, 0]) | runs.capped, np.inf, losses)
    )
    contrasts = list(_contrasts(space))
    columns = np.column_stack([_column(space, each, log.points) for each in contrasts])[runs.settings]
    sums, variances = _rank_sums(data, columns, objective.count)
    z = _z(sums, variances)
    tested = max(int(((variances > 0).sum(axis=0) > 1).sum()), 1)
    splits = list(_splits(objective.instances))
    by_sign, (by_feature, best_split) = _gail_simon(z) * tested, _feature_test(sums, variances, splits)
    by_feature *= tested * max(len(splits), 1)
    found: dict[str, Disagreement] = {}
    for index in np.argsort(np.minimum(by_sign, by_feature), kind="stable").tolist():
        p, own, split = min(by_sign[index], by_feature[index]), z[:, index], None
        if p > LEVEL:
            break
        sides = np.where(np.abs(own) >= CLEAR_Z, np.sign(own), 0)
        if by_feature[index] <= LEVEL:
            named, members = splits[best_split[index]]
            expected = members * np.sign(members @ sums[:, index])
            if by_sign[index] > LEVEL or (own**2)[own * expected < 0].sum() <= MOST_DISSENT * (own**2).sum():
                split, sides = named, expected
        contrast = contrasts[index]
        groups = [sides[instances] == side for side in (1, -1)]
        if contrast.name in found or not _holds_where_they_overlap(data, columns[:, index], groups, objective.count):
            continue
        axis, positions = space.axes[contrast.name], log.points[runs.settings, contrast.place]
        wanted = [_wanted(axis, data.take(group), positions[group]) for group in groups]
        if _as_tested(axis, contrast, *wanted):
            order = -1 if split and sides @ splits[best_split[index]][1] < 0 else 1
            first, second = (
                [each for each, side in zip(objective.instances, sides, strict=True) if side == wish]
                for wish in (order, -order)
            )
            found[contrast.name] = Disagreement(
                contrast.name, (first, second), (wanted[order < 0], wanted[order > 0]), split, p
            )
    return list(found.values())


def _contrasts(space: Space) -> Iterator[_Contrast]:
    for place, (name, axis) in enumerate(space.axes.items()):
        if isinstance(axis, Choice) and not axis.ordered and axis.size == 3:  # Pairs are sharper, and here no more.
            yield from (_Contrast(name, place, *pair) for pair in combinations(axis.values, 2))
        elif isinstance(axis, Choice) and not axis.ordered and axis.size > 3:
            yield from (_Contrast(name, place, value) for value in axis.values)
        else:
            yield _Contrast(name, place, None)


def _column(space: Space, contrast: _Contrast, points: np.ndarray) -> np.ndarray:
    positions = points[:, contrast.place]
    if contrast.choice is None:
        return positions
    axis = space.axes[contrast.name]
    chosen = positions == axis.position(contrast.choice)
    others = ~np.isnan(positions) if contrast.rival is None else positions == axis.position(contrast.rival)
    return np.where(chosen | others, chosen, np.nan)


def _finite_losses(data: _Data) -> np.ndarray:
    """As logarithms, or else in their instance's standard deviations. A failed run is a little worse than the rest."""
    losses, positive = np.zeros(len(data.losses)), (data.losses > 0).all()
    for instance in np.unique(data.instances).tolist():
        own = data.losses[data.instances == instance]
        if len(finished := own[np.isfinite(own)]):
            own = np.minimum(own, finished.max() + (finished.std() or 1))
            losses[data.instances == instance] = np.log(own) if positive else own / (own.std() or 1)
    return losses


def _scores(data: _Data) -> np.ndarray:
    """Unlike ranks within a seed, they tell a large difference from noise. All instances weigh alike."""
    scores = _finite_losses(data)
    for instance in np.unique(data.instances).tolist():
        own = scores[data.instances == instance]
        low, high = np.quantile(own, [CLIPPED_SHARE, 1 - CLIPPED_SHARE])
        scores[data.instances == instance] = (own.clip(low, high) - low) / ((high - low) or 1)
    return scores


def _centred_ranks(values: np.ndarray) -> np.ndarray:
    """Down each column, between -1/2 and 1/2. A missing value gets 0."""
    from scipy.stats import rankdata

    missing = np.isnan(values)
    counts = (~missing).sum(axis=0)
    # Missing values rank last.
    ranks = rankdata(np.where(missing, np.inf, values), axis=0)
    return np.where(missing, 0, ranks / (counts + 1) - 0.5)


def _rank_sums(data: _Data, columns: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """For each instance and column, the sum of ranks times scores within seeds, and its variance under chance.

    A setting's runs on one instance count as fully alike, as they are where the solver ignores its seed.
    """
    sums, weights = np.zeros((count, columns.shape[1])), np.zeros(columns.shape)
    order, scores = np.argsort(data.slots, kind="stable"), _scores(data)
    _, starts, sizes = np.unique(data.slots[order], return_index=True, return_counts=True)
    for size in np.unique(sizes[sizes > 1]).tolist():
        rows = order[starts[sizes == size] + np.arange(size)[:, None]]  # A column for each slot of this size.
        x, y = _centred_ranks(columns[rows]), scores[rows] - scores[rows[0]]  # Equal scores give exactly 0.
        y -= y.mean(axis=0)
        np.add.at(sums, data.instances[rows[0]], np.einsum("rs,rsc->sc", y, x))
        weights[rows] = x * y.std(axis=0, ddof=1)[:, None]
    cells, cell_of = np.unique(data.settings * count + data.instances, return_inverse=True)
    totals, variances = np.zeros((len(cells), columns.shape[1])), np.zeros_like(sums)
    np.add.at(totals, cell_of, weights)
    np.add.at(variances, cells % count, totals**2)
    # Where a setting is high in one slot and low in another, its weights cancel though its runs' noise doesn't.
    independent = np.zeros_like(sums)
    np.add.at(independent, data.instances, weights**2)
    return sums, np.maximum(variances, independent)


def _z(sums: np.ndarray, variances: np.ndarray) -> np.ndarray:
    return sums / np.sqrt(np.where(variances > 0, variances, np.inf))


def _gail_simon(z: np.ndarray) -> np.ndarray:
    """The p-value of each column, against effects that all have one sign."""
    from scipy.stats import binom

    weaker = np.minimum((z.clip(0, None) ** 2).sum(axis=0), (z.clip(None, 0) ** 2).sum(axis=0))
    others = np.maximum((z != 0).sum(axis=0) - 1, 1)
    degrees = np.arange(1, others.max() + 1)[:, None]
    return np.where(weaker > 0, (binom.pmf(degrees, others, 0.5) * special.chdtrc(degrees, weaker)).sum(axis=0), 1.0)


def _splits(instances: Sequence[Instance]) -> Iterator[tuple[Split, np.ndarray]]:
    """Each with 1 for the instances that it names, -1 for the rest, and 0 for those without the feature."""
    described = [{"size": float(each.size)} | each.features for each in instances]
    seen = set()
    for name in dict.fromkeys(name for each in reversed(described) for name in reversed(each)):
        own = [each.get(name) for each in described]
        values = sorted(
            {value for value in own if value is not None}, key=lambda value: (isinstance(value, str), value)
        )
        words = isinstance(values[-1], str)
        if len(values) < 2 or (words and len(values) > MOST_WORDS):
            continue
        places = np.array([-1 if value is None else values.index(value) for value in own])
        shares = np.arange(1, MOST_THRESHOLDS + 1) / (MOST_THRESHOLDS + 1)
        few = range(len(values) - (not words))
        for place in few if words or len(few) <= 2 * MOST_THRESHOLDS else np.unique((shares * len(few)).astype(int)):
            members = np.where(places < 0, 0, np.where(places == place if words else places <= place, 1, -1))
            if members.tobytes() not in seen:
                seen |= {members.tobytes(), (-members).tobytes()}
                yield Split(name, values[place]), members


def _feature_test(
    sums: np.ndarray, variances: np.ndarray, splits: list[tuple[Split, np.ndarray]]
) -> tuple[np.ndarray, np.ndarray]:
    """For each column, the lowest p-value of any split, and which split that is."""
    if not splits:
        return np.ones(sums.shape[1]), np.zeros(sums.shape[1], int)
    members = np.array([each for _, each in splits])
    first, second = (_z((members == side) @ sums, (members == side) @ variances) for side in (1, -1))
    weaker = np.where(first * second < 0, np.minimum(np.abs(first), np.abs(second)), 0)
    # Among those that pass, the sharpest split is the one with the most evidence in all.
    return special.ndtr(-weaker.max(axis=0)), np.argmax(weaker + np.abs(first - second) * (weaker > 0), axis=0)


def _holds_where_they_overlap(data: _Data, column: np.ndarray, groups: list[np.ndarray], count: int) -> bool:
    met = [column[group & ~np.isnan(column)] for group in groups]
    if not all(map(len, met)):
        return False
    lows, highs = np.array([np.quantile(each, [0.02, 0.98], method="nearest") for each in met]).T
    shared = (column >= lows.max()) & (column <= highs.min())
    for side, group in zip((1, -1), groups, strict=True):
        sums, variances = _rank_sums(data.take(group & shared), column[group & shared, None], count)
        if side * _z(sums.sum(), variances.sum()) < OVERLAP_Z:
            return False
    return True


def _wanted(axis: Axis, data: _Data, positions: np.ndarray) -> Value:
    """The best value that a group has tried or, for a number, the lowest point of a parabola between those."""
    data, positions = data.take(~np.isnan(positions)), positions[~np.isnan(positions)]
    _, slot_of, sizes = np.unique(data.slots, return_inverse=True, return_counts=True)

    def centred(values: np.ndarray) -> np.ndarray:
        return values - (np.bincount(slot_of, values) / sizes)[slot_of]

    losses = _finite_losses(data)
    tried = np.unique(positions)
    if isinstance(axis, Choice) and not axis.ordered:
        design, options = (positions[:, None] == tried) * 1.0, np.eye(len(tried))
    else:
        tried = np.linspace(tried[0], tried[-1], 101)
        design, options = (np.column_stack([each, each**2]) for each in (positions, tried))
    design = np.column_stack([centred(each) for each in design.T])
    # One more run that shows no effect keeps a choice that was hardly tried from winning by luck.
    ridge = np.eye(design.shape[1]) * (1.0 if options.shape[0] == options.shape[1] else 1e-9)
    effects = np.linalg.solve(design.T @ design + ridge, design.T @ centred(losses))
    return axis.at(float(tried[np.argmin(options @ effects)]))


def _as_tested(axis: Axis, contrast: _Contrast, lower: Value, higher: Value) -> bool:
    """Whether the values that the groups want differ in the way that the test found."""
    if contrast.choice is None:
        return bool(axis.position(lower) < axis.position(higher))
    return higher != lower and (higher == contrast.choice or lower == contrast.rival)
