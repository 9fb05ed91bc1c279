"""An arm's search space: which settings exist, and which of them may run."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from solvers import InputError
from solvers.settings import declared, resolve
from solvers.values.parameters import Params, Value
from studies.arm import Arm, Problem, Setting
from studies.spaces.rules import Rules
from studies.values.axes import Axis, Choice, Span
from studies.values.expressions import encode

Identity = frozenset[tuple[str, Value]]

RANDOM_BATCHES = (1, 8, 64, 512, 2048, 2048)
"""How many random settings are screened at a time, until one is allowed."""
MOST_LISTED = 100_000
SAME_POSITION = 1e-12


class Candidate(NamedTuple):
    """A setting that may run, and the complete parameters that a run gets."""

    setting: Setting
    params: Params


class Space:
    def __init__(self, arm: Arm, problem: Problem) -> None:
        self.arm = arm
        self.parameters = arm.parameters
        self.rules = Rules(arm)
        self.axes = {name: arm.axes[name] for name in self.parameters if name in arm.axes}
        self.refusal: InputError | None = None
        """Why a setting was last refused."""
        # Loading each instance of a user's problem would tell no more than the first does.
        self._instances = problem.instances[:1] if problem.definition else problem.instances + problem.test_instances
        self._variants = [arm.fixed | point for point in arm.points or [{}]]
        now = {} if arm.own else declared(arm.problem, arm.algorithm, arm.shape)
        self._former_defaults = {k: v for k, v in arm.defaults.items() if k in now and v != now[k].default}
        """Those that have changed since an earlier release began the study. None of them has a condition."""
        self._places = {name: place for place, name in enumerate(self.axes)}

    def accept(self, setting: Setting) -> Candidate | None:
        """The setting with its complete parameters, unless a rule or the algorithm refuses it."""
        columns = self._walk(lambda name, _: setting.get(name))[1] if self.rules.involved else {}
        try:
            for broken, reason in self.rules.breaches(columns):
                if broken:
                    raise InputError(reason)
            if self.arm.own:
                inactive = {name for name, value in columns.items() if math.isnan(value)}
                return Candidate(setting, {k: v for k, v in (self.arm.defaults | setting).items() if k not in inactive})
            params, *_ = (
                resolve(each, self.arm.algorithm, self._former_defaults | setting) for each in self._instances
            )
            return Candidate(setting, {name: value for name, value in params.items() if name in self.parameters})
        except InputError as error:
            self.refusal = error
            return None

    def applying(self, named: Mapping[str, Value]) -> Setting:
        """Those of the values that the arm names and that are active."""
        return self._walk(lambda name, _: named.get(name) if name in self.rules.named else None)[0]

    def draw(self, pick: Callable[[str], Value]) -> Setting:
        """A setting from one pick for each active axis. One beyond its bounds gets the same position within them."""

        def value_of(name: str, columns: dict[str, float]) -> Value | None:
            if name not in self.axes:
                return self.arm.fixed.get(name)
            value, axis = pick(name), self.axes[name]
            if self.rules.bounded(name):
                low, high = map(float, self.rules.bounds(name, columns))
                if not low <= float(value) <= high and (allowed := axis.between(low, high)):
                    return allowed.at(axis.position(value))
            return value

        return self._walk(value_of)[0]

    def _walk(self, value_of: Callable[[str, dict[str, float]], Value | None]) -> tuple[Setting, dict[str, float]]:
        """The active parameters that have a value, and the columns that the rules read."""
        rules, setting, columns = self.rules, {}, dict[str, float]()
        for name in rules.order:
            if name in rules.involved and not rules.active(name, columns):
                columns[name] = math.nan
                continue
            if (value := value_of(name, columns)) is not None:
                setting[name] = value
            if name in rules.involved:
                columns[name] = rules.default(name) if value is None else encode(value)
        return {name: setting[name] for name in self.parameters if name in setting}, columns

    def at(self, positions: np.ndarray) -> Setting:
        """The setting at a point of the unit cube, which has a dimension for each axis."""
        places, unchanged = positions.tolist(), (np.abs(positions - self.default_point) < SAME_POSITION).tolist()

        def pick(name: str) -> Value:
            place = self._places[name]
            return self.arm.defaults[name] if unchanged[place] else self.axes[name].at(places[place])

        return self.draw(pick)

    @cached_property
    def default_point(self) -> np.ndarray:
        """Each parameter's position at its default, or NaN where its axis holds none."""
        defaults = self.arm.defaults
        return self.positions(
            {k: defaults[k] for k, axis in self.axes.items() if k in defaults and defaults[k] in axis}
        )

    def positions(self, setting: Setting) -> np.ndarray:
        """The setting's point in the unit cube, with NaN where a parameter is inactive."""
        return np.array([axis.position(setting[k]) if k in setting else np.nan for k, axis in self.axes.items()])

    def screen(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For a point in each row: a copy within its bounds, with NaN where inactive, and whether the rules allow it.

        It is quick, and may differ from `accept` where the rounding of a real value decides.
        """
        rules, points, columns = self.rules, points.copy(), dict[str, Any]()
        for name in filter(rules.involved.__contains__, rules.order):
            active = rules.active(name, columns)
            if axis := self.axes.get(name):
                places = points[:, self._places[name]]
                if isinstance(axis, Span) and rules.bounded(name):
                    places[:] = _moved_within(axis, places, *rules.bounds(name, columns))
                columns[name] = np.where(active, axis.column(np.fmax(places, 0)), np.nan)
                places[np.isnan(columns[name])] = np.nan
            else:
                value = encode(self.arm.fixed[name]) if name in self.arm.fixed else rules.default(name)
                columns[name] = np.where(active, value, np.nan)
        allowed = np.ones(len(points), bool)
        for broken, _ in rules.breaches(columns):
            allowed &= ~np.asarray(broken)
        return points, allowed

    def random_settings(self, seed: int) -> Iterator[Setting]:
        """Settings in random order, some of which `accept` may refuse. A small space comes whole in the end."""
        random = np.random.default_rng(seed)
        for size in RANDOM_BATCHES:
            points = random.random((size, len(self.axes)))
            yield from map(self.at, points[self.screen(points)[1]][:256] if size > 1 else points)
        if all(axis.size < math.inf for axis in self.axes.values()):
            yield from (setting for setting, _ in zip(self._combinations(), range(MOST_LISTED), strict=False))
        else:  # Many trials can use up the rounded values.
            for _ in range(RANDOM_BATCHES[2]):
                yield self.draw(lambda name: _unrounded(self.axes[name], random.random()))

    def defaults(self) -> Candidate | None:
        """The arm's baseline as a member of the space, if the space holds it."""
        baseline = None if self.arm.baseline is None else self.accept(self.arm.baseline)
        if baseline is None:
            return None
        params = baseline.params
        if any(params[name] not in axis for name, axis in self.axes.items() if name in params):
            return None
        searched = {name: params[name] for name in self.axes if name in params}
        if self.applying({name: axis.at(0) for name, axis in self.axes.items()} | params).keys() - params.keys():
            return None  # The solver is left to choose a value that we don't know.
        candidates = (self.accept(self.applying(variant | searched)) for variant in self._variants)
        return next((each for each in candidates if each and each.params == params), None)

    @cached_property
    def starts(self) -> list[Candidate]:
        """The settings that a search tries first: the defaults, the initial ones, and the best that it reuses."""
        reused = (setting for origin in self.arm.reused for setting in origin.starts)
        candidates = [self.defaults(), *map(self.accept, [*self.arm.initial, *reused])]
        return list({identity(each.setting): each for each in candidates if each}.values())

    @cached_property
    def start_points(self) -> np.ndarray:
        return np.array([self.positions(each.setting) for each in self.starts]).reshape(-1, len(self.axes))

    def branches(self) -> Iterator[tuple[Setting, dict[str, Axis]]]:
        """Each way to choose what other parameters depend on: its fixed values, and the axes that are then active."""
        parents = [name for name in self.rules.order if name in self.axes and name in self.rules.parents]
        others = {name: axis.at(0) for name, axis in self.axes.items()}
        for variant in self._variants:
            # An odometer whose last active digit turns first. Inactive ones would only repeat the branch.
            digits = dict.fromkeys(parents, 0)
            while True:
                chosen = {name: _nth(self.axes[name], digit) for name, digit in digits.items()}
                setting = self.applying(others | variant | chosen)
                free = {name: self.axes[name] for name in setting if name in self.axes and name not in chosen}
                yield {name: value for name, value in setting.items() if name not in free}, free
                for name in reversed(parents):
                    if name in setting and digits[name] + 1 < self.axes[name].size:
                        digits[name] += 1
                        break
                    digits[name] = 0
                else:
                    break

    def grid(self) -> Iterator[Candidate]:
        """Every accepted setting once, the defaults first. The space must be finite."""
        first = self.defaults()
        if first:
            yield first
        for candidate in map(self.accept, self._combinations()):
            if candidate and not (first and candidate.params == first.params):
                yield candidate

    def _combinations(self) -> Iterator[Setting]:
        seen = set()
        for fixed, free in self.branches():
            if (branch := (identity(fixed), tuple(free))) not in seen:
                seen.add(branch)
                yield from (fixed | dict(zip(free, values, strict=True)) for values in _product(list(free.values())))

    def varied(self) -> dict[str, Axis]:
        """The axes, and the values that the points give each of their parameters."""
        listed: dict[str, dict[Value, None]] = {name: {} for point in self.arm.points for name in point}
        for variant in self._variants:
            for name, values in listed.items():
                values[variant.get(name, self.parameters[name].default)] = None
        return self.axes | {name: Choice(tuple(values)) for name, values in listed.items()}


def identity(setting: Setting) -> Identity:
    return frozenset(setting.items())


def _product(axes: list[Axis]) -> Iterator[tuple[Value, ...]]:
    """`product` lists its axes first, so a long one is cut to more than any grid may have."""
    return product(*([value for value, _ in zip(axis, range(10**6), strict=False)] for axis in axes))


def _nth(axis: Axis, index: int) -> Value:
    return axis.values[index] if isinstance(axis, Choice) else axis.nth(index)


def _unrounded(axis: Axis, position: float) -> Value:
    if isinstance(axis, Span) and axis.step is None and axis.digits is None:
        return float(axis.column(np.array(position)))
    return axis.at(position)


def _moved_within(axis: Span, places: np.ndarray, low: Any, high: Any) -> np.ndarray:
    values = axis.column(places)
    first, last = (axis.position(np.clip(bound, axis.low, axis.high)) for bound in (low, high))
    return np.where((values < low) | (values > high), first + places * (last - first), places)
