"""A budget as a study gives it, from which each run gets its own."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, get_args

from solvers import InputError
from solvers.values.errors import at
from solvers.values.records import Budget, Clock, Instance
from solvers.values.text import MAX_COUNT, size_text
from studies.values import expressions, keys
from studies.values.expressions import Expression, Variable
from studies.values.keys import key

LIMITS = ("evaluations", "seconds")
CLOCK_NAMES = {"cpu": "CPU", "wall": "wall-clock"}

_NUMBERS = {"evaluations": keys.count(1, MAX_COUNT), "seconds": keys.duration}


def _limit(unit: str) -> keys.Check:
    return lambda value: keys.text(value).strip() if keys.is_expression(value) else _NUMBERS[unit](value)


@dataclass(frozen=True)
class BudgetRule:
    """A limit is a number, or an expression over the features of the run's instance."""

    evaluations: int | str | None = field(default=None, metadata=key(_limit("evaluations")))
    seconds: float | str | None = field(default=None, metadata=key(_limit("seconds")))
    clock: Clock = field(default="cpu", metadata=key(keys.word(get_args(Clock), "clock")))
    memory: int | None = field(default=None, metadata=key(keys.size))

    @cached_property
    def formulas(self) -> dict[str, str]:
        """The limits that are expressions."""
        return {unit: limit for unit in LIMITS if isinstance(limit := getattr(self, unit), str)}

    @cached_property
    def _same_for_all(self) -> Budget | None:
        limits: list[Any] = [self.evaluations, self.seconds]
        return None if self.formulas else Budget(limits[0], limits[1], self.clock, self.memory)

    def on(self, instance: Instance) -> Budget:
        if self._same_for_all:
            return self._same_for_all
        limits = {unit: getattr(self, unit) for unit in LIMITS}
        for unit, formula in self.formulas.items():
            with at(unit):
                limits[unit] = _evaluated(unit, formula, instance)
        return Budget(**limits, clock=self.clock, memory=self.memory)

    def limits(self, unit: str, instances: Iterable[Instance]) -> list[float]:
        """On each instance. Infinite where the budget has no limit in that unit."""
        return [getattr(self.on(instance), unit) or math.inf for instance in instances]

    def features_used(self, instance: Instance) -> set[str]:
        return {name for formula in self.formulas.values() for name in _expression(formula, instance).names}

    def as_table(self) -> dict[str, Any]:
        """As a study file has it."""
        table = {unit: limit for unit in LIMITS if (limit := getattr(self, unit)) is not None}
        table |= {"clock": self.clock} if self.clock != "cpu" else {}
        return table | ({"memory": size_text(self.memory)} if self.memory else {})


def _evaluated(unit: str, formula: str, instance: Instance) -> float:
    expression = _expression(formula, instance)
    value = float(expression({name: expressions.encode(instance.features[name]) for name in expression.names}))
    try:
        # 0.03 * 20 * 5 is 3, and not 3.0000000000000004.
        return _NUMBERS[unit](
            round(value) if unit == "evaluations" and math.isfinite(value) else float(f"{value:.12g}")
        )
    except InputError as error:
        raise InputError(f"{formula!r} on the instance {instance.name}: {error}") from None


def _expression(formula: str, instance: Instance) -> Expression:
    return _parsed(formula, tuple((name, isinstance(value, str)) for name, value in instance.features.items()))


@lru_cache(maxsize=64)
def _parsed(formula: str, features: tuple[tuple[str, bool], ...]) -> Expression:
    """Each feature comes with whether it is a word."""
    variables = {name: Variable(str if is_word else float) for name, is_word in features}
    return expressions.parse(formula, variables, float, "feature")
