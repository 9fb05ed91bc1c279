"""An arm's `space` where it names a parameter file: its parameters, rules and defaults, as if the arm gave them."""

import math
import os
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from solvers import InputError
from solvers.values.errors import canonical
from solvers.values.parameters import Parameter, Value
from solvers.values.text import parse_count, read_text
from studies.reading.context import Context
from studies.reading.other_tuners import translation
from studies.reading.other_tuners.file_space import FileParameter, FileSpace, Rule, Written, placed
from studies.reading.other_tuners.irace_parameters import (
    DEFAULT_DIGITS,
    read_configurations,
    read_forbidden,
)
from studies.reading.other_tuners.parameter_files import parse_space
from studies.reading.other_tuners.r_values import as_text
from studies.reading.schema import UNSET, ArmTable, SpaceTable


class Expansion(NamedTuple):
    table: ArmTable
    parameters: Mapping[str, FileParameter] = {}
    forbid: tuple[str, ...] = ()
    initial: tuple[tuple[dict[str, Value], str], ...] = ()
    """Each with its place."""


def read_space(table: SpaceTable, context: Context, shell: bool) -> FileSpace:
    path = context.path(table.file)
    if not os.path.exists(path) and table.file.isidentifier():  # noqa: PTH110 (Path.exists raises on long text)
        raise InputError(f"unknown space {table.file!r}: expected 'default', or a parameter file of irace or SMAC")
    space = parse_space(read_text(path, lenient=True), path, shell)
    if table.sorted:
        space.sort()
    if any(each.label is not None for each in space.parameters.values()):
        space.digits = space.digits or table.digits or DEFAULT_DIGITS
    else:
        space.digits = table.digits
    space.forbidden += read_forbidden(context.path(table.forbidden)) if table.forbidden else []
    space.settings += read_configurations(context.path(table.initial), space) if table.initial else []
    context.notes.extend(islice(_roundings(space), 1))
    return space


def _roundings(space: FileSpace) -> Iterator[str]:
    for written, place in space.settings if space.digits else ():
        for name, value in written.items():
            if space.parameters[name].type is float and (rounded := round(float(value), space.digits)) != value:
                yield f"{place}: {name} = {value} is rounded to {rounded}, since digits is {space.digits}."


def expanded(table: ArmTable, space: FileSpace, declared: Mapping[str, Parameter]) -> Expansion:
    """A choice stays text unless the algorithm declares another type for it. The arm's own entries come first."""
    own = dict(table.model_extra or {})
    by_form = {canonical(name): name for name in space.parameters}
    own = {key if key in space.parameters else by_form.get(canonical(key), key): entry for key, entry in own.items()}
    choices = {name: _choices(each, own.get(name), declared.get(name)) for name, each in space.parameters.items()}

    def translated(rule: Rule) -> str:
        with placed(rule.place):
            space.check_names(rule.node)
            return translation.condition(rule.node, choices)

    entries = {}
    for name, parameter in space.parameters.items():
        with placed(parameter.place), placed(name):
            entry = own.pop(name) if name in own else _entry(parameter, space, choices)
        if parameter.condition:
            entry = entry if isinstance(entry, dict) else {"values": entry}
            entry = entry if "when" in map(canonical, entry) else entry | {"when": translated(parameter.condition)}
        entries[name] = entry
    settings = [(_setting(written, place, space, declared), place) for written, place in space.settings]
    defaults = (settings[0][0] if settings else {}) | table.given_defaults
    copy = table.model_copy(update={"space": None, "defaults": UNSET if table.defaults == UNSET else defaults})
    copy.__pydantic_extra__ = entries | own
    return Expansion(copy, space.parameters, tuple(map(translated, space.forbidden)), tuple(settings[1:]))


def _choices(parameter: FileParameter, own: Any, declared: Parameter | None) -> dict[str, Value] | None:
    if isinstance(own, dict):
        own = next((value for key, value in own.items() if canonical(key) == "values"), own)
    if not parameter.values or isinstance(own, dict):
        return None
    if own is not None:
        listed = [value for value in (own if isinstance(own, list) else [own]) if isinstance(value, Value)]
        return {value if isinstance(value, str) else _spelling(value, parameter): value for value in listed}
    with placed(parameter.place), placed(parameter.name):
        return {text: declared.check(text) if declared else text for text in parameter.values}


def _spelling(value: float, parameter: FileParameter) -> str:
    return next((text for text in parameter.values if text.lower() == str(value).lower()), as_text(value))


def _entry(parameter: FileParameter, space: FileSpace, choices: translation.Choices) -> dict[str, Any]:
    if values := choices[parameter.name]:
        return {"values": list(values.values()), "ordered": parameter.ordered}
    entry: dict[str, Any] = {"log": parameter.log}
    for side, bound in zip(("low", "high"), parameter.bounds, strict=True):
        if not isinstance(bound, float):
            space.check_names(bound)
            text = translation.number(bound, choices)
            entry[side] = f"trunc({text})" if parameter.type is int else f"({text})"
        elif parameter.type is int:
            entry[side] = parse_count(bound)
        elif space.digits and not math.isclose(round(bound, space.digits), bound, rel_tol=1e-14):
            raise InputError(f"the bound {bound:g} needs more than {space.digits} decimal places: raise digits")
        else:
            entry[side] = bound
    low, high = entry["low"], entry["high"]
    if not isinstance(low, str) and not isinstance(high, str) and low > high:
        raise InputError(f"low ({low}) is above high ({high})")
    if parameter.log and not isinstance(low, str) and low <= 0:
        raise InputError(f"a log scale needs bounds above 0, got {low}")
    return entry | ({"digits": space.digits} if space.digits and parameter.type is float else {})


def _setting(written: Written, place: str, space: FileSpace, declared: Mapping[str, Parameter]) -> dict[str, Value]:
    setting: dict[str, Value] = {}
    for name, value in written.items():
        parameter = space.parameters[name]
        with placed(place), placed(name):
            if isinstance(value, str):
                value = _listed_value(value, parameter)
                setting[name] = declared[name].check(value) if name in declared else value
                continue
            setting[name] = parse_count(value) if parameter.type is int else round(value, space.digits or 400)
            low, high = (each if isinstance(each, float) else value for each in parameter.bounds)
            if not low <= float(setting[name]) <= high:
                raise InputError(f"{value:g} is outside its range")
    return setting


def _listed_value(text: str, parameter: FileParameter) -> str:
    if text not in parameter.values:
        raise InputError(f"{text!r} is not among its values")
    return text
