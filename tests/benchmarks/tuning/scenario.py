"""A tuning scenario, in terms that all tuners understand."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple


class Knob(NamedTuple):
    """A parameter. Its domain is a list of words, or a pair of bounds whose type is the parameter's."""

    name: str
    domain: list | tuple
    default: object
    log: bool = False
    parent: str | None = None
    """It is active while that parameter, listed earlier, has one of the `values`."""
    values: tuple = ()


@dataclass(frozen=True)
class Scenario:
    name: str
    knobs: list[Knob]
    solve: Callable
    """From a setting, an instance's number and a seed to a cost, or to None for a crash."""
    instances: int
    runs: int
    crash_cost: float = math.nan
    """What a crash counts as on the held-out instances. The peers are given it as the run's cost."""
    test_runs: int = 200

    def active(self, values):
        setting = {}
        for knob in self.knobs:
            if knob.parent is None or setting.get(knob.parent) in knob.values:
                setting[knob.name] = type(knob.default)(values[knob.name])
        return setting

    @property
    def start(self):
        return self.active({knob.name: knob.default for knob in self.knobs})

    def draw(self, random):
        return self.active({knob.name: draw_value(knob, random) for knob in self.knobs})

    def cost(self, setting, instance, seed):
        cost = self.solve(setting, instance, seed)
        return self.crash_cost if cost is None else cost

    def score(self, setting):
        """The mean cost on instances and seeds that no tuner meets. A lone instance only gets new seeds."""
        held_out = [0] * self.test_runs if self.instances == 1 else range(1000, 1000 + self.test_runs)
        return fmean(self.cost(setting, instance, 7919 * run + 1) for run, instance in enumerate(held_out))


def draw_value(knob, random):
    if isinstance(knob.domain, list):
        return random.choice(knob.domain)
    low, high = knob.domain
    top = high + isinstance(high, int)
    return min(high, low * (top / low) ** random.random() if knob.log else random.uniform(low, top))
