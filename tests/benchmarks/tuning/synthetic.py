"""Scenarios whose solvers are formulas: quick, and with a known shape."""

import math
from functools import cache
from random import Random

from tests.benchmarks.tuning.scenario import Knob, Scenario, draw_value


def _noise(setting, instance, seed):
    return Random(f"{sorted(setting.items())} {instance} {seed}")


class Landscape:
    """Random parameters, a few of which matter much, with interactions, and a best value that varies by instance."""

    def __init__(self, seed, numbers, choices, conditional):
        random = Random(seed)
        self.knobs, self._seed = [], seed
        for index in range(choices):
            words = list("abcde"[: random.choice([2, 2, 3, 4, 5])])
            self.knobs.append(Knob(f"c{index}", words, random.choice(words)))
        for index in range(numbers):
            domain, log = random.choice(
                [((0.0, 1.0), False), ((0.001, 10.0), True), ((1, 500), True), ((0, 20), False)]
            )
            default = domain[0] * (domain[1] / domain[0]) ** random.random() if log else random.uniform(*domain)
            knob = Knob(f"x{index}", domain, type(domain[0])(round(default, 3)), log)
            if index < conditional:
                parent = random.choice(self.knobs[:choices])
                values = tuple(random.sample(parent.domain, len(parent.domain) // 2))
                knob = knob._replace(parent=parent.name, values=values)
            self.knobs.append(knob)
        names = [knob.name for knob in self.knobs]
        self._weights = {name: 2.5 * 0.8**rank + 0.02 for rank, name in enumerate(random.sample(names, len(names)))}
        self._best = {name: random.uniform(0.05, 0.95) for name in names}
        self._penalties = {knob.name: {word: random.random() for word in knob.domain} for knob in self.knobs[:choices]}
        leading = [name for name in self._weights if name not in self._penalties][:6]
        self._pairs = [(*random.sample(leading, 2), random.choice([-1, 1])) for _ in range(3)]

    def positions(self, setting):
        places = {}
        for knob in self.knobs:
            if knob.name in setting and isinstance(knob.domain, tuple):
                low, high, value = map(math.log if knob.log else float, (*knob.domain, setting[knob.name]))
                places[knob.name] = (value - low) / (high - low)
        return places

    @cache  # noqa: B019 (a landscape lasts as long as the process)
    def _shifts(self, instance):
        random = Random(f"{self._seed} {instance}")
        return {name: random.gauss(0, 0.1) for name in self._weights}

    def badness(self, setting, instance):
        shifts = self._shifts(instance)
        misses = {name: place - self._best[name] - shifts[name] for name, place in self.positions(setting).items()}
        total = 0.0
        for name, weight in self._weights.items():
            if name in misses:  # Too much of a thing hurts more than too little.
                total += weight * abs(misses[name] * (1.5 if misses[name] > 0 else 1)) ** 1.5
            elif name in setting:
                total += weight * max(0.4 * self._penalties[name][setting[name]] + 0.5 * shifts[name], 0)
            else:
                total += 0.1 * weight
        return total + sum((misses.get(a, 0.2) + sign * misses.get(b, 0.2)) ** 2 for a, b, sign in self._pairs)


def valley():
    """Five numbers in a bent valley, on one instance."""

    def solve(setting, instance, seed):
        a, b, c, d, e = (setting[name] for name in "abcde")
        height = 60 * (b - a * a - 0.2) ** 2 + 15 * (a - 0.7) ** 2 + 3 * abs(math.log10(c) + 1.2) ** 1.5
        height += 8 * (1 - math.exp(-(((d - 14) / 8) ** 2))) + 0.5 * e
        return 100 + height + _noise(setting, instance, seed).gauss(0, 2 + 0.1 * height)

    knobs = [Knob("a", (0.0, 1.0), 0.2), Knob("b", (0.0, 1.0), 0.6), Knob("c", (0.001, 10.0), 1.0, log=True)]
    knobs += [Knob("d", (1, 50), 30), Knob("e", (0.0, 1.0), 0.5)]
    return Scenario("valley", knobs, solve, instances=1, runs=300, test_runs=2000)


def crashes(seed=5):
    """Costs on instances of different sizes. Some settings crash."""
    land = Landscape(seed, numbers=10, choices=5, conditional=4)

    def solve(setting, instance, run_seed):
        places, noise = land.positions(setting), _noise(setting, instance, run_seed)
        if places["x8"] + places["x9"] > 1.3 + 0.3 * noise.random():
            return None
        size = Random(instance).uniform(200, 600)
        return size * (1 + 0.05 * land.badness(setting, instance) + noise.gauss(0, 0.012))

    return Scenario("crashes", land.knobs, solve, instances=40, runs=500, crash_cost=1000, test_runs=2000)


def heavy_tails(seed=5):
    """Log-normal run times with rare long ones, on instances from easy to hard. A time-out counts ten times."""
    land = Landscape(seed, numbers=17, choices=8, conditional=7)

    def solve(setting, instance, run_seed):
        noise = _noise(setting, instance, run_seed)
        seconds = math.exp(Random(instance).gauss(-0.5, 1) + land.badness(setting, instance) + noise.gauss(0, 0.6))
        seconds *= noise.paretovariate(1.5) if noise.random() < 0.2 else 1
        return seconds if seconds < 200 else 2000

    return Scenario("heavy-tails", land.knobs, solve, instances=100, runs=600, test_runs=10_000)


def wide(seed=3):
    """Fifty parameters, negative costs, skewed noise, and crashes at random wherever one number is large."""
    land = Landscape(seed, numbers=34, choices=16, conditional=18)

    def solve(setting, instance, run_seed):
        noise = _noise(setting, instance, run_seed)
        if noise.random() < land.positions(setting)["x33"] - 0.6:
            return None
        profit = Random(instance).uniform(800, 1200)
        return 30 * land.badness(setting, instance) + noise.expovariate(1 / 12) - profit

    return Scenario("wide", land.knobs, solve, instances=10, runs=750, crash_cost=0, test_runs=2000)


class GoodDefaults:
    """Many parameters. A third of them do harm when they are moved, six hold all the gain, and the others are idle."""

    def __init__(self, seed, parameters, *, linked):
        """If `linked`, two of the gains need another to be made first, and two are one gain that counts once."""
        random, self.knobs, self._linked = Random(seed), [], linked
        for index in range(parameters):
            name, kind = f"p{index}", random.random()
            if kind < 0.5:
                words = list("abcd"[: random.choice([2, 2, 2, 3, 4])])
                self.knobs.append(Knob(name, words, random.choice(words)))
            elif kind < 0.75:
                self.knobs.append(Knob(name, (0.0, 1.0), round(random.uniform(0.1, 0.9), 2)))
            else:
                self.knobs.append(Knob(name, (1, 10_000), round(10 ** random.uniform(0.5, 3.5)), log=True))
        order = random.sample(self.knobs, parameters)
        self._harms = [(knob, random.uniform(0.1, 0.7)) for knob in order[6 : 6 + parameters // 3]]
        self._gains = list(zip(order[:6], (0.45, 0.35, 0.3, 0.25, 0.2, 0.15), strict=True))
        self.optimum = {knob.name: knob.default for knob in self.knobs}
        for knob in order[:6]:
            while self._distance(knob, value := draw_value(knob, random), knob.default) < 0.7:
                pass
            self.optimum[knob.name] = value if isinstance(value, str) else type(knob.default)(value)

    @staticmethod
    def _distance(knob, first, second):
        if isinstance(knob.domain, list):
            return float(first != second)
        low, high, first, second = map(math.log if knob.log else float, (*knob.domain, first, second))
        return 2.5 * abs(first - second) / (high - low)

    def slowdown(self, setting):
        """The logarithm of the factor by which a setting is slower than the defaults."""
        gains = []
        for knob, gain in self._gains:
            left, whole = (self._distance(knob, v, self.optimum[knob.name]) for v in (setting[knob.name], knob.default))
            gains.append(gain * (1 - min(left / whole, 2) ** 1.5))
        if self._linked:
            first, second, third, fourth, fifth, sixth = gains
            unlocked = max(first, 0) / self._gains[0][1]
            gains = [first, 1.5 * max(second, third), unlocked * 1.5 * (fourth + fifth), sixth]
        harms = (harm * self._distance(knob, setting[knob.name], knob.default) for knob, harm in self._harms)
        return sum(harms) - sum(gains)


def good_defaults(seed=1, parameters=120, *, linked=False):
    """Log-normal run times, of which a time-out counts ten times. The scenario, and its optimum."""
    solver = GoodDefaults(seed, parameters, linked=linked)

    def solve(setting, instance, run_seed):
        noise = _noise(setting, instance, run_seed).gauss(0, 0.5)
        seconds = math.exp(Random(instance).gauss(2.4, 0.8) + solver.slowdown(setting) + noise)
        return seconds if seconds < 100 else 1000

    name = f"good-defaults-{parameters}{'-linked' * linked}"
    return Scenario(name, solver.knobs, solve, instances=50, runs=600, test_runs=4000), solver.optimum


def slow_settings(seed=5):
    """Costs as in `crashes`, where three parameters and the instance decide how long a run takes.

    The scenario, and a function from a setting and an instance to the seconds. Slow settings are a little better.
    """
    land = Landscape(seed, numbers=10, choices=3, conditional=0)

    def slowness(setting):
        places = land.positions(setting)
        return 2 * places["x0"] + 1.5 * places["x1"] + places["x2"]

    def solve(setting, instance, run_seed):
        badness = land.badness(setting, instance) - 0.15 * slowness(setting)
        return Random(instance).uniform(200, 600) * (
            1 + 0.05 * badness + _noise(setting, instance, run_seed).gauss(0, 0.02)
        )

    def seconds(setting, instance):
        return 0.1 * math.exp(slowness(setting) + Random(f"time {instance}").gauss(0, 0.8))

    return Scenario("slow-settings", land.knobs, solve, instances=30, runs=300, test_runs=1000), seconds
