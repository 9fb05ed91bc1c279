"""What a model of a search's runs says about each parameter, with its uncertainty, around the best setting."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from solvers.values.parameters import Params, Value
from studies.arm import Arm, Problem
from studies.records import StoredRun
from studies.searching.model.features import Features
from studies.searching.model.run_log import stored_log
from studies.searching.model.surrogate import UNTRIED, Observations, Surrogate, informative
from studies.searching.objective import Objective
from studies.spaces.space import Space
from studies.values.axes import Choice

FEWEST_SETTINGS = 8
"""Unless a parameter has fewer values, and all were tried."""
CURVE_POINTS = 25
DRAWS = 4000
_BAND = (0.025, 0.5, 0.975)


class Response(NamedTuple):
    name: str
    values: list[Value]
    curve: np.ndarray
    """Three rows of losses at those values: the band's lower end, the median, and its upper end."""
    importance: np.ndarray
    """The same three figures for the loss that a random one of those values adds to that of the best setting."""
    clear: bool
    """Whether that loss differs from 0 by more than chance would give some parameter."""


def responses(arm: Arm, problem: Problem, seed: int, runs: Iterable[StoredRun], best: Params) -> list[Response]:
    """Of the parameters that are active in the best setting, the most important first. Empty if the runs can't tell."""
    space, objective = Space(arm, problem), Objective(problem, arm.budget, seed)
    log = stored_log(space, objective, seed, runs)
    finished, features = log.runs(len(log)), Features(space)
    if len(set(informative(objective, finished).settings)) < min(
        FEWEST_SETTINGS, math.prod(map(float, features.sizes))
    ):
        return []
    setting = space.applying(best)
    with threadpool_limits(1):
        seen = Observations(objective, features, log.points, finished)
        model = Surrogate(seen, seen.fitted_kernel())
        found = [_response(model, space, setting, name) for name in space.axes if name in setting]
    return sorted(filter(None, found), key=lambda response: -response.importance[1])


def _response(model: Surrogate, space: Space, setting: Params, name: str) -> Response | None:
    axis = space.axes[name]
    even = list(axis) if isinstance(axis, Choice) else map(axis.at, np.linspace(0, 1, CURVE_POINTS).tolist())
    values = list(dict.fromkeys([setting[name], *even]))
    wanted = np.array([space.positions(setting | {name: value}) for value in values])
    points, allowed = space.screen(wanted)
    place = list(space.axes).index(name)
    allowed &= points[:, place] == wanted[:, place]
    allowed[0] = True
    values, points = [value for value, keep in zip(values, allowed, strict=True) if keep], points[allowed]
    if len(values) < 2:
        return None
    mean, covariance = model.belief(points, np.full(len(points), UNTRIED))
    mean -= model.penalties(points)
    draws = np.random.default_rng(0).multivariate_normal(mean, covariance, DRAWS, check_valid="ignore", method="eigh")
    # The way from effects to losses is smooth and slow, so it is taken for a few effects only.
    levels = np.linspace(draws.min(), draws.max(), 200)
    losses = np.interp(draws, levels, model.values_of(levels))
    added, rise = losses.mean(axis=1) - losses[:, 0], draws.mean(axis=1) - draws[:, 0]
    clear = abs(rise.mean()) > stats.norm.isf(0.025 / len(space.axes)) * rise.std()
    order = np.argsort(points[:, place], kind="stable")
    curve = np.quantile(losses, _BAND, axis=0)[:, order]
    return Response(name, [values[each] for each in order], curve, np.quantile(added, _BAND), bool(clear))
