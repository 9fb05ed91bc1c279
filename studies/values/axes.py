"""The values that one searched parameter may take: a list of choices, or a span of numbers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from solvers.values.parameters import Value
from studies.values.expressions import encode

DIGITS = 4
"""Significant digits of a proposed real value. A narrow span gets as many more as give it a thousand values."""


@dataclass(frozen=True)
class Choice:
    values: tuple[Value, ...]
    ordered: bool = False

    @property
    def size(self) -> float:
        return len(self.values)

    def __iter__(self) -> Iterator[Value]:
        return iter(self.values)

    def __contains__(self, value: Any) -> bool:
        return value in self.values

    def at(self, position: float) -> Value:
        """The value at a position from 0 to 1."""
        return self.values[min(int(position * len(self.values)), len(self.values) - 1)]

    def column(self, positions: np.ndarray) -> np.ndarray:
        """The same for many positions, as expressions take values."""
        places = (positions * len(self.values)).astype(int)
        return np.array([encode(value) for value in self.values]).take(places, mode="clip")

    def position(self, value: Any) -> float:
        return (self.values.index(value) + 0.5) / len(self.values)

    def between(self, low: float, high: float) -> "Choice | None":
        """The part from `low` to `high`, if there is any."""
        values = tuple(value for value in self.values if low <= float(value) <= high)
        return Choice(values, self.ordered) if values else None


@dataclass(frozen=True)
class Span:
    """Numbers from `low` to `high`. Whole numbers always have a step, and `high` lies on a step."""

    low: int | float
    high: int | float
    log: bool = False
    step: int | float | None = None
    digits: int | None = None
    """The decimal places of real values, in the place of significant digits."""

    @property
    def size(self) -> float:
        return math.inf if self.step is None else int(self._steps(self.high)) + 1

    def __iter__(self) -> Iterator[Value]:
        return map(self.nth, range(int(self.size)))

    def __contains__(self, value: Any) -> bool:
        return self.low <= value <= self.high and (self.step is None or self.nearest(value) == value)

    def at(self, position: float) -> Value:
        """The value at a position from 0 to 1."""
        return self.nearest(self.number_at(position))

    def number_at(self, position: Any) -> Any:
        """Before any rounding."""
        start, end = self._ends
        scaled = start * (1 - position) + end * position
        return np.exp(scaled) if self.log else scaled

    def column(self, positions: np.ndarray) -> np.ndarray:
        """The values at many positions. Real ones aren't rounded."""
        numbers = self.number_at(positions)
        if self.step is not None:
            numbers = (self.low + np.round((numbers - self.low) / self.step) * self.step).round(12)
        return numbers.clip(self.low, self.high)

    def position(self, value: Any) -> Any:
        """Of one value, or of an array."""
        start, end = self._ends
        return ((np.log(value * 1.0) if self.log else value) - start) / (end - start) if end > start else 0.5

    def nearest(self, number: float) -> int | float:
        """The value to propose for a number."""
        number = min(max(float(number), self.low), self.high)
        if isinstance(self.low, int) and self.step == 1:
            return round(number)
        if self.step is not None:
            return self.nth(round(self._steps(number)))
        if self.digits is not None:
            number = round(number, self.digits)
        elif scale := min(abs(number), self.high - self.low):
            number = round(number, DIGITS - 1 - math.floor(math.log10(scale)))
        return float(min(max(number, self.low), self.high))

    def between(self, low: float, high: float) -> "Span | None":
        """The part from `low` to `high`, if there is any."""
        low, high = max(low, self.low), min(high, self.high)
        if low <= high and self.step is not None:
            low, high = self.nth(math.ceil(self._steps(low))), self.nth(math.floor(self._steps(high)))
        elif low <= high and self.digits is not None:
            scale = 10**self.digits
            low, high = math.ceil(Decimal(str(low)) * scale) / scale, math.floor(Decimal(str(high)) * scale) / scale
        return replace(self, low=low, high=high) if low <= high else None

    @property
    def _ends(self) -> tuple[float, float]:
        # Half a step more on each side gives the first and last values their full share.
        margin = (self.step or 0) / 2
        start, end = self.low - margin, self.high + margin
        return (math.log(start), math.log(end)) if self.log else (start, end)

    # Decimal arithmetic, so that three steps of 0.05 are 0.15 and not 0.15000000000000002.
    def _steps(self, number: float) -> Decimal:
        return (Decimal(str(number)) - Decimal(str(self.low))) / Decimal(str(self.step))

    def nth(self, index: int) -> int | float:
        return type(self.low)(Decimal(str(self.low)) + index * Decimal(str(self.step)))


Axis = Choice | Span
