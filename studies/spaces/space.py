"""An arm's search space: which settings exist, and which of them the algorithm accepts."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from random import Random
from typing import NamedTuple

from solvers import InputError
from solvers.parameters import Params, Value
from solvers.records import Instance
from solvers.settings import resolve
from studies.arm import Arm, Problem, Setting
from studies.spaces.axes import Axis, Choice


class Candidate(NamedTuple):
    """A setting that the algorithm accepts, and its complete parameters on each instance by name."""

    setting: Setting
    params: dict[str, Params]


class Space:
    def __init__(self, arm: Arm, problem: Problem) -> None:
        self.arm = arm
        self.parameters = arm.parameters
        self.axes = {name: arm.axes[name] for name in self.parameters if name in arm.axes}
        self.refusal: InputError | None = None
        """Why the algorithm last refused a setting."""
        self._instances = problem.instances + problem.test_instances
        self._variants = [arm.fixed | point for point in arm.points or [{}]]
        conditions = {parameter.when[0] for parameter in self.parameters.values() if parameter.when}
        self._choosers = {name: axis for name, axis in self.axes.items() if name in conditions}

    def accept(self, setting: Setting) -> Candidate | None:
        try:
            return Candidate(setting, {each.name: self._complete(each, setting) for each in self._instances})
        except InputError as error:
            self.refusal = error
            return None

    def _complete(self, instance: Instance, setting: Setting) -> Params:
        if self.arm.own:
            return self.arm.defaults | setting
        return resolve(instance, self.arm.algorithm, setting)

    def applying(self, named: Mapping[str, Value]) -> Setting:
        """Those of the named values that have an effect."""
        return self._walk(named.get)

    def _walk(self, value_of: Callable[[str], Value | None]) -> Setting:
        values: Setting = {}
        setting: Setting = {}
        for name, parameter in self.parameters.items():
            if parameter.applies(values):
                value = value_of(name)
                values[name] = parameter.default if value is None else value
                if value is not None:
                    setting[name] = value
        return setting

    def draw(self, pick: Callable[[str], Value]) -> Setting:
        """A setting from one pick for each axis that applies, with dependent pairs put in order."""
        setting = self._walk(lambda name: pick(name) if name in self.axes else self.arm.fixed.get(name))
        for name in setting:
            ceiling = self.parameters[name].at_most
            if ceiling in setting and float(setting[name]) > float(setting[ceiling]):
                moved = self._move(setting, name, -math.inf, float(setting[ceiling]))
                if not moved:
                    self._move(setting, ceiling, float(setting[name]), math.inf)
        return setting

    def _move(self, setting: Setting, name: str, low: float, high: float) -> bool:
        """Give a searched value the same position in the part of its axis that is allowed."""
        allowed = self.axes[name].between(low, high) if name in self.axes else None
        if allowed is not None:
            setting[name] = allowed.at(self.axes[name].position(setting[name]))
        return allowed is not None

    def draw_at_random(self, random: Random) -> Setting:
        return self.draw(lambda name: self.axes[name].at(random.random()))

    def defaults(self) -> Candidate | None:
        """The arm's baseline as a member of the space, if the space holds it."""
        baseline = None if self.arm.baseline is None else self.accept(self.arm.baseline)
        if baseline is None:
            return None
        params = next(iter(baseline.params.values()))
        if any(params[name] not in axis for name, axis in self.axes.items() if name in params):
            return None
        searched = {name: params[name] for name in self.axes if name in params}
        candidates = (self.accept(self.applying(variant | searched)) for variant in self._variants)
        return next((each for each in candidates if each and each.params == baseline.params), None)

    def branches(self) -> Iterator[tuple[Setting, dict[str, Axis]]]:
        """Each way to make the choices that decide what applies: its fixed values, and the axes that then apply."""
        placeholders = {name: axis.at(0) for name, axis in self.axes.items()}
        for variant in self._variants:
            for choices in product(*self._choosers.values()):
                chosen = dict(zip(self._choosers, choices, strict=True))
                setting = self.applying(placeholders | variant | chosen)
                # A chooser that doesn't apply itself would only repeat the branch.
                if all(name in setting or chosen[name] == placeholders[name] for name in chosen):
                    free = {name: self.axes[name] for name in setting if name in self.axes and name not in chosen}
                    yield {name: value for name, value in setting.items() if name not in free}, free

    @property
    def size(self) -> float:
        """The number of settings, refused ones included, found without listing them."""
        sizes = ([axis.size for axis in free.values()] for _, free in self.branches())
        counts = [math.inf if math.inf in each else math.prod(each) for each in sizes]
        return math.inf if math.inf in counts else sum(counts)

    def grid(self) -> Iterator[Candidate]:
        """Every accepted setting once, the defaults first. The space must be finite."""
        first = self.defaults()
        if first:
            yield first
        seen = set()
        for fixed, free in self.branches():
            branch = (identity(fixed), tuple(free))
            if branch in seen:
                continue
            seen.add(branch)
            for values in product(*free.values()):
                candidate = self.accept(fixed | dict(zip(free, values, strict=True)))
                if candidate and not (first and candidate.params == first.params):
                    yield candidate

    def varied(self) -> dict[str, Axis]:
        """The axes, and the values that the points give each of their parameters."""
        listed: dict[str, dict[Value, None]] = {name: {} for point in self.arm.points for name in point}
        for variant in self._variants:
            for name, values in listed.items():
                values[variant.get(name, self.parameters[name].default)] = None
        return self.axes | {name: Choice(tuple(values)) for name, values in listed.items()}


def identity(setting: Setting) -> frozenset[tuple[str, Value]]:
    return frozenset(setting.items())
