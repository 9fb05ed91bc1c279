"""A parameter is declared once. Validation, `list` and default search spaces follow from the declaration."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from solvers.values.errors import InputError, match_name
from solvers.values.text import parse_count

Value = bool | int | float | str
Params = dict[str, Any]

_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Range:
    """The span that a default search space gives a number."""

    low: float
    high: float
    log: bool = False


@dataclass(frozen=True)
class Parameter:
    """One setting of an algorithm or a puzzle. Its type is that of its default."""

    name: str
    default: Value
    help: str
    low: float = 0
    high: float = math.inf
    choices: tuple[str, ...] = ()
    """The allowed words. A text parameter without them takes any text."""
    when: tuple[str, tuple[Value, ...]] | None = None
    """It applies only while that parameter, declared earlier, applies and has one of those values."""
    at_most: str | None = None
    """Another parameter that it may not exceed."""
    search: Range | tuple[Value, ...] | None = None
    """Its part in the default search space."""
    formerly: Value | None = None
    """What stored runs from before this parameter did, where that isn't the default."""

    @property
    def type(self) -> type:
        return type(self.default)

    def applies(self, values: Mapping[str, Value]) -> bool:
        """Whether it has any effect, given the values of the earlier parameters that apply."""
        return self.when is None or values.get(self.when[0]) in self.when[1]

    def check(self, value: object) -> Value:
        """Convert a value, or its text from a command line, to the parameter's type. The caller adds the place."""
        if self.type is bool:
            if str(value).strip().lower() not in _TRUTH:
                raise InputError(f"expected true or false, got {value!r}")
            return _TRUTH[str(value).strip().lower()]
        if self.type is str:
            if not isinstance(value, str):
                raise InputError(f"expected {' or '.join(self.choices) or 'text'}, got {value!r}")
            return match_name(value, self.choices, "choice") if self.choices else value
        number = parse_count(value) if self.type is int else parse_real(value)
        if not self.low <= number <= self.high:
            raise InputError(f"must be {self.span}, got {value}")
        return number

    @property
    def span(self) -> str:
        """The allowed numbers, in words."""
        return f"at least {self.low:.10g}" if self.high == math.inf else f"from {self.low:.10g} to {self.high:.10g}"


def parse_real(value: object) -> float:
    """A finite number, given as one or as text."""
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"expected a number, got {value!r}")
    return number


def implied_choices(declared: Mapping[str, Parameter], given: Mapping[str, object]) -> dict[str, Value]:
    """The choices that naming a parameter makes: `mutation_max` without a `move` means the move that it applies to."""
    implied: dict[str, Value] = {}
    for parameter in reversed(list(declared.values())):
        if parameter.when and (parameter.name in given or parameter.name in implied):
            chooser, allowed = parameter.when
            if chooser not in given and implied.get(chooser, declared[chooser].default) not in allowed:
                implied[chooser] = allowed[0]
    return implied


def fill(declared: Mapping[str, Parameter], given: Mapping[str, object]) -> Params:
    """Check the given values and add the defaults. The result holds exactly the parameters that apply.

    A default gives way to a given value that it would contradict: `population = 2` lowers the default `elites`.
    """
    checked: dict[str, Value] = {}
    for spelling, value in given.items():
        name = match_name(spelling, declared, "parameter")
        try:
            checked[name] = declared[name].check(value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    checked |= implied_choices(declared, checked)

    values: Params = {}
    for name, parameter in declared.items():
        if parameter.applies(values):
            values[name] = checked.get(name, parameter.default)
        elif name in checked and parameter.when:
            chooser, allowed = parameter.when
            raise InputError(f"{name}: applies only when {chooser} is {' or '.join(map(str, allowed))}")

    for name in values:
        ceiling = declared[name].at_most
        if ceiling is None or ceiling not in values or values[name] <= values[ceiling]:
            continue
        if name not in checked:
            values[name] = values[ceiling]
        elif ceiling not in checked:
            values[ceiling] = values[name]
        else:
            raise InputError(f"{name} ({values[name]}) may not exceed {ceiling} ({values[ceiling]})")
    return values
