"""The rules between an arm's parameters: when each is active, which others bound it, and what is forbidden."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from solvers import InputError
from solvers.values.errors import at
from solvers.values.parameters import Parameter
from studies.arm import Arm
from studies.values.axes import Choice
from studies.values.expressions import Columns, Expression, Variable, encode, parse


class Rules:
    """Those of the algorithm and those of the study. Each method judges one setting, or columns of many."""

    def __init__(self, arm: Arm) -> None:
        self._parameters = parameters = arm.parameters
        self.named = {*arm.fixed, *arm.axes, *(name for point in arm.points for name in point)}
        known = variables(arm)
        self._conditions: dict[str, list[Expression]] = {}
        self._bounds: dict[str, tuple[Expression | None, Expression | None]] = {}
        for name, text in arm.conditions.items():
            with at(name, "when"):
                self._conditions[name] = [parse(text, known, bool)]
        for name, (low, high) in arm.bounds.items():
            self._bounds[name] = (_bound(name, "low", low, known), _bound(name, "high", high, known))
        with at("search", "forbid"):
            self._forbidden = [parse(text, known, bool) for text in arm.forbid]

        wanted = self.named.union(*map(self._reads, self.named), *(rule.names for rule in self._forbidden))
        for name, parameter in reversed(parameters.items()):  # An algorithm declares a parent before its children.
            if name in wanted and parameter.when:
                self._conditions.setdefault(name, []).append(_declared_condition(parameter))
                wanted.add(parameter.when[0])
        self.parents = set().union(*map(self._reads, wanted))
        """The parameters on which the activity or the bounds of others depend."""
        self._strict = list(self._bounds)
        # An algorithm checks its own pairs, and lets a default give way. Here they only guide the samplers.
        for name in arm.axes:
            ceiling = parameters[name].at_most
            if ceiling in self.named and ceiling not in arm.conditions and not {name, ceiling} & self._bounds.keys():
                self._bounds[name] = (None, parse(ceiling, known, float))
        self.order = self._sorted(name for name in parameters if name in wanted)
        """The named parameters and those that they depend on, each after all that it depends on."""
        read = set().union(*map(self._reads, wanted), *(rule.names for rule in self._forbidden))
        self.involved = read | self._conditions.keys() | self._bounds.keys()
        """The parameters that any rule mentions."""

    def active(self, name: str, columns: Columns) -> Any:
        """A condition that is unknown is false, and a parameter whose bound is unknown is inactive."""
        active: Any = True
        for condition in self._conditions.get(name, ()):
            active = active & (condition(columns) == 1)
        if name in self._bounds:
            low, high = self.bounds(name, columns)
            active = active & ~(np.isnan(low) | np.isnan(high))
        return active

    def bounded(self, name: str) -> bool:
        return name in self._bounds

    def bounds(self, name: str, columns: Columns) -> tuple[Any, Any]:
        low, high = self._bounds[name]
        return low(columns) if low else -np.inf, high(columns) if high else np.inf

    def breaches(self, columns: Columns) -> Iterable[tuple[Any, str]]:
        """For each rule that can be broken: whether it is, and how to say so."""
        for name in self._strict:
            low, high = self.bounds(name, columns)
            for bound, broken, word in zip(
                self._bounds[name], (columns[name] < low, columns[name] > high), ("be below", "exceed"), strict=True
            ):
                if bound:
                    yield broken, f"{name} may not {word} {bound.text}"
        for rule in self._forbidden:
            yield rule(columns) == 1, f"{rule.text!r} is forbidden"

    def condition_texts(self, name: str) -> tuple[str, ...]:
        return tuple(condition.text for condition in self._conditions.get(name, ()))

    def default(self, name: str) -> float:
        return encode(self._parameters[name].default)

    def _reads(self, name: str) -> set[str]:
        rules = [*self._conditions.get(name, ()), *self._bounds.get(name, ())]
        return {other for rule in rules if rule for other in rule.names}

    def _sorted(self, names: Iterable[str]) -> list[str]:
        sorter = TopologicalSorter(dict.fromkeys(names := list(names), ()))
        for name in names:
            sorter.add(name, *sorted(self._reads(name)))
        try:
            return list(sorter.static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            with at(cycle[0]):
                raise InputError(f"its condition or bounds form a cycle: {' needs '.join(cycle)}") from None


def variables(arm: Arm) -> dict[str, Variable]:
    known = {}
    for name, parameter in arm.parameters.items():
        axis = arm.axes.get(name)
        if isinstance(axis, Choice) and parameter.type is str and (axis.ordered or not parameter.choices):
            default = () if axis.ordered or name not in arm.defaults else (arm.defaults[name],)
            known[name] = Variable(str, tuple(dict.fromkeys((*axis.values, *default))), axis.ordered)
        else:
            known[name] = Variable(parameter.type, parameter.choices)
    return known


def _bound(name: str, side: str, text: str | None, known: Mapping[str, Variable]) -> Expression | None:
    with at(name, side):
        return None if text is None else parse(text, known, float)


def _declared_condition(parameter: Parameter) -> Expression:
    assert parameter.when
    parent, values = parameter.when
    codes = [encode(value) for value in values]
    return Expression(
        f"{parent} in {list(values)}", frozenset([parent]), lambda columns: sum(columns[parent] == c for c in codes)
    )
