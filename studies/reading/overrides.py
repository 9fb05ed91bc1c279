"""`--set KEY=VALUE`: changes to a study's document before it is checked."""

import os
import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from solvers import InputError
from solvers.values.errors import canonical, match_name

_KEY = r"""\s*(?:"([^"]*)"|'([^']*)'|([^."'=]+))\s*"""
_ASSIGNMENT = re.compile(rf"(?P<keys>{_KEY}(?:\.{_KEY})*)=(?P<value>.*)", re.DOTALL)

# Setting a key drops what the file gives for these keys of the same table.
_REPLACES = {
    ("problem", "instance"): ["instances", "instance_list"],
    ("problem", "instances"): ["instance", "instance_list"],
    ("problem", "instance-list"): ["instance", "instances"],
    ("problem", "test-instances"): ["test_instance_list", "test_share"],
    ("problem", "test-instance-list"): ["test_instances", "test_share"],
    ("problem", "test-share"): ["test_instances", "test_instance_list"],
    ("problem", "kind"): ["instance", "instances", "instance_list", "test_instances", "test_instance_list"],
    ("search", "maximize"): ["minimize"],
    ("budget", "seconds"): ["evaluations"],
    ("budget", "evaluations"): ["seconds"],
    ("validation-budget", "seconds"): ["evaluations"],
    ("validation-budget", "evaluations"): ["seconds"],
}


@dataclass(frozen=True)
class Overrides:
    texts: set[str] = field(default_factory=set)
    """Paths among these aren't relative to the study file."""
    places: set[tuple[str, ...]] = field(default_factory=set)

    def sets(self, *keys: str) -> bool:
        """Whether `--set` gave this key, by itself or within a table."""
        place = tuple(map(canonical, keys))
        return any(place[:length] in self.places for length in range(1, len(place) + 1))


def apply_overrides(document: dict[str, Any], overrides: Sequence[str]) -> Overrides:
    """Change the document in place."""
    done = Overrides()
    assigned: set[tuple[int, str]] = set()
    for override in overrides:
        match = _ASSIGNMENT.fullmatch(override)
        if not match:
            raise InputError(f"--set {override}: expected KEY=VALUE, such as search.trials=200")
        keys = ["".join(parts).strip() for parts in re.findall(_KEY, match["keys"])]
        value = _value(match["value"].strip())
        try:
            _assign(document, keys, value, assigned)
        except InputError as error:
            raise InputError(f"--set {override}: {error}") from None
        done.texts.update(_texts(value))
        done.places.add(tuple(map(canonical, keys)))
    problems = document.get(_spelling(document, "problem"))
    if isinstance(problems, list) and len(problems) == 1 and isinstance(problems[0], dict):
        only = ("problem", canonical(str(problems[0].get(_spelling(problems[0], "kind")))))
        done.places.update([("problem", *place[2:]) for place in done.places if place[:2] == only])
    return done


def _value(text: str) -> Any:
    """A TOML value, or else the text itself. Items of a flat list need no quotes, which a shell would eat."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        flat_list = re.fullmatch(r"\[([^\[\]{}]*)\]", text)
        return [_value(item.strip()) for item in flat_list[1].split(",")] if flat_list else text
    # TOML would read the board 0x8 as a number, and a file named 2024-01-01 as a date.
    return value if isinstance(value, str | int | float | list | dict) and not text.startswith("0x") else text


def _assign(document: dict[str, Any], keys: list[str], value: Any, assigned: set[tuple[int, str]]) -> None:
    section = canonical(keys[0])
    if section == "problem" and len(keys) > 1 and isinstance(document.get(_spelling(document, "problem")), list):
        table, keys = _among_problems(document[_spelling(document, "problem")], keys[1:], value)
        if not keys:
            return
    elif section == "arms" and len(keys) == 2 and value == "none":
        arms = _descend(document, keys[:1])
        del arms[keys[1] if keys[1] in arms else match_name(keys[1], arms, "arm")]
        return
    else:
        table = document
    table = _descend(table, keys[:-1])
    name = _spelling(table, keys[-1])
    parent = canonical(keys[-2]) if len(keys) > 1 else section
    for other in _REPLACES.get((parent, canonical(name)), []):
        same_kind = canonical(name) == "kind" and canonical(str(table.get(name))) == canonical(str(value))
        if (id(table), canonical(other)) not in assigned and not same_kind:
            table.pop(_spelling(table, other), None)
    table[name] = value
    assigned.add((id(table), canonical(name)))


def _among_problems(problems: list[Any], keys: list[str], value: Any) -> tuple[dict[str, Any], list[str]]:
    """The table and the keys within it that `problem.KIND.KEY` means. `problem.KIND=none` drops the problem."""
    by_kind = {str(each.get(_spelling(each, "kind"))): each for each in problems if isinstance(each, dict)}
    if len(by_kind) == 1 and canonical(keys[0]) not in map(canonical, by_kind):
        return next(iter(by_kind.values())), keys
    if len(keys) == 1 and value != "none":
        raise InputError(f"the study has several problems: write problem.KIND.KEY, KIND one of {', '.join(by_kind)}")
    table = by_kind[match_name(keys[0], by_kind, "problem")]
    if len(keys) == 1:
        problems.remove(table)
    return table, keys[1:]


def _descend(table: dict[str, Any], keys: list[str]) -> dict[str, Any]:
    for key in keys:
        table = table.setdefault(_spelling(table, key), {})
        if not isinstance(table, dict):
            raise InputError(f"{key} is not a table: set it as a whole, as in {key}={{low=1,high=5}}")
    return table


def _spelling(table: dict[str, Any], key: str) -> str:
    """The key as the table already spells it."""
    return key if key in table else next((name for name in table if canonical(name) == canonical(key)), key)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
    else:
        yield from (str(value), os.path.normpath(str(value)))
